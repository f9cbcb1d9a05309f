"""Gotoh's algorithm as it is often printed, mistakes included, for `pmsa experiment gotoh`."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.pairwise.paths.lattice import LEFT, MATCH, UP
from pmsa.runtime.jit import kernel

NEVER = -(1 << 60)


@kernel
def printed_gotoh(
    scores: Array, gap_open: int, extend: int, original_start: bool, forbids_adjacent: bool
) -> tuple[int, Array]:
    """The score reported and the path traced, given the substitution score of every cell.

    `original_start` initialises as the 1982 paper does: a gap along the border also fills the other
    gap state, so a gap in the other sequence right after it pays no opening cost.
    `forbids_adjacent` lets a gap open only after a match, never after a gap in the other sequence.
    """
    height, width = scores.shape
    cells = np.full((height + 1, width + 1, 3), NEVER, np.int64)
    sources = np.zeros((height + 1, width + 1, 3), np.uint8)
    cells[0, 0, MATCH] = 0
    for i in range(height + 1):
        for j in range(width + 1):
            for move in range(3):
                above, before = i - (move != LEFT), j - (move != UP)
                if above < 0 or before < 0:
                    continue
                for state in range(3):
                    if move == MATCH:
                        step = scores[above, before]
                    elif forbids_adjacent and state + move == UP + LEFT:
                        continue
                    else:
                        step = -extend - gap_open * (state != move)
                    if cells[above, before, state] + step > cells[i, j, move]:
                        cells[i, j, move] = cells[above, before, state] + step
                        sources[i, j, move] = state
            if original_start and (i == 0) != (j == 0):
                cells[i, j, UP] = cells[i, j, LEFT] = max(cells[i, j, UP], cells[i, j, LEFT])

    moves = np.empty(height + width, np.uint8)
    first = height + width
    i, j, state = height, width, MATCH
    for other in UP, LEFT:
        state = other if cells[i, j, other] > cells[i, j, state] else state
    reported = cells[i, j, state]
    while i or j:
        move = LEFT if i == 0 else UP if j == 0 else state
        first = first - 1
        state = int(sources[i, j, move])
        moves[first] = move
        i = i - (move != LEFT)
        j = j - (move != UP)
    return reported, moves[first:]
