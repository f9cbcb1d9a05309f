import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pmsa.consistency import posteriors, windows
from pmsa.consistency.pair_model import shipped_model
from pmsa.kernels import folding
from tests.oracles import all_local_alignments

pytestmark = pytest.mark.kernels


def dense(sparse, width):
    matrix = np.zeros((len(sparse.starts) - 1, width))
    matrix[sparse.rows, sparse.columns] = sparse.values
    return matrix


def assert_close(ours, expected, tolerance=2e-4):
    is_clear = abs(expected - posteriors.CUTOFF) > tolerance
    assert (
        abs(ours - expected * (expected > posteriors.CUTOFF))[is_clear].max(initial=0) < tolerance
    )


def summed_over_all_paths(a, b, rates):
    height, width = len(a.features), len(b.features)
    odds = 2.0 ** ((a.features * rates.factors) @ b.features.T)
    open_short, open_long, extend_short, extend_long, flank = rates.transitions

    def propensity(i, j):
        return math.exp(rates.propensity_power * (a.propensity[i] + b.propensity[j]))

    sums, total = np.zeros((height, width)), 0
    for (x, y), top, left in all_local_alignments("x" * height, "y" * width):
        steps = zip(
            itertools.accumulate(c != "-" for c in x),
            itertools.accumulate(c != "-" for c in y),
            x,
            y,
            strict=True,
        )
        pairs = [(top + i - 1, left + j - 1) for i, j, p, q in steps if "-" not in (p, q)]
        weight = math.prod(odds[pair] for pair in pairs)
        weight *= flank ** (
            (top > 0) + (left > 0) + (pairs[-1][0] < height - 1) + (pairs[-1][1] < width - 1)
        )
        for (i, j), (k, m) in itertools.pairwise(pairs):
            if k - i > 1 and m - j > 1:
                weight = 0  # the model has no gap straight after a gap
            elif (length := k - i + m - j - 2) > 0:
                gap = open_short * extend_short ** (length - 1) + open_long * extend_long ** (
                    length - 1
                )
                weight *= gap * propensity(i + 1, j + 1) * propensity(k, m)
        total += weight
        sums[tuple(zip(*pairs, strict=True))] += weight
    return sums / total


tiny = st.lists(st.integers(0, 4), min_size=1, max_size=5).map(
    lambda codes: np.array(codes, np.uint8)
)


@given(tiny, tiny, st.sampled_from(["protein", "nucleotide", "dna"]), st.floats(0, 1))
def test_every_precision_matches_exhaustive_sums(first, second, name, similarity):
    model = shipped_model(name)
    a, b, rates = model.describe(first), model.describe(second), model.rates(similarity)
    expected = summed_over_all_paths(a, b, rates)
    for ours in (
        *(posteriors._scaled(a, b, rates, dtype) for dtype in (np.float32, np.float64)),
        posteriors._in_logs(a, b, rates),
    ):
        assert_close(dense(ours, len(second)), expected)


X, Y, Z = np.random.default_rng(0).integers(20, size=(3, 420)).astype(np.uint8)
HARD_PAIRS = {
    "identical": (np.r_[X, Y], np.r_[X, Y], np.float32),
    "unrelated": (X[:131], Y[:77], np.float32),
    "long insertion": (np.r_[X[:60], Z, Y[:60]], np.r_[X[:60], Y[:60]], None),
    "one letter": (0 * X[:200], 0 * X[:90], None),
    "tandem repeats": (np.tile(X[:50], 9), np.tile(X[:50], 5), None),
    "short swapped blocks": (np.r_[X[:60], Y[:61]], np.r_[Y[:61], X[:60]], np.float64),
    "long swapped blocks": (np.r_[X, Z, Y, Y[::-1]], np.r_[Y, Y[::-1], X, Z], "logs"),
}


@pytest.mark.parametrize(("first", "second", "enough"), HARD_PAIRS.values(), ids=HARD_PAIRS)
def test_underflow_is_never_silent(first, second, enough, monkeypatch):
    monkeypatch.setattr(posteriors, "LARGEST_BYTES", 200 << 20)
    model = shipped_model("protein")
    a, b, rates = model.describe(first), model.describe(second), model.rates(0.8)
    expected = dense(posteriors._in_logs(a, b, rates), len(second))
    assert_close(dense(posteriors.pair_posteriors(a, b, rates), len(second)), expected, 2e-3)
    works = [dtype for dtype in (np.float32, np.float64) if posteriors._scaled(a, b, rates, dtype)]
    assert enough in (None, [*works, "logs"][0])


def test_windows_agree_with_the_whole_matrix(monkeypatch):
    monkeypatch.setattr(windows, "WINDOW", 100)
    monkeypatch.setattr(windows, "OVERLAP", 60)
    model = shipped_model("protein")
    a, b, rates = model.describe(X), model.describe(np.r_[X[:200], X[207:]]), model.rates(0.9)
    moves = np.array([0] * 200 + [1] * 7 + [0] * 213)
    whole = dense(posteriors.pair_posteriors(a, b, rates), 413)
    assert_close(dense(windows.windowed_posteriors(a, b, rates, moves), 413), whole, 2e-3)


@given(st.text("ACGU", min_size=1, max_size=13))
def test_pairing_chances_match_all_structures(rna):
    strength = {"CG": folding.GC, "AU": folding.AU, "GU": folding.GU}

    def strength_of(i, j):
        return strength.get("".join(sorted(rna[i] + rna[j])), 0) * (j - i >= 4)

    def structures(i, end):
        if i >= end:
            return [[]]
        partners = [j for j in range(i + 1, end) if strength_of(i, j)]
        paired = [
            [(i, j), *x, *y]
            for j in partners
            for x in structures(i + 1, j)
            for y in structures(j + 1, end)
        ]
        return structures(i + 1, end) + paired

    sums, total = np.zeros((len(rna), 2)), 0
    for pairs in structures(0, len(rna)):
        stacks = (
            math.exp((strength_of(i, j) + strength_of(i + 1, j - 1)) / folding.WARMTH)
            * ((i + 1, j - 1) in pairs)
            for i, j in pairs
        )
        total += (weight := math.prod(folding.LOOP + stack for stack in stacks))
        for i, j in pairs:
            sums[[i, j], [0, 1]] += weight
    codes = np.array(["ACGU".index(base) for base in rna], np.uint8)
    assert folding.pairing_chances(codes) == pytest.approx(sums / total, abs=1e-6)
