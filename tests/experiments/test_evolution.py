import collections
import math

import numpy as np
import pytest

import pmsa
from tests.oracles import fits, projection


def test_substitutions_follow_the_closed_form_of_f84():
    gc, ratio, time = 0.36, 2.0, 0.7
    share = {"A": (1 - gc) / 2, "C": gc / 2, "G": gc / 2, "T": (1 - gc) / 2}
    # Events of one kind redraw any base, at rate b; those of the other redraw within a class, at
    # rate a.
    b = 1 / (1 + ratio) / 0.5
    a = (ratio / (1 + ratio) - b * gc * (1 - gc)) / (2 * gc * (1 - gc))

    def chance(x, y):
        same_class = (x in "AG") == (y in "AG")
        within = math.exp(-b * time) * (1 - math.exp(-a * time)) * same_class * share[y] / 0.5
        return math.exp(-(a + b) * time) * (x == y) + within + (1 - math.exp(-b * time)) * share[y]

    rows = pmsa.simulate(2, 50_000, divergence=time, indel_rate=0).alignment.rows
    assert fits(
        collections.Counter(zip(*rows, strict=True)),
        {(x, y): share[x] * chance(x, y) for x in share for y in share},
    )


@pytest.mark.parametrize("kind", ["dna", "rna", "protein"])
def test_a_target_identity_is_met(kind):
    a, b = pmsa.simulate(2, 20_000, type=kind, identity=0.6, indel_rate=0).alignment.to_array()
    assert np.mean(a == b) == pytest.approx(0.6, abs=0.012)


def test_indels_have_the_given_rate_and_mean_length():
    rows = pmsa.simulate(2, 200_000, divergence=0.1, indel_rate=0.03).alignment.rows
    gaps = [
        len(run) for row in rows for run in row.translate(str.maketrans("ACGT", "    ")).split()
    ]
    assert (len(gaps), np.mean(gaps)) == pytest.approx((600, 6), rel=0.1)


def test_the_truth_holds_the_sequences_on_a_given_tree():
    truth = pmsa.simulate(length=200, tree="((a:0,b:0):1,'c d':1);", indel_rate=0.1)
    assert truth.alignment.ungapped() == truth.sequences
    assert projection(truth.alignment.rows) == truth.alignment.rows
    assert truth.sequences["a"] == truth.sequences["b"] != truth.sequences["c d"]
