"""The consistency scores of one merge: adding them to its lattice, and the corridor they allow."""

from typing import NamedTuple

import numpy as np

from pmsa.compiling.jit import brief_kernel, helper
from pmsa.core.arrays import Array

STRETCH = 16  # cells
LOUDEST = 2.5  # the largest factor of noise


class Links(NamedTuple):
    """Consistency scores as sparse rows: column i of A has the entries starts[i]:starts[i + 1]."""

    starts: Array
    columns: Array  # of B
    scores: Array
    noise: Array  # factors on the scores, a power of two of them; stretches of a diagonal share one


@helper
def add_links(links: Links, row: int, first: int, end: int, sums: Array) -> None:
    """Add one row of the lattice, from its column `first` up to `end`, to `sums`."""
    stretch = 389 * (row // STRETCH) - row
    for entry in range(links.starts[row], links.starts[row + 1]):
        j = links.columns[entry]
        if first <= j + 1 < end:
            sums[j + 1] += links.scores[entry] * links.noise[(stretch + j) & (len(links.noise) - 1)]


@helper
def _extremes(links: Links, row: int, least: float, width: int) -> tuple[int, int]:
    """The boundaries around a row's links above `least`; `width` and 0 if it has none."""
    low, high = width, 0
    if 0 <= row < len(links.starts) - 1:
        for entry in range(links.starts[row], links.starts[row + 1]):
            if links.scores[entry] > least:
                low, high = min(low, links.columns[entry]), max(high, links.columns[entry] + 1)
    return low, high


@brief_kernel
def linked_corridor(links: Links, width: int, faint: float, firm: float, margin: int) -> Array:
    """Each row's first and end column, to hold every link above `faint` and, between the links
    above `firm`, the whole rectangle. The corridor is `margin` wider than that on every side.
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
