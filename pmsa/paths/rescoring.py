"""The score of a given path through a lattice."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.kernels.lattice import (
    CLOSE,
    EXTEND_SHARE,
    EXTEND_SUM,
    LEAD,
    LEFT,
    LONG_SUM,
    MATCH,
    OPEN,
    OPEN_SHARE,
    UP,
)
from pmsa.paths.graph import ScoredLattice
from pmsa.paths.strips import scratch_cells


def cells_along(moves: Array) -> tuple[Array, Array]:
    """The row and the column before each move, and after the last."""
    return np.r_[0, np.cumsum(moves != LEFT)], np.r_[0, np.cumsum(moves != UP)]


def corridor_along(moves: Array) -> Array:
    """The narrowest corridor that holds a path: its first and end column in each row."""
    rows, columns = cells_along(moves)
    starts = np.searchsorted(rows, np.arange(rows[-1] + 2))
    return np.column_stack([columns[starts[:-1]], columns[starts[1:] - 1] + 1])


def rescore(scored: ScoredLattice, moves: Array) -> Array:
    """The score of each move of a path, which must lie inside the lattice's corridor.

    The whole cost of a gap is put on its first move.
    """
    lattice, spans, scores = scored.lattice, scored.lattice.spans, np.zeros(len(moves), np.int64)
    cells = scratch_cells(int(spans[-1, 2]), lattice.table.dtype)
    scored.write_scores(spans, cells, 0, lattice.height, lattice.width)
    rows, columns = cells_along(moves)
    i, j = rows[1:][moves == MATCH], columns[1:][moves == MATCH]
    scores[moves == MATCH] = cells[spans[i, 2] + LEAD - spans[i, 0] + j]
    # At each point between two moves: the extra cost of treating the UP gap that ends there and
    # the LEFT gap that starts there as long gaps, which they must be to get the swap rebate.
    as_long = np.zeros(len(moves) + 1, np.int64)
    for move, own, other, along, across in (
        (UP, lattice.gaps_a, lattice.gaps_b, rows, columns),
        (LEFT, lattice.gaps_b, lattice.gaps_a, columns, rows),
    ):
        starts, ends = np.flatnonzero(np.diff(np.r_[False, moves == move, False])).reshape(-1, 2).T
        before, last, at = along[starts], along[ends], across[starts]
        short = (own[OPEN, before + 1] + own[CLOSE, last]) * other[OPEN_SHARE, at]
        short += (own[EXTEND_SUM, last] - own[EXTEND_SUM, before]) * other[EXTEND_SHARE, at]
        long = lattice.long_open + own[LONG_SUM, last] - own[LONG_SUM, before]
        scores[starts] = -np.minimum(short, long)
        as_long[ends if move == UP else starts] += long + scores[starts]
    swaps = np.flatnonzero((moves[:-1] == UP) & (moves[1:] == LEFT)) + 1
    scores[swaps] += np.maximum(lattice.swap_rebate - as_long[swaps], 0)
    return scores
