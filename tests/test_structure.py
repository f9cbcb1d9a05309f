"""The layering of the package, and its public surface."""

import ast
import inspect
import math

import click
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pmsa
from pmsa.cli import main
from pmsa.core.options import Keywords
from tests.places import CASES, ROOT

LAYERS = [
    "core",
    "io",
    "kernels",
    "pairwise",
    "guide",
    "progressive",
    "evaluate",
    "ensemble",
    "report",
    "experiments",
    "cli",
]


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    for path in (ROOT / "pmsa" / layer).glob("*.py"):
        for top, *rest in (name.split(".") for name in imports_of(path)):
            assert top != "pmsa" or not rest or rest[0] in allowed, path
            assert top not in ("numba", "llvmlite") or layer == "kernels", path
            assert top != "click" or layer == "cli", path


def describe_surface():
    for name in pmsa.__all__:
        if inspect.isfunction(function := getattr(pmsa, name)):
            signature = inspect.signature(function)
            words = [
                str(p.replace(annotation=p.empty))
                for p in signature.parameters.values()
                if p.kind != p.VAR_KEYWORD
            ]
            if keywords := signature.parameters.get("keywords"):
                words += keywords.annotation.__args__[0].__annotations__
            yield f"pmsa.{name}: {' '.join(words)}"
    rows = ["ACGT", "AGT"]
    aligned, paired, found = pmsa.align(rows), pmsa.pair(rows), pmsa.search(rows, rounds=1)
    results = [
        pmsa.read(rows),
        aligned,
        aligned.tree,
        paired,
        paired.alignment,
        paired.graph_ties(),
        found,
        found.trace[0],
    ]
    results += [
        next(pmsa.sample(rows, 1)),
        pmsa.summarize([aligned]),
        pmsa.confidence(aligned),
        pmsa.score(aligned, aligned),
        pmsa.simulate(),
    ]
    for result in results:
        yield (
            f"{type(result).__name__}: "
            f"{' '.join(name for name in dir(result) if not name.startswith('_'))}"
        )
    for name in main.COMMANDS:
        options = [
            p for p in main.pmsa.get_command(None, name).params if isinstance(p, click.Option)
        ]
        yield " ".join([f"pmsa {name}:", *(flag for option in options for flag in option.opts)])


def test_the_public_surface_is_pinned():
    """Programs depend on every word in that file. Add to it deliberately, and never take away."""
    assert list(describe_surface()) == (CASES / "surface.txt").read_text().splitlines()


odd_values = st.sampled_from(
    [
        None,
        -1,
        0,
        0.5,
        10**30,
        1e-300,
        1e300,
        math.nan,
        math.inf,
        "",
        "x",
        b"A",
        [],
        [1],
        True,
        object(),
    ]
)
FUNCTIONS = {
    pmsa.align: [*Keywords.__annotations__, "order", "genetic_code"],
    pmsa.pair: [
        "mode",
        "within",
        "temperature",
        "insertion",
        "free_ends",
        "gap_function",
        "match",
        "gap_open",
        "seed",
    ],
    pmsa.find: ["mismatches"],
    lambda rows, **keywords: next(pmsa.sample(rows, **{"n": 1} | keywords)): [
        "n",
        "within",
        "temperature",
        "chooser",
        "reference",
        "gap_extend",
    ],
    lambda rows, **keywords: pmsa.search(rows, rounds=2, **keywords): [
        "strategy",
        "objective",
        "within",
        "gap_open",
        "seed",
    ],
}


@pytest.mark.kernels
@pytest.mark.parametrize(("function", "names"), FUNCTIONS.items())
@given(data=st.data())
def test_odd_arguments_give_a_result_or_a_plain_error(function, names, data):
    keywords = {data.draw(st.sampled_from(names)): data.draw(odd_values)}
    if "match" in keywords:
        keywords["mismatch"] = -1
    try:
        assert function(["ACGTT", "AGT"], **keywords) is not None
    except (pmsa.PmsaError, TypeError) as error:
        assert "numba" not in type(error).__module__
