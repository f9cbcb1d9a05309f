"""Finding the band of the matrix that can hold good alignments of two sequences.

A cheap forward and backward pass take ROWS rows (a block) at a step. The best path through the
point (i, j) scores its forward score plus its backward score, and points where that sum is far
below the optimum are ruled out.

Gaps are only approximated. A path keeps to one diagonal through a block. Between blocks it may
shift by up to seven diagonals at one cost, or jump ahead any distance in both sequences at another.
Its ends are free, so every domain and every copy of a repeat is found.
"""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.model.consistency.match_odds import ROWS, TILE
from pmsa.runtime.jit import brief_kernel, helper, kernel
from pmsa.runtime.vector import (
    count_bits,
    lanes,
    lanes_above,
    last_lane,
    load,
    maximum,
    reverse,
    running_maximum,
    splat,
    store,
)

GUARD = 32  # blank entries on each side of a row; every lane count divides it
# The working rows. The backward pass stores their columns in reverse order.
#   BEST     the best score at each boundary of B after the last block
#   ARRIVED  the score on coming down the block's diagonal, before any shift or jump
#   NEARBY   the best of ARRIVED over four neighbouring diagonals
#   JUMPED   the best score at this or any earlier point, less the cost of a jump
BEST, ARRIVED, NEARBY, JUMPED = range(4)


@helper
def _advance(
    rows: Array, letters: Array, profile: Array, costs: tuple[int, ...], backward: bool
) -> None:
    """Move the working rows past one block of A, whose residues are `letters`."""
    step = lanes(rows)
    end = rows.shape[1] - GUARD
    jumped = splat(rows, 0)
    for j in range(GUARD, end, step):
        gain = splat(rows, 0)
        column = end + GUARD - step - j if backward else j - ROWS
        for k, letter in enumerate(letters):
            gain = gain + load(profile, (letter, column + k))
        arrived = load(rows, (BEST, j - ROWS)) + (reverse(gain) if backward else gain)
        jumped = maximum(last_lane(jumped), running_maximum(arrived - costs[1]))
        store(rows, (ARRIVED, j), arrived)
        store(rows, (JUMPED, j), maximum(load(rows, (JUMPED, j)), jumped))
    # The best within seven diagonals either way, as the best of four groups of four.
    for j in range(GUARD, end, step):
        near = maximum(load(rows, (ARRIVED, j)), load(rows, (ARRIVED, j + 1)))
        store(
            rows,
            (NEARBY, j),
            maximum(near, maximum(load(rows, (ARRIVED, j + 2)), load(rows, (ARRIVED, j + 3)))),
        )
    for j in range(GUARD, end, step):
        near = maximum(load(rows, (NEARBY, j - 7)), load(rows, (NEARBY, j - 3)))
        near = maximum(near, maximum(load(rows, (NEARBY, j + 1)), load(rows, (NEARBY, j + 4))))
        stayed = maximum(load(rows, (ARRIVED, j)), load(rows, (JUMPED, j)))
        store(rows, (BEST, j), maximum(stayed, near - costs[0]))


@helper
def _good_boundaries(before: Array, rows: Array, least: int) -> tuple[int, int]:
    """The first and last boundary of B where forward plus backward score exceeds `least`."""
    step = lanes(rows)
    size = rows.shape[1]
    first = 0
    last = 0
    for j in range(GUARD, size - GUARD, step):
        sums = load(before, j) + reverse(load(rows, (BEST, size - step - j)))
        found = lanes_above(sums, splat(rows, least))
        if found:
            first = j + count_bits((found & -found) - 1)
            break
    for j in range(GUARD, size - GUARD, step):
        sums = reverse(load(before, size - step - j)) + load(rows, (BEST, j))
        found = lanes_above(sums, splat(rows, least))
        if found:
            last = size - 1 - j - count_bits((found & -found) - 1)
            break
    return first - GUARD, last - GUARD


@kernel
def likely_edges(ours: Array, profile: Array, costs: tuple[int, ...], spacing: int) -> Array:
    """For each block of A's rows, the first and the last boundary of B that a good path may cross.

    `ours` is A's plain codes. `profile` has each letter's scores along B, with GUARD blanks at each
    end. `costs` is (the cost of a shift, the cost of a jump, how far below the optimum a good path
    may score). Forward scores are stored, and edges found, only once in `spacing` blocks, which
    saves memory.
    """
    size = profile.shape[1]
    blocks = -(-len(ours) // ROWS)
    rows = np.zeros((4, size), profile.dtype)
    edges = np.empty((blocks, 2), np.int64)
    forward = np.empty((-(-blocks // spacing) + 1, size), profile.dtype)
    for stop in range(len(forward)):
        for j in range(0, size, lanes(rows)):
            store(forward, (stop, j), load(rows, (BEST, j)))
        for block in range(stop * spacing, min((stop + 1) * spacing, blocks)):
            _advance(rows, ours[ROWS * block : ROWS * (block + 1)], profile, costs, False)
    # The last entry of JUMPED is the optimum less one jump.
    least = rows[JUMPED, size - GUARD - 1] + costs[1] - costs[2]
    rows = np.zeros((4, size), profile.dtype)
    _, below = _good_boundaries(forward[-1], rows, least)
    for stop in range(len(forward) - 2, -1, -1):
        top = stop * spacing
        bottom = min((stop + 1) * spacing, blocks)
        for block in range(bottom - 1, top - 1, -1):
            _advance(rows, ours[ROWS * block : ROWS * (block + 1)], profile, costs, True)
        first, last = _good_boundaries(forward[stop], rows, least)
        for block in range(top, bottom):
            edges[block, 0], edges[block, 1] = first, below
        below = last
    return edges


@brief_kernel
def band_around(edges: Array, margin: int, length: int) -> Array:
    """The band that holds these edges and `margin` more columns on each side.

    It has the form that `match_odds` describes. `length` is that of B.
    """
    band = np.empty((len(edges), 2), np.int64)
    first = length - 1
    end = 1
    for block in range(len(edges)):
        mirror = len(edges) - 1 - block
        first, end = min(first, edges[mirror, 0]), max(end, edges[block, 1])
        band[mirror, 0] = max(first - margin, 0) // TILE * TILE
        band[block, 1] = -(-min(end + margin, length) // TILE) * TILE
    for block in range(len(edges)):
        band[block, 1] = max(band[block, 1], band[block, 0] + TILE)
    return band
