"""Following a given path through a lattice: the cells that it visits, and what each move scores."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.pairwise.paths.lattice import (
    CLOSE,
    EXTEND_SHARE,
    EXTEND_SUM,
    LEFT,
    LONG_SUM,
    MATCH,
    OPEN,
    OPEN_SHARE,
    UP,
    Lattice,
    row_origin,
)
from pmsa.runtime.jit import brief_kernel


@brief_kernel
def cells_along(moves: Array) -> tuple[Array, Array]:
    """The row and the column before each move, and after the last."""
    rows, columns = np.zeros(len(moves) + 1, np.int64), np.zeros(len(moves) + 1, np.int64)
    for k, move in enumerate(moves):
        rows[k + 1], columns[k + 1] = rows[k] + (move != LEFT), columns[k] + (move != UP)
    return rows, columns


@brief_kernel
def corridor_along(moves: Array) -> Array:
    """The narrowest corridor that holds a path: its first and end column in each row."""
    corridor = np.zeros((len(moves) + 1, 2), np.int64)
    i = 0
    j = 0
    corridor[0, 1] = 1
    for move in moves:
        j += move != UP
        if move != LEFT:
            i += 1
            corridor[i, 0] = j
        corridor[i, 1] = j + 1
    return corridor[: i + 1]


@brief_kernel
def scores_along(lattice: Lattice, cells: Array, moves: Array) -> Array:
    """The score of each move, given the match scores in `cells`. A gap's is on its first move."""
    scores = np.zeros(len(moves), np.int64)
    i = 0
    j = 0
    start = 0
    # The extra cost of treating the last gap as a long one, as it must be to get the swap rebate.
    last_as_long = 0
    for k, move in enumerate(moves):
        i, j = i + (move != LEFT), j + (move != UP)
        if move == MATCH:
            scores[k] = cells[row_origin(lattice.spans, i, 0)[0] + j]
            start = k + 1
        elif k + 1 == len(moves) or moves[k + 1] != move:
            own, last, other, at = lattice.gaps_a, i, lattice.gaps_b, j
            if move == LEFT:
                own, last, other, at = other, at, own, last
            before = last - (k + 1 - start)
            short = (own[OPEN, before + 1] + own[CLOSE, last]) * other[OPEN_SHARE, at]
            short += (own[EXTEND_SUM, last] - own[EXTEND_SUM, before]) * other[EXTEND_SHARE, at]
            long = lattice.long_open + own[LONG_SUM, last] - own[LONG_SUM, before]
            scores[start] = -min(short, long)
            as_long = max(long - short, 0)
            if move == LEFT and start and moves[start - 1] == UP:
                scores[start] += max(lattice.swap_rebate - last_as_long - as_long, 0)
            start, last_as_long = k + 1, as_long
    return scores


@brief_kernel
def cap_repeats(scores: Array, moves: Array, letters: Array, run: int) -> None:
    """Let each of A's `letters` earn nothing if it follows at least `run` of its kind."""
    i = before = 0
    for k, move in enumerate(moves):
        if move != LEFT:
            before = before + 1 if i and letters[i] == letters[i - 1] else 0
            scores[k] = min(scores[k], 0) if before >= run else scores[k]
            i += 1


@brief_kernel
def inner_gaps(moves: Array) -> Array:
    """The first and the end move of each run of gaps between two matches."""
    gaps = np.empty((len(moves) // 2 + 1, 2), np.int64)
    count = 0
    first = 0
    for k, move in enumerate(moves):
        if move == MATCH:
            gaps[count, 0], gaps[count, 1] = first, k
            count, first = count + (0 < first < k), k + 1
    return gaps[:count]
