"""Four-way consistency for RNA (Katoh and Toh, 2008).

Two bases are likelier to align if the bases that they pair with align too:

    bonus(i, k) = S(i, k) * sum over j, l of A(i, j) B(k, l) S(j, l)

A(i, j) is how strongly columns i and j of profile A form a base pair, and B(k, l) the same for B.
The partners j and l must both lie downstream, or both upstream. S is the square root of the
consistency score, which lets a well-supported stem raise a doubtful match.
"""

import math
from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.model.consistency.column_votes import Votes
from pmsa.model.consistency.representatives import Side
from pmsa.runtime.jit import kernel

LEAST_PAIRING_STRENGTH = 0.03  # a pair of columns with no more is ignored


class Stems(NamedTuple):
    """The likely base pairs of every representative: x has the entries starts[x]:starts[x + 1]."""

    starts: Array
    pairs: Array  # (entries, 2)
    strengths: Array


@kernel
def _partners(stems: Stems, side: Side, width: int) -> tuple[Array, Array, Array]:
    """The columns that each column of a profile base-pairs with, as a sparse matrix.

    Returns where each column's entries start, the partner columns, and the pairing strengths as
    weighted means over the rows of `side`.
    """
    sums = np.zeros((width, width), np.float32)
    for member, representative in enumerate(side.representatives):
        for entry in range(stems.starts[representative], stems.starts[representative + 1]):
            i = side.columns[side.offsets[member] + stems.pairs[entry, 0]]
            j = side.columns[side.offsets[member] + stems.pairs[entry, 1]]
            sums[i, j] = sums[j, i] = sums[i, j] + side.weights[member] * stems.strengths[entry]
    starts = np.zeros(width + 1, np.int64)
    partners = np.empty(width * width, np.int32)
    strengths = np.empty(width * width, np.float32)
    for i in range(width):
        count = starts[i]
        for j in range(width):
            partners[count], strengths[count] = j, sums[i, j]
            count += sums[i, j] > LEAST_PAIRING_STRENGTH
        starts[i + 1] = count
    return starts, partners, strengths


@kernel
def add_stem_bonus(
    votes: Votes, stems: Stems, sides: tuple[Side, Side], width: int, factor: float
) -> None:
    """Add `factor` times its bonus to each score in `votes`. `width` is B's number of columns."""
    height = len(votes.starts) - 1
    starts_a, partners_a, strengths_a = _partners(stems, sides[0], height)
    starts_b, partners_b, strengths_b = _partners(stems, sides[1], width)
    roots = np.zeros((height, width), np.float32)
    for i in range(height):
        for entry in range(votes.starts[i], votes.starts[i + 1]):
            roots[i, votes.columns[entry]] = math.sqrt(votes.scores[entry])
    for i in range(height):
        for entry in range(votes.starts[i], votes.starts[i + 1]):
            k, total = votes.columns[entry], 0.0
            for ours in range(starts_a[i], starts_a[i + 1]):
                j, reached = partners_a[ours], 0.0
                for theirs in range(starts_b[k], starts_b[k + 1]):
                    other = partners_b[theirs]
                    reached += strengths_b[theirs] * roots[j, other] * ((other > k) == (j > i))
                total += strengths_a[ours] * reached
            votes.scores[entry] += factor * roots[i, k] * total
