"""Worked examples from the literature, and Biopython on pairs too large to enumerate."""

import json

import pytest
from Bio import Align
from hypothesis import given
from hypothesis import strategies as st

import pmsa
from pmsa.core.letters import AMINO_ACIDS
from pmsa.pairwise.pair_costs import logarithmic_gaps
from pmsa.pairwise.paths import graph
from tests.places import CASES, DATA

EXAMPLES = [json.loads(line) for line in (CASES / "pairwise.jsonl").read_text().splitlines()]
proteins = st.text(AMINO_ACIDS, min_size=1, max_size=120)


@pytest.mark.parametrize("case", EXAMPLES, ids=lambda case: case["what"])
def test_published_examples(case):
    keywords = {k: v for k, v in case.items() if k not in ("what", "score", "count")}
    if case.get("matrix", "").endswith(".mat"):
        keywords["matrix"] = DATA / case["matrix"]
    result = pmsa.pair(**keywords)
    assert result.score == case["score"] == result.rescore(result.alignment)
    assert result.count == case.get("count", result.count)


@given(
    proteins,
    proteins,
    st.sampled_from(["global", "semiglobal", "local"]),
    st.integers(0, 12),
    st.integers(1, 3),
)
def test_agrees_with_biopython(a, b, mode, gap_open, extend):
    theirs = Align.PairwiseAligner(open_gap_score=-gap_open - extend, extend_gap_score=-extend)
    theirs.substitution_matrix = Align.substitution_matrices.load("BLOSUM62")
    theirs.mode = "local" if mode == "local" else "global"
    if mode == "semiglobal":
        theirs.end_gap_score = 0
    keywords = {
        "mode": mode,
        "matrix": "BLOSUM62",
        "gap_open": gap_open,
        "gap_extend": extend,
        "type": "protein",
    }
    ours, swapped = pmsa.pair(a, b, **keywords), pmsa.pair(b, a, **keywords)
    assert ours.score == theirs.score(a, b)
    assert (swapped.score, swapped.count) == (ours.score, ours.count)
    if mode != "local" and ours.count < 2**62:
        assert ours.count == len(theirs.align(a, b))


def test_edit_distance_and_its_transcript():
    result = pmsa.pair("MONEY", "MONKEY", edit=True)
    assert (result.score, result.alignment.transcript, result.alignment.cigar) == (
        -1,
        "MMMIMM",
        "3M1I2M",
    )
    assert pmsa.pair("CAT", "CUT", edit=True).score == -1
    assert pmsa.pair("kitten", "sitting", edit=True, mismatch=-2).score == -5
    assert pmsa.pair("naïve café", "naive cafe", edit=True).score == -2


@given(st.text("AC", min_size=1, max_size=5), st.text("AC", max_size=30), st.integers(0, 3))
def test_find_and_hamming(pattern, text, most):
    windows = [text[k : k + len(pattern)] for k in range(len(text) - len(pattern) + 1)]
    distances = [sum(map(str.__ne__, pattern, window)) for window in windows]
    assert [pmsa.hamming(pattern, window) for window in windows] == distances
    assert pmsa.find(pattern, text, mismatches=most) == [
        item for item in enumerate(distances) if item[1] <= most
    ]


def test_logarithmic_costs_keep_their_ties():
    cost = logarithmic_gaps(1, 0, 0.7)
    assert (
        round(cost(2) + cost(3), 6)
        == round(cost(1) + cost(6), 6)
        == pytest.approx(2 + 0.7 * 1.791759, abs=1e-5)
    )


def test_too_many_ties_still_give_an_optimal_alignment(monkeypatch, caplog):
    monkeypatch.setattr(graph, "LARGEST_GRAPH_BYTES", 1000)
    result = pmsa.pair("A" * 300, "A" * 150, match=1, mismatch=0, gap_open=0, gap_extend=1)
    assert (result.score, result.count, result.rescore(result.alignment)) == (0, None, 0)
    assert "too many ties" in caplog.text


def test_what_cannot_fit_is_refused():
    with pytest.raises(pmsa.PmsaError, match="needs about"):
        pmsa.pair("ACGT" * 100_000, "ACGT" * 100_000, mode="local", max_memory="300M")
    with pytest.raises(pmsa.PmsaError, match="cubic"):
        pmsa.pair("A" * 3000, "A" * 3000, gap_function=float)
