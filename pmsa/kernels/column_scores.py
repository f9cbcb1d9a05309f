"""The score of two columns: the log odds of a common ancestor, plus their consistency."""

from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.kernels.consistency import Links, add_links
from pmsa.kernels.jit import helper, kernel
from pmsa.kernels.lattice import BLOCK, row_origin
from pmsa.kernels.vector import Vector, bits_as_number, load_double, store, store_truncated


class Columns(NamedTuple):
    """One side of a merge. A has a row for each column, and B a padded column, counted from 1."""

    likelihoods: Array  # A's, times B's, sum to the odds
    features: Array  # A's, times B's, are added to the score
    weights: Array  # the factor on the log2 odds is the product of A's and B's


@helper
def _log2(x: Vector) -> Vector:
    """To within 0.008. A float's bits are linear in each octave, and a parabola bends them."""
    linear = bits_as_number(x) * 2.0**-23 - 127.0
    magic = 1.5 * 2.0**23  # adding it rounds to a whole number
    fraction = linear - ((linear - 0.5 + magic) - magic)
    return linear + 0.346 * fraction * (1.0 - fraction)


@kernel
def write_scores(
    a: Columns,
    b: Columns,
    links: Links,
    spans: Array,
    cells: Array,
    base: int,
    last: int,
    reach: int,
) -> None:
    """Write the scores of rows base + 1 to `last` where `fill_rows` looks for them."""
    linked = np.zeros(len(b.weights), np.float32)
    states = np.empty(len(b.likelihoods), np.uint64)
    for i in range(base + 1, last + 1):
        count = 0
        for state in range(len(states)):  # a single sequence has very few
            states[count] = state
            count += a.likelihoods[i - 1, state] > 0
        origin, end = row_origin(spans, i, base)[0], min(spans[i, 1], reach + 1)
        add_links(links, i - 1, spans[i, 0], end, linked)
        for j in range(spans[i, 0], end, BLOCK):
            score = load_double(linked, j)
            odds = zero = score * 0.0
            store(linked, j, zero)
            for k in range(count):
                state = states[k]
                odds = odds + a.likelihoods[i - 1, state] * load_double(b.likelihoods, (state, j))
            for k in range(len(b.features)):
                score = score + a.features[i - 1, k] * load_double(b.features, (k, j))
            score = score + _log2(odds) * (a.weights[i - 1] * load_double(b.weights, j))
            store_truncated(cells, origin + j, score)
