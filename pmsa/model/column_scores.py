"""The score of two columns: the log odds of a common ancestor, plus their consistency."""

from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.model.consistency.column_votes import Votes, add_votes
from pmsa.model.felsenstein import WEIGHT, carry
from pmsa.pairwise.paths.lattice import BLOCK, row_origin
from pmsa.runtime.jit import helper, kernel
from pmsa.runtime.vector import Vector, bits_as_number, lanes, load, store, store_converted

# Rows of the lattice that are scored together.
ROWS = 4


class Columns(NamedTuple):
    """One profile's columns, laid out so that scores are matrix products.

    A's arrays have a row for each column of the profile. B's are transposed and padded, with the
    profile's first column at index 1.
    """

    likelihoods: Array  # the dot product of A's and B's is the odds of a common ancestor
    features: Array  # the dot product of A's and B's is added to the score
    weights: Array  # the factor on the log2 odds is the product of A's and B's


@helper
def _log2(x: Vector) -> Vector:
    """A fast log2, accurate to 0.008.

    A float's bits, read as an integer, give log2 exactly at powers of two and linearly in between.
    A parabola in the fractional part corrects most of the remaining error.
    """
    linear = bits_as_number(x) * 2.0**-23 - 127.0
    magic = 1.5 * 2.0**23  # adding it rounds to a whole number
    fraction = linear - ((linear - 0.5 + magic) - magic)
    return linear + 0.346 * fraction * (1.0 - fraction)


@kernel
def _across(values: Array, padded: int) -> Array:
    """Lay out B's values as `Columns` describes: transposed, padded, and starting at index 1."""
    laid = np.ones((values.shape[1], padded), np.float32)
    for column in range(len(values)):
        for k in range(values.shape[1]):
            laid[k, column + 1] = values[column, k]
    return laid


@kernel
def _weighted_means(
    present: Array,
    sums: Array,
    fast: Array,
    factors: Array,
    absent_weight: float,
    absence: float,
    side: int,
) -> tuple[Array, Array]:
    """Each column's mean features times its weight w and `factors`, and w itself.

    Two features are appended: absence * log(present) and 1, in that order for A (`side` 0) and the
    other way round for B. The dot product then adds the absence terms of both columns.
    """
    means = np.ones((len(sums), len(factors) + 2), np.float32)
    weights = np.empty((len(sums), 1), np.float32)
    for column in range(len(sums)):
        weights[column, 0] = absent_weight + (1 - absent_weight) * present[column]
        share = weights[column, 0] / max(sums[column, WEIGHT], np.float32(1))
        means[column, len(factors) + side] = (
            max(1 - 2 * fast[column], 0) * absence * np.log(max(present[column], 1e-4))
        )
        for k in range(len(factors)):
            means[column, k] = sums[column, k] * share * factors[k]
    return means, weights


@kernel
def lay_out_columns(
    a: tuple[Array, Array, Array, Array],
    b: tuple[Array, Array, Array, Array],
    sites: tuple[Array, Array],
    weights: tuple[Array, float, float, float],
    padded: int,
) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
    """The `Columns` of two ancestors, each given as its (likelihoods, present, sums, fast).

    From them `write_scores` computes, with f the mean features of a column,

        score(i, j) = w(i) w(j) (tree_weight * log2 odds + sum over k of factors[k] f(i, k) f(j, k))
                      + absence * (s(i) log present(i) + s(j) log present(j))

    where w rises linearly from absent_weight to 1 with the probability of a residue. `sites` is the
    prior and the transition probabilities over both branches together. With the chance fast(j), a
    site of B has changed past recognition. In such a stretch a rare column is no surprise either:
    s = max(1 - 2 fast, 0). `weights` is (factors, tree_weight, absent_weight, absence).
    """
    (prior, transitions), (factors, tree_weight, absent_weight, absence) = (sites, weights)
    features_a, weights_a = _weighted_means(a[1], a[2], a[3], factors, absent_weight, absence, 0)
    ones = np.ones(len(factors), np.float32)
    features_b, weights_b = _weighted_means(b[1], b[2], b[3], ones, absent_weight, absence, 1)
    ours = np.empty_like(a[0])
    for column in range(len(ours)):
        weights_a[column, 0] *= tree_weight
        for state in range(len(prior)):
            ours[column, state] = a[0][column, state] * prior[state]
    # The model is reversible, so the root can be put at A and B carried over both branches. If A is
    # a single sequence, most of its likelihoods then stay zero, and `write_scores` skips those.
    carried = carry(b[0], transitions)
    for column, chance in enumerate(b[3]):  # likelihoods of 1 say nothing
        for x in range(0, len(prior), lanes(prior)):
            store(carried, (column, x), load(carried, (column, x)) * (1 - chance) + chance)
    theirs = _across(carried, padded)
    return (ours, features_a, weights_a), (
        theirs,
        _across(features_b, padded),
        _across(weights_b, padded),
    )


@helper
def _products(
    a: Array, rows: tuple[int, ...], b: Array, j: int, terms: Array
) -> tuple[Vector, ...]:
    """Four rows of the matrix product of `a` and `b`, for the BLOCK columns from j.

    Only the inner indices `terms` are summed. The processor can overlap four independent sums.
    """
    s0 = s1 = s2 = s3 = load(b, (0, j), BLOCK) * 0.0
    for k in terms:
        x = load(b, (k, j), BLOCK)
        s0, s1 = s0 + a[rows[0], k] * x, s1 + a[rows[1], k] * x
        s2, s3 = s2 + a[rows[2], k] * x, s3 + a[rows[3], k] * x
    return s0, s1, s2, s3


@kernel
def write_scores(
    a: Columns,
    b: Columns,
    votes: Votes,
    spans: Array,
    cells: Array,
    base: int,
    last: int,
    reach: int,
) -> None:
    """Write the match scores of rows base + 1 to `last` into `cells`, ready for `fill_rows`.

    A score is that of `lay_out_columns` plus the consistency score in `votes`. Columns after
    `reach` are not needed.
    """
    voted = np.zeros((ROWS, b.weights.shape[1]), np.float32)
    states = np.empty(len(b.likelihoods), np.uint64)
    features = np.empty(len(b.features), np.uint64)
    for k in range(len(features)):
        features[k] = k
    for top in range(base, last, ROWS):
        height, count = min(ROWS, last - top), 0
        rows = top, min(top + 1, last - 1), min(top + 2, last - 1), min(top + 3, last - 1)
        # List the states that are possible in these rows. A single sequence has very few.
        for state in range(len(states)):
            states[count], total = state, 0.0
            for row in rows:
                total += a.likelihoods[row, state]
            count += total > 0
        for k in range(height):
            i = top + k + 1
            add_votes(votes, i - 1, spans[i, 0], min(spans[i, 1], reach + 1), voted[k])
        used = states[:count]
        for j in range(spans[top + 1, 0], min(spans[top + height, 1], reach + 1), BLOCK):
            odds = _products(a.likelihoods, rows, b.likelihoods, j, used)
            scores = _products(a.features, rows, b.features, j, features)
            for k in range(ROWS):
                i = top + k + 1
                if k < height and spans[i, 0] <= j < spans[i, 1]:
                    weight = a.weights[i - 1, 0] * load(b.weights, (0, j), BLOCK)
                    score = scores[k] + load(voted, (k, j), BLOCK) + _log2(odds[k]) * weight
                    store_converted(cells, row_origin(spans, i, base)[0] + j, score)
                    store(voted, (k, j), weight * 0.0)  # clear it for the next rows
