import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pmsa.core.letters import AMINO_ACIDS, encode
from pmsa.core.tuning import tuning
from pmsa.model.consistency import pair_bands as bands
from pmsa.model.consistency import pair_posteriors as posteriors
from pmsa.model.consistency.forward_backward import AT_EDGE, OUT_OF_RANGE
from pmsa.model.consistency.match_odds import ROWS, TILE, Rates
from pmsa.model.evidence import folding
from pmsa.model.evidence.source import shipped
from tests.oracles import all_local_alignments

pytestmark = pytest.mark.kernels
LETTERS = np.random.default_rng(1).normal(size=(3, 3)).astype(np.float32)  # bits
SWAP = 30.0  # so large that it shows in tiny pairs; used only together with LETTERS


def dense(sparse, width):
    matrix = np.zeros((len(sparse.starts) - 1, width))
    matrix[sparse.rows, sparse.columns] = sparse.values
    return matrix


def assert_close(ours, expected, tolerance=5e-4):
    is_clear = abs(expected - tuning().cutoff) > tolerance
    assert abs(ours - expected * (expected > tuning().cutoff))[is_clear].max(initial=0) < tolerance


def whole_band(a, b):
    return np.tile([0, TILE * len(b.features)], (-(-(len(a.propensity) - 1) // ROWS), 1))


def codes_of(side):
    return np.arange(len(side.features)) % len(LETTERS)


def for_kernels(a, b, rates, letters):
    a, b = posteriors.tiled(a, codes_of(a)), posteriors.tiled(b, codes_of(b))
    return a, b, Rates(*rates, letters.take(b.codes, axis=1), SWAP * bool(letters.any()))


def in_each_precision(a, b, rates, band=None, letters=0 * LETTERS):
    """The outcome and the dense posteriors."""
    a, b, rates = for_kernels(a, b, rates, letters)
    band = whole_band(a, b) if band is None else band
    for sums, dtype in posteriors.PRECISIONS:
        work = np.empty((2, bands.area(band)), dtype)
        outcome, *found = sums(a, b, rates, band, work, tuning().cutoff)
        is_sound = outcome != OUT_OF_RANGE
        yield outcome, is_sound and dense(posteriors.Posteriors(*found), len(b.propensity) - 1)


def summed_over_all_paths(a, b, rates):
    height, width = len(a.features), len(b.features)
    odds = 2.0 ** (
        (a.features * rates.factors) @ b.features.T + LETTERS[np.ix_(codes_of(a), codes_of(b))]
    )
    open_short, open_long, extend_short, extend_long, flank = rates.transitions

    def propensity(i, j):
        return math.exp(rates.propensity_power * (a.propensity[i] + b.propensity[j]))

    sums, total, seen = np.zeros((height, width)), 0, set()
    for (x, y), top, left in all_local_alignments("x" * height, "y" * width):
        steps = zip(
            itertools.accumulate(c != "-" for c in x),
            itertools.accumulate(c != "-" for c in y),
            x,
            y,
            strict=True,
        )
        pairs = [(top + i - 1, left + j - 1) for i, j, p, q in steps if "-" not in (p, q)]
        if tuple(pairs) in seen:  # the order of the gaps between two matches means nothing
            continue
        seen.add(tuple(pairs))
        weight = math.prod(odds[pair] for pair in pairs)
        weight *= flank ** (
            (top > 0) + (left > 0) + (pairs[-1][0] < height - 1) + (pairs[-1][1] < width - 1)
        )
        for (i, j), (k, m) in itertools.pairwise(pairs):
            if k - i > 1 and m - j > 1:
                gap = SWAP * open_long * extend_long ** (k - i + m - j - 4)
                weight *= gap * propensity(i + 1, j + 1) * propensity(k, m)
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


@given(tiny, tiny, st.sampled_from(["protein", "nucleotide"]), st.floats(0, 1))
def test_every_precision_matches_exhaustive_sums(first, second, name, similarity):
    model = shipped().networks[name]
    a, b, rates = model.describe(first), model.describe(second), model.rates(similarity)
    expected = summed_over_all_paths(a, b, rates)
    for _, ours in in_each_precision(a, b, rates, letters=LETTERS):
        assert_close(ours, expected)


X, Y, Z = np.random.default_rng(0).integers(20, size=(3, 420)).astype(np.uint8)
HARD_PAIRS = {  # with the first precision that is enough
    "identical": (np.r_[X, Y], np.r_[X, Y], 0),
    "unrelated": (X[:131], Y[:77], 0),
    "long insertion": (np.r_[X[:60], Z, Y[:60]], np.r_[X[:60], Y[:60]], None),
    "one letter": (0 * X[:200], 0 * X[:90], None),
    "tandem repeats": (np.tile(X[:50], 9), np.tile(X[:50], 5), None),
    "short swapped blocks": (np.r_[X[:60], Y[:61]], np.r_[Y[:61], X[:60]], 1),
    "long swapped blocks": (np.r_[X, Z, Y, Y[::-1]], np.r_[Y, Y[::-1], X, Z], 2),
}


def band_between(first, second):
    rows = ["".join(AMINO_ACIDS[code] for code in codes) for codes in (first, second)]
    finder = bands.BandFinder(encode(rows, True))
    return finder(first, second, finder.profile(second))


def in_band(a, b, rates, band):
    found = posteriors.pair_posteriors(*for_kernels(a, b, rates, 0 * LETTERS), band)
    return dense(found, len(b.features))


@pytest.mark.parametrize(("first", "second", "enough"), HARD_PAIRS.values(), ids=HARD_PAIRS)
def test_neither_underflow_nor_the_band_is_felt(first, second, enough):
    model = shipped().networks["protein"]
    a, b, rates = model.describe(first), model.describe(second), model.rates(0.8)
    outcomes, found = zip(*in_each_precision(a, b, rates), strict=True)
    assert enough in (None, outcomes.count(OUT_OF_RANGE))
    for ours in (
        found[outcomes.count(OUT_OF_RANGE)],
        in_band(a, b, rates, band_between(first, second)),
    ):
        assert_close(ours, found[-1], 5e-3)


@given(st.integers(0, 1000))
def test_every_precision_agrees_in_any_band(seed):
    dice, model = np.random.default_rng(seed), shipped().networks["protein"]
    height, width = dice.integers(1, 60, 2)
    a, b = model.describe(X[:height]), model.describe(np.r_[X[5:30], Y][:width])
    band = np.sort(dice.integers(0, -(-width // TILE), (2, -(-height // ROWS)))).T
    band = TILE * (np.sort(band).copy() + np.array([0, 1]))
    *scaled, (_, expected) = in_each_precision(a, b, model.rates(0.2), band)
    for outcome, ours in scaled:
        assert outcome != OUT_OF_RANGE
        assert_close(ours, expected, 2e-3)


def test_close_sequences_get_a_narrow_band_and_one_too_narrow_grows():
    model, second = shipped().networks["protein"], np.r_[X[:200], X[230:]]
    a, b, rates = model.describe(X), model.describe(second), model.rates(0.9)
    assert bands.area(band_between(X, second)) < 48 * len(X)
    diagonal = TILE * (np.arange(53)[:, None] * ROWS // TILE + [-1, 1]).clip([0, 1], [24, 25])
    diagonal[26:] = (diagonal[26:] - [TILE, 0]).clip(0)
    assert next(in_each_precision(a, b, rates, diagonal))[0] == AT_EDGE
    assert_close(in_band(a, b, rates, diagonal), next(in_each_precision(a, b, rates))[1], 2e-3)


def test_a_band_too_large_for_memory_keeps_the_related_part(vary):
    vary(largest_bytes=16 * 60_000)
    first, second, model = np.r_[X, Y], np.r_[Z, Y], shipped().networks["protein"]
    band = band_between(first, second)
    assert bands.area(band) <= 60_000
    found = in_band(model.describe(first), model.describe(second), model.rates(0.8), band)
    assert found.diagonal()[430:-1].min() > 0.95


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

    sums, total = np.zeros((len(rna), len(rna))), 0
    for pairs in structures(0, len(rna)):
        stacks = (
            math.exp((strength_of(i, j) + strength_of(i + 1, j - 1)) / folding.THERMAL_ENERGY)
            * ((i + 1, j - 1) in pairs)
            for i, j in pairs
        )
        total += (weight := math.prod(folding.LOOP + stack for stack in stacks))
        for i, j in pairs:
            sums[i, j] += weight
    codes = np.array(["ACGU".index(base) for base in rna], np.uint8)
    assert folding.pairing_chances(codes) == pytest.approx(sums / total, abs=1e-6)


@pytest.mark.parametrize("length", [100, 1000, 10_000])
@pytest.mark.parametrize("similarity", [0.3, 0.6, 1.0])
def test_equal_letters_speak_for_a_match_at_any_length(length, similarity):
    model = shipped().networks["protein"]
    features = model.describe(X).features
    bits = features**2 @ model.rates(similarity, lengths=(length, length)).factors
    assert bits.mean() > 0.5
