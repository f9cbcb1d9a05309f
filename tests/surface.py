"""The public surface as text. `python -m tests.surface` prints it."""

import inspect

import click

import pmsa
from pmsa.cli import main


def _results():
    rows = ["ACGT", "AGT"]
    aligned, paired, found = pmsa.align(rows), pmsa.pair(rows), pmsa.search(rows, rounds=1)
    yield from (pmsa.read(rows), aligned, aligned.tree, paired, paired.alignment)
    yield from (paired.graph_ties(), found, found.trace[0], next(pmsa.sample(rows, 1)))
    yield from (pmsa.summarize([aligned]), pmsa.confidence(aligned), pmsa.score(aligned, aligned))
    yield from (pmsa.simulate(), pmsa.concat([aligned]))
    yield (compared := pmsa.compare(["ACCT", "A-CT"], ["ACCT", "AC-T"]))
    yield compared.stretches[0]
    given = []
    pmsa.search(rows, strategy=lambda *both: given.extend(both) or [])
    yield from given


def _parameters(function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        is_positional = parameter.kind == parameter.POSITIONAL_OR_KEYWORD
        yield f"{place}:" * is_positional + str(parameter.replace(annotation=parameter.empty))


def _flags(command):
    for option in command.params:
        if isinstance(option, click.Option):
            yield from option.opts
            yield from (f"{option.opts[-1]}={c}" for c in getattr(option.type, "choices", ()))


def describe_surface():
    """The words of the package, and of each function, result and command."""
    surface = {"pmsa": list(pmsa.__all__)}
    for name in pmsa.__all__:
        if inspect.isfunction(function := getattr(pmsa, name)):
            surface[f"pmsa.{name}"] = list(_parameters(function))
    for result in _results():
        surface[type(result).__name__] = [name for name in dir(result) if name[0] != "_"]
    for name in main.COMMANDS:
        surface[f"pmsa {name}"] = list(_flags(main.pmsa.get_command(None, name)))
    return surface


def read_surface(path):
    lines = (line.partition(":") for line in path.read_text().splitlines())
    return {owner: words.split() for owner, _, words in lines}


if __name__ == "__main__":
    for owner, words in describe_surface().items():
        print(f"{owner}:", *words)
