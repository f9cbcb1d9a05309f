"""The layering of the package, and its public functions."""

import ast
import doctest
import graphlib
import inspect
import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pmsa
from tests.places import ROOT

ROOMS = [
    "core", "io", "runtime", "pairwise", "progressive", "model", "aligning", "tools", "ensemble",
    "report", "experiments", "cli",
]  # fmt: skip
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "pmsa").rglob("*.py")
}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in inner)


@pytest.mark.parametrize("room", ROOMS)
def test_imports_point_one_way(room):
    allowed = ROOMS[: ROOMS.index(room) + 1]
    for path in (ROOT / "pmsa" / room).rglob("*.py"):
        for top, *rest in (name.split(".") for name in imports_of(path)):
            assert top != "pmsa" or not rest or rest[0] in allowed, path
            assert top not in ("numba", "llvmlite") or room == "runtime", path
            assert top != "click" or room == "cli", path


def test_no_imports_form_a_circle():
    """The package itself only names its public functions, and loads each on first use."""
    graph = {name: set(imports_of(path)) - {"pmsa"} for name, path in MODULES.items()}
    assert list(graphlib.TopologicalSorter(graph).static_order())


def test_the_rooms_are_the_subpackages_and_the_manual_maps_them():
    assert sorted(ROOMS) == sorted(p.parent.name for p in (ROOT / "pmsa").glob("*/__init__.py"))
    manual = (ROOT / "docs" / "developing.md").read_text()
    assert re.findall(r"^\| `(\w+)/` \|", manual, re.MULTILINE) == ROOMS
    assert not set(ROOMS) & set(pmsa.__all__)  # importing it would hide the function


@pytest.mark.parametrize("name", [n for n in pmsa.__all__ if inspect.isfunction(getattr(pmsa, n))])
def test_a_public_function_explains_itself_and_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = getattr(pmsa, name)
    text, signature = inspect.getdoc(function), inspect.signature(function)
    headings = re.findall(r"^([\w, ]+)\n    \S", text.partition("Returns\n")[0], re.MULTILINE)
    assert sorted(", ".join(headings).split(", ")) == sorted(signature.parameters)
    assert ("Returns\n" in text) == (signature.return_annotation is not None)
    example = doctest.DocTestParser().get_doctest(text, {"pmsa": pmsa}, name, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted > 0 == outcome.failed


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
    pmsa.align: list(inspect.signature(pmsa.align).parameters)[1:],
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
