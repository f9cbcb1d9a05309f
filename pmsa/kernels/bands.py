"""Where good alignments of two sequences can lie, by a cheap pass: one target in each lane.

The best path through a boundary (i, j) scores the best path before it plus the best after it.
Boundaries where that sum is far below the optimum are ruled out. Besides affine gaps, a path may
jump ahead in both sequences at a fixed cost, and its ends are free, so every domain and every copy
of a repeat counts.
"""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.kernels.jit import helper, kernel
from pmsa.kernels.local import lay_out_profile
from pmsa.kernels.vector import count_bits, lanes, lanes_above, load, maximum, splat, store

BEST, DOWN, JUMPED = range(3)  # the working rows; their entry j is the boundary before column j


@helper
def _advance(
    rows: Array, scores: Array, letter: int, costs: tuple[int, ...], backward: bool
) -> None:
    step, size = lanes(rows), scores.shape[1]
    extend, opening, jump = splat(rows, costs[1]), splat(rows, costs[0]), splat(rows, costs[2])
    diagonal = left = jumped = splat(rows, 0)
    for done in range(0, size, step):
        j = size - step - done if backward else done
        place = j if backward else j + step
        up = load(rows, (DOWN, place))
        arrived = maximum(diagonal + load(scores, (letter, j)), up)
        jumped = maximum(jumped, maximum(load(rows, (JUMPED, place)), arrived - jump))
        diagonal = load(rows, (BEST, place))
        store(rows, (JUMPED, place), jumped)
        store(rows, (BEST, place), maximum(maximum(arrived, left), jumped))
        store(rows, (DOWN, place), maximum(up - extend, arrived - opening))
        left = maximum(left - extend, arrived - opening)


@helper
def _clear(rows: Array) -> None:
    for row in range(len(rows)):
        for j in range(0, rows.shape[1], lanes(rows)):
            store(rows, (row, j), splat(rows, 0))


@helper
def _find_edges(before: Array, row: int, after: Array, least: Array, edges: Array) -> None:
    """In each lane, the first and the last boundary of this row whose sum is above `least`."""
    step, count = lanes(after), after.shape[1] // lanes(after)
    for side in range(2):
        missing = (1 << step) - 1
        for done in range(count):
            j = (count - 1 - done if side else done) * step
            sums = load(before, (row, j)) + load(after, (BEST, j))
            found = lanes_above(sums, load(least, 0)) & missing
            missing ^= found
            while found:
                edges[count_bits((found & -found) - 1), row, side] = j // step
                found &= found - 1
            if not missing:
                break


@kernel
def likely_edges(
    codes: Array,
    starts: Array,
    query: int,
    targets: Array,
    table: Array,
    costs: tuple[int, ...],
    spacing: int,
) -> Array:
    """Shape (lanes, rows, 2): at every `spacing` residues of the query, and at its end, the first
    and the last boundary of each target that a good path may cross.

    `costs` is (the first step of a gap, each further one, a jump, the loss that is allowed), and
    `table` is as `local_scores` takes it.
    """
    ours, step = codes[starts[query] : starts[query + 1]], lanes(table)
    scores, count = lay_out_profile(codes, starts, targets, table), -(-len(ours) // spacing) + 1
    rows = np.empty((3, scores.shape[1] + step), table.dtype)
    before, least = np.empty((count, rows.shape[1]), table.dtype), np.empty(step, table.dtype)
    edges = np.empty((step, count, 2), np.int64)
    _clear(rows)
    for row in range(count):
        for j in range(0, rows.shape[1], step):
            store(before, (row, j), load(rows, (BEST, j)))
        for i in range(row * spacing, min((row + 1) * spacing, len(ours))):
            _advance(rows, scores, ours[i], costs, False)
    store(least, 0, load(rows, (JUMPED, scores.shape[1])) + (costs[2] - costs[3]))
    _clear(rows)
    for row in range(count - 1, -1, -1):
        for i in range(min((row + 1) * spacing, len(ours)) - 1, row * spacing - 1, -1):
            _advance(rows, scores, ours[i], costs, True)
        _find_edges(before, row, rows, least, edges)
    return edges
