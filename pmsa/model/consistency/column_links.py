"""The consistency scores ("links") between the columns of two profiles.

They are added to the match scores, and they can limit the fill to a corridor of the lattice.
"""

from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.runtime.jit import brief_kernel, helper

STRETCH = 16  # this many cells along a diagonal share one noise factor
LARGEST_NOISE_FACTOR = 2.5  # the largest factor by which noise may multiply a score


class Links(NamedTuple):
    """Consistency scores as sparse rows: column i of A has the entries starts[i]:starts[i + 1]."""

    starts: Array
    columns: Array  # of B
    scores: Array
    noise: Array  # random factors on the scores, for sampling; its length is a power of two


@helper
def add_links(links: Links, row: int, first: int, end: int, sums: Array) -> None:
    """Add the links of A's column `row` to `sums`, for lattice columns from `first` up to `end`.

    Links count columns from 0 and the lattice from 1, so B's column j goes to sums[j + 1].
    """
    # The noise factor is picked by the diagonal, j - row, and by the block of STRETCH rows.
    stretch = 389 * (row // STRETCH) - row
    for entry in range(links.starts[row], links.starts[row + 1]):
        j = links.columns[entry]
        if first <= j + 1 < end:
            sums[j + 1] += links.scores[entry] * links.noise[(stretch + j) & (len(links.noise) - 1)]


@helper
def _extremes(links: Links, row: int, least: float, width: int) -> tuple[int, int]:
    """The boundaries of B that enclose a row's links above `least`; (width, 0) if it has none."""
    low, high = width, 0
    if 0 <= row < len(links.starts) - 1:
        for entry in range(links.starts[row], links.starts[row + 1]):
            if links.scores[entry] > least:
                low, high = min(low, links.columns[entry]), max(high, links.columns[entry] + 1)
    return low, high


@brief_kernel
def linked_corridor(links: Links, width: int, faint: float, firm: float, margin: int) -> Array:
    """The first and end column of each row in the part of the lattice that is worth filling.

    The corridor holds every link that scores above `faint`. Between one link above `firm` and the
    next it holds the whole rectangle, since the alignment there is uncertain. It is then widened by
    `margin` on every side.
    """
    corridor, last_firm, next_firm = np.empty((len(links.starts), 2), np.int64), 0, width
    for i in range(len(corridor)):
        low, high = _extremes(links, i - margin - 1, firm, width)
        last_firm = low if high else last_firm
        # A link leads from a cell in its own row to one in the next, and both must be inside.
        own, above = _extremes(links, i, faint, width), _extremes(links, i - 1, faint, width)
        corridor[i, 0], corridor[i, 1] = min(last_firm, own[0], above[0]), max(own[1], above[1])
    first = width
    for i in range(len(corridor) - 1, -1, -1):
        next_firm = _extremes(links, i + margin, firm, width)[1] or next_firm
        corridor[i, 1] = max(next_firm, first * (i + 1 < len(corridor)), corridor[i, 1])
        corridor[i, 0] = first = min(first, corridor[i, 0])
    end = 0
    for i in range(len(corridor)):
        end = max(end, corridor[i, 1])
        corridor[i, 0], corridor[i, 1] = (
            max(corridor[i, 0] - margin, 0),
            min(end + margin, width) + 1,
        )
    return corridor
