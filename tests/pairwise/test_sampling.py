"""Seeded chi-square tests of the path choosers."""

import collections
import math

import numpy as np
import pytest

import pmsa
from tests.oracles import affine_score, all_alignments, fits

SCORES = {"match": 1, "mismatch": 0, "gap_open": 0.9, "gap_extend": 0.1}
RUNS = "GATTTTTCAGGGGAC", "GATTTCAGGGAC"


def tally(result, draws=4000):
    return collections.Counter(one.rows for one in result.sample(draws))


@pytest.mark.parametrize(
    ("ties", "is_fair"), [("uniform", True), ("coin", False), ("first", False)]
)
def test_only_uniform_is_unbiased(ties, is_fair):
    result = pmsa.pair(*RUNS, ties=ties, **SCORES)
    assert fits(tally(result), {one.rows: 1 / result.count for one in result}) == is_fair


def test_first_prefers_the_diagonal_from_the_end():
    assert pmsa.pair("AAAA", "AA", ties="first", **SCORES).alignment.rows == ("AAAA", "--AA")


@pytest.mark.parametrize("temperature", [0.3, 1, 50])
def test_temperature_gives_boltzmann_weights(temperature):
    weights = {
        rows: math.exp(affine_score(*rows, **SCORES) / temperature)
        for rows in all_alignments("ACGT", "AGT")
    }
    chances = {rows: weight / sum(weights.values()) for rows, weight in weights.items()}
    assert fits(tally(pmsa.pair("ACGT", "AGT", temperature=temperature, **SCORES)), chances)


@pytest.mark.parametrize("chooser", [{"within": 0.1}, {"within": 1.2}, {"temperature": 1e-9}])
def test_margins_are_uniform_and_so_is_the_cold_limit(chooser):
    result = pmsa.pair(*RUNS, **chooser, **SCORES)
    assert fits(tally(result), {one.rows: 1 / result.count for one in result})


def test_unbiased_where_the_count_passes_the_range_of_floats():
    """Any 1,500 of the 3,000 columns are optimal, so a stretch's matches are hypergeometric."""
    result = pmsa.pair("A" * 3000, "A" * 1500, match=1, mismatch=0, gap_open=0, gap_extend=1)
    rows = [one.rows[1] for one in result.sample(1500)]
    chances = {
        k: math.comb(1500, k) * math.comb(1500, 8 - k) / math.comb(3000, 8) for k in range(9)
    }
    for start in 0, 1500, 2992:
        assert fits(collections.Counter(row[start : start + 8].count("A") for row in rows), chances)
    assert np.mean([row[:1500].count("A") for row in rows]) == pytest.approx(750, abs=1.5)


def test_a_margin_is_uniform_where_most_paths_of_its_graph_lie_outside_it():
    result = pmsa.pair(pmsa.simulate(2, 50, identity=0.6).sequences, within=1, **SCORES)
    sizes = collections.Counter(one.score for one in result)
    drawn = collections.Counter(one.score for one in result.sample(2000))
    assert fits(drawn, {score: size / result.count for score, size in sizes.items()})
