"""Votes: the consistency scores that intermediates give to pairs of columns of two profiles.

They are added to the match scores, and they can limit the fill to a corridor of the lattice.
"""

from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.runtime.jit import brief_kernel, helper

STRETCH = 16  # this many cells along a diagonal share one noise factor
LARGEST_NOISE_FACTOR = 2.5  # the largest factor by which noise may multiply a score


class Votes(NamedTuple):
    """Consistency scores as sparse rows: column i of A has the entries starts[i]:starts[i + 1]."""

    starts: Array
    columns: Array  # of B
    scores: Array
    noise: Array  # random factors on the scores, for sampling; its length is a power of two


@helper
def add_votes(votes: Votes, row: int, first: int, end: int, sums: Array) -> None:
    """Add the votes of A's column `row` to `sums`, for lattice columns from `first` up to `end`.

    Votes count columns from 0 and the lattice from 1, so B's column j goes to sums[j + 1].
    """
    # The noise factor is picked by the diagonal, j - row, and by the block of STRETCH rows.
    stretch = 389 * (row // STRETCH) - row  # any prime would scatter the blocks
    for entry in range(votes.starts[row], votes.starts[row + 1]):
        j = votes.columns[entry]
        if first <= j + 1 < end:
            sums[j + 1] += votes.scores[entry] * votes.noise[(stretch + j) & (len(votes.noise) - 1)]


@helper
def _extremes(votes: Votes, row: int, least: float, width: int) -> tuple[int, int]:
    """The boundaries of B that enclose a row's votes above `least`; (width, 0) if it has none."""
    low, high = width, 0
    if 0 <= row < len(votes.starts) - 1:
        for entry in range(votes.starts[row], votes.starts[row + 1]):
            if votes.scores[entry] > least:
                low = min(low, votes.columns[entry])
                high = max(high, votes.columns[entry] + 1)
    return low, high


@brief_kernel
def voted_corridor(votes: Votes, width: int, faint: float, firm: float, margin: int) -> Array:
    """The first and end column of each row in the part of the lattice that is worth filling.

    The corridor holds every vote that scores above `faint`. Between one vote above `firm` and the
    next it holds the whole rectangle, since the alignment there is uncertain. It is then widened by
    `margin` on every side.
    """
    corridor = np.empty((len(votes.starts), 2), np.int64)
    last_firm = 0
    next_firm = width
    for i in range(len(corridor)):
        low, high = _extremes(votes, i - margin - 1, firm, width)
        last_firm = low if high else last_firm
        # A vote leads from a cell in its own row to one in the next, and both must be inside.
        own = _extremes(votes, i, faint, width)
        above = _extremes(votes, i - 1, faint, width)
        corridor[i, 0] = min(last_firm, own[0], above[0])
        corridor[i, 1] = max(own[1], above[1])
    first = width
    for i in range(len(corridor) - 1, -1, -1):
        next_firm = _extremes(votes, i + margin, firm, width)[1] or next_firm
        first_below = first if i + 1 < len(corridor) else 0  # a path must be able to go on down
        corridor[i, 1] = max(next_firm, first_below, corridor[i, 1])
        corridor[i, 0] = first = min(first, corridor[i, 0])
    end = 0
    for i in range(len(corridor)):
        end = max(end, corridor[i, 1])
        corridor[i, 0] = max(corridor[i, 0] - margin, 0)
        corridor[i, 1] = min(end + margin, width) + 1
    return corridor
