import dataclasses

import click

from pmsa.cli import flags
from pmsa.cli.printing import fields, print_json
from pmsa.evaluate import reference
from pmsa.io.output import write_text


@click.command()
@click.argument("test")
@click.argument("ref")
@flags.rule
@flags.as_json
def score(test: str, ref: str, rule: str, as_json: bool) -> None:
    """Compare the alignment TEST with the reference REF: SP, TC and precision.

    \b
    Example:
      pmsa score aligned.fasta reference.xml --rule baliscore
    """
    accuracy = reference.score(test, ref, rule=rule)
    if as_json:
        return print_json(dataclasses.asdict(accuracy))
    values = (
        f"{value:.{3 if rule == 'baliscore' else 4}f}" for value in dataclasses.astuple(accuracy)
    )
    return write_text(fields(zip(["SP", "TC", "Precision"], values, strict=True)), None)
