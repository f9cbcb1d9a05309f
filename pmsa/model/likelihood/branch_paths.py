"""Drawing a path between the two sides of a branch, in proportion to nearly its likelihood.

The alignment on each side stays as it is. A path's weight is a product of three things: the odds of
the columns that it matches, the indels that it puts on the branch itself, and what it does to the
indels inside the two sides. The last arises where a column is *deep*: it was gained well inside its
side. If it is matched, it must be older, and every lineage on the way there must have lost it.
"""

from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.pairwise.paths.lattice import LEFT, MATCH, UP
from pmsa.runtime.jit import helper, kernel
from pmsa.runtime.random_numbers import next_uniform

# A side's weights for each column, relative to matching both it and the column before: if only the
# one before is matched, if neither is, and if only this one is. The last field is 1 unless the
# column is deep.
ENTERING, STAYING, LEAVING, SHALLOW = range(4)
# The states of a path. Between two matches, the first side's columns come before the second's. An
# indel on the branch is OPEN once such a run has had a shallow column.
MATCHED, FIRST, FIRST_OPEN, SECOND, SECOND_OPEN = range(5)


class BranchWeights(NamedTuple):
    odds: Array  # for each pair of columns
    first: Array  # the first side's weights, with one more row for the end
    second: Array
    opening: float  # of an indel on the branch, with its first column
    extension: float
    # For each side, whether it has rows that begin before the window, and that end after it. Where
    # it has none, the other side's overhang is free.
    goes_on: Array


@helper
def _sums_at(sums: Array, i: int, j: int) -> tuple:
    return sums[i, j, 0], sums[i, j, 1], sums[i, j, 2], sums[i, j, 3], sums[i, j, 4]


@helper
def _passing(sums: tuple, weights: BranchWeights, state: int, i: int, j: int) -> tuple:
    """The `sums` of each state at cell (i, j), times the weight of a step from there to `state`."""
    first, second, leaving = weights.first, weights.second, weights.first[i, LEAVING]
    matched, a, a_open, b, b_open = sums
    if state == MATCHED:
        return (
            matched,
            a * leaving,
            a_open * leaving,
            b * second[j, LEAVING],
            b_open * second[j, LEAVING],
        )
    # The step skips column k of its own side, at the boundary `at` of the other side.
    if state < SECOND:
        own, k = first, i
        other, at, end = 1, j, len(second) - 1
    else:
        own, k = second, j
        other, at, end = 0, i, len(first) - 1
    is_free_start = at == 0 and not weights.goes_on[other, 0]
    is_free_end = at == end and not weights.goes_on[other, 1]
    is_free = is_free_start or is_free_end
    is_paid = own[k, SHALLOW] > 0 and not is_free
    if state == FIRST or state == SECOND:  # noqa: SIM109
        closed, opened = (0.0 if is_paid else 1.0), 0.0
    else:
        closed, opened = (weights.opening, weights.extension) if is_paid else (0.0, 1.0)
    entering = closed * own[k, ENTERING]
    staying = own[k, STAYING]
    if state < SECOND:
        return matched * entering, a * closed * staying, a_open * opened * staying, 0.0, 0.0
    after = leaving * entering
    return (
        matched * entering,
        a * after,
        a_open * after,
        b * closed * staying,
        b_open * opened * staying,
    )


@helper
def _total(sources: tuple) -> float:
    return sources[0] + sources[1] + sources[2] + sources[3] + sources[4]


@kernel
def draw_branch_path(weights: BranchWeights, sums: Array, seed: int) -> tuple[Array, int]:
    """The moves of a path, or none if the weights underflow, and the next seed.

    This is the forward algorithm with a random traceback. `sums` is working space.
    """
    height, width = weights.odds.shape
    for i in range(height + 1):
        top = 1e-300
        for j in range(width + 1):
            matched = 1.0 if i + j == 0 else 0.0
            a = 0.0
            a_open = 0.0
            b = 0.0
            b_open = 0.0
            if i and j:
                before = _passing(_sums_at(sums, i - 1, j - 1), weights, MATCHED, i - 1, j - 1)
                matched = _total(before) * weights.odds[i - 1, j - 1]
            if i:
                before = _sums_at(sums, i - 1, j)
                a = _total(_passing(before, weights, FIRST, i - 1, j))
                a_open = _total(_passing(before, weights, FIRST_OPEN, i - 1, j))
            if j:
                before = _sums_at(sums, i, j - 1)
                b = _total(_passing(before, weights, SECOND, i, j - 1))
                b_open = _total(_passing(before, weights, SECOND_OPEN, i, j - 1))
            for state, value in enumerate((matched, a, a_open, b, b_open)):
                sums[i, j, state] = value
            top = max(top, matched + a + a_open)
        # A draw compares only the states of one cell, so each row may have its own scale.
        scale = 1 / top
        for j in range(width + 1):
            for state in range(5):
                sums[i, j, state] *= scale
    moves = np.empty(height + width, np.uint8)
    count = 0
    i, j, state = height, width, MATCHED
    while i or j:
        sources = _passing(_sums_at(sums, i, j), weights, state, i, j)
        if not 0 < _total(sources) < np.inf:
            return moves[:0], seed
        seed, dice = next_uniform(seed)
        left = dice * _total(sources)
        for source in range(5):
            if sources[source] > 0 and left >= 0:
                state, left = source, left - sources[source]
        move = MATCH if state == MATCHED else UP if state < SECOND else LEFT
        i = i - (move != LEFT)
        j = j - (move != UP)
        count = count + 1
        moves[-count] = move
    return moves[-count:], seed


@kernel
def log_weight_of(moves: Array, weights: BranchWeights) -> float:
    """The log weight of a path, with its steps between two matches put in the states' order."""
    total, state, ones = 0.0, MATCHED, (1.0, 1.0, 1.0, 1.0, 1.0)
    i = j = ups = lefts = 0
    for place in range(len(moves) + 1):
        if place < len(moves) and moves[place] != MATCH:
            ups, lefts = ups + (moves[place] == UP), lefts + (moves[place] == LEFT)
            continue
        for step in range(ups + lefts):
            closed = FIRST if step < ups else SECOND
            after = closed if _passing(ones, weights, closed, i, j)[state] else closed + 1
            total += np.log(_passing(ones, weights, after, i, j)[state] + 1e-300)
            i = i + (step < ups)
            j = j + (step >= ups)
            state = after
        odds = weights.odds[i, j] if place < len(moves) else 1.0
        total += np.log(_passing(ones, weights, MATCHED, i, j)[state] * odds + 1e-300)
        i = i + 1
        j = j + 1
        state = MATCHED
        ups = 0
        lefts = 0
    return total
