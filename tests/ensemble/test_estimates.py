"""Estimates for all possible alignments, against their exhaustive listing."""

import itertools
import math
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pmsa
from pmsa.core.settings import Method, Resources
from pmsa.ensemble.estimates import Importance
from pmsa.ensemble.particles import weighted_estimates
from pmsa.ensemble.sample import make_sampler
from pmsa.pairwise.paths.choosers import Chooser
from pmsa.pairwise.scoring.user_scores import Scores
from tests.places import DATA

PAPER = {"match": 1, "mismatch": 0, "gap_open": 0.9, "gap_extend": 0.1, "type": "dna"}
TRUTH = pmsa.simulate(4, 16, identity=0.55, indel_rate=0.25, seed=7)


@pytest.mark.parametrize("chooser", [{"within": 0.3}, {"temperature": 0.01}, {"ties": "coin"}])
def test_estimates_hold_the_listed_values_within_their_errors(chooser):
    def sampler(seed):
        settings = Scores(**PAPER), Method("classic", seed=seed), Resources(1)
        return make_sampler(TRUTH.sequences, *settings, Chooser(**chooser), TRUTH.alignment)

    listed, misses = [one.sp for one in sampler(0).everything()], []
    assert len(set(listed)) > 1
    for drawing in map(sampler, range(4)):
        samples = list(drawing.samples(200))
        drawn = {k: [getattr(one, k) for one in samples] for k in ("sp", "log_probability")}
        importance, values = weighted_estimates(drawing, drawn)
        (log10, error), mean = importance.log10_count, importance.mean(values["sp"])
        misses.append((10**log10 / len(listed) - 1) / (error + 1e-9))
        misses.append((mean.value - np.mean(listed)) / mean.error)
        assert error < 0.2
    assert np.sqrt(np.mean(np.square(misses))) < 2


def test_equal_weights_give_the_usual_standard_errors():
    values = np.random.default_rng(0).normal(size=400)
    mean, error = Importance([-3.0] * 400).mean(values)
    assert (mean, error) == pytest.approx((values.mean(), values.std() / 20), rel=0.01)
    weights = np.exp(values / 2)
    log10, error = Importance(-values / 2).log10_count
    assert 10**log10 == pytest.approx(weights.mean())
    assert error == pytest.approx(weights.std(ddof=1) / 20 / weights.mean())


def test_the_summary_withholds_what_it_cannot_tell_and_lists_what_it_can(cli):
    pmsa.write(pmsa.simulate(8, 60, identity=0.6).sequences, "family.fasta")
    said = cli("sample", "family.fasta", "-n", 12, "--temperature", 1).err
    assert ("not estimated" in said, "mean of all" in said) == (True, False)
    pmsa.write(["GATTTCA", "GATTCA"], "in.fasta")
    said = cli("sample", "in.fasta", "--exhaustive").err
    assert ("exactly 3" in said, "mean of all" in said) == (True, True)


def test_tie_samples_are_said_to_be_no_measure_of_doubt(cli):
    for flags, applies in ((), True), (("--mode", "accurate"), False):
        said = cli("sample", DATA / "example.fasta", "-n", 3, "-o", "e.efa", *flags).err
        summed = cli("ensemble", "e.efa", "--masked", "masked.fasta").err
        assert ("--mode accurate" in said, "--mode accurate" in summed) == (applies, applies)


def test_the_tree_shows_the_paths_of_each_merge(cli):
    rows = {"a": "GATTTCAGGCATCG", "empty": "", "b": "GATTCAGGCATCG", "c": "GATTTCAGGCATCG"}
    pmsa.write(rows, "in.fasta")
    cli("sample", "in.fasta", "-n", 5, "-o", "e.efa", "--tree-out", "t.nwk")
    assert re.findall(r"\)([^:;]*)", Path("t.nwk").read_text()) == ["1", "3", ""]
    assert re.search(
        r'"labels": {"\d": "1", "\d": "3"}', cli("report", "e.efa", "--tree", "t.nwk").out
    )


@given(
    st.lists(st.text("ACG", max_size=7), min_size=2, max_size=4).filter(any),
    st.sampled_from(["charged", "reduced", "free"]),
)
def test_the_upper_bound_is_the_sum_of_the_optimal_pairs(rows, end_gaps):
    scores = PAPER | {"end_gaps": end_gaps}
    found = pmsa.search(rows, rounds=2, **scores)
    best = math.fsum(pmsa.pair(a, b, **scores).score for a, b in itertools.combinations(rows, 2))
    assert found.objective <= found.upper_bound == pytest.approx(best)


def test_with_equal_weights_the_last_merge_ties_in_the_plain_sum_of_pairs():
    rows, scores = ["ACGTACC", "ACGTACC", "ACGTACC", "AGGAAC", "AAGTCC"], PAPER | {"gap_open": 0}
    tree = "((((seq1:.01,seq2:.01):.01,seq3:.02):.5,seq4:.5):.1,seq5:.5);"
    listed = list(pmsa.sample(rows, exhaustive=True, tree=tree, weights="equal", **scores))
    by_start = {}
    for one in listed:
        start = one.alignment[:4].without_empty_columns().rows
        assert by_start.setdefault(start, one.objective) == one.objective
    equal, weighted = (
        make_sampler(
            pmsa.read(rows), Scores(), Method("classic", weights=how), Resources(1), Chooser()
        ).aligner.weights
        for how in ("equal", "tree")
    )
    assert len(set(equal)) == 1 < len(set(weighted))
