"""One best pairing of two short stretches, by Gotoh's recurrence with a second, flat gap cost.

The last step of an alignment needs thousands of these, each of a few hundred cells. A `Lattice`
would spend longer on setting each up than this plain loop does on filling it.
"""

from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.pairwise.paths.lattice import LEFT, LONG_LEFT, LONG_UP, MATCH, UP
from pmsa.runtime.jit import helper, kernel

UNPAIRED = -1
MOST_CELLS = 1 << 22  # two stretches this large that share no word are left unpaired
# A cell's trail has its best state in the low bits. Above them, each gap state has a bit that is
# set if the gap was open already.
STATE_BITS = 3
Box = tuple[int, int, int, int]


class PairScores(NamedTuple):
    table: Array  # the score of each two letters
    open: float
    extend: float
    long: float  # no gap costs more, so an unrelated stretch can be left apart


@helper
def gap_cost(length: int, scores: PairScores) -> float:
    return min(scores.open + length * scores.extend, scores.long) if length else 0.0


@helper
def _gap_step(gap: float, opened: float, state: int) -> tuple[float, int]:
    """The better of going on with a gap and opening it, and that state's bit of the trail."""
    return max(gap, opened), (gap >= opened) << (STATE_BITS + state)


@kernel
def best_pairing(a: Array, b: Array, scores: PairScores, free_start: bool, free_end: bool) -> Array:
    """Each residue's partner in B. At a free end, one sequence may overhang at no cost."""
    height = len(a)
    width = len(b)
    partners = np.full(len(a), UNPAIRED, np.int64)
    if not 0 < height * width <= MOST_CELLS:
        return partners
    trails = np.empty((height + 1, width + 1), np.uint8)
    best = np.empty(width + 1)
    up, long_up = np.full(width + 1, -np.inf), np.full(width + 1, -np.inf)
    for j in range(width + 1):
        best[j] = 0 if free_start else -gap_cost(j, scores)
    top_score, last_i, last_j = best[width], 0, width
    for i in range(1, height + 1):
        diagonal, left, long_left = best[0], -np.inf, -np.inf
        best[0] = here = 0 if free_start else -gap_cost(i, scores)
        for j in range(1, width + 1):
            up[j], bit_up = _gap_step(up[j], best[j] - scores.open, UP)
            left, bit_left = _gap_step(left, here - scores.open, LEFT)
            long_up[j], bit_long_up = _gap_step(long_up[j], best[j] - scores.long, LONG_UP)
            long_left, bit_long_left = _gap_step(long_left, here - scores.long, LONG_LEFT)
            up[j] -= scores.extend
            left -= scores.extend
            here = diagonal + scores.table[a[i - 1], b[j - 1]]
            state = MATCH
            for gap, other in (up[j], UP), (long_up[j], LONG_UP), (long_left, LONG_LEFT):
                here, state = max(here, gap), other if gap > here else state
            here, state = max(here, left), LEFT if left > here else state
            diagonal, best[j] = best[j], here
            trails[i, j] = state | bit_up | bit_left | bit_long_up | bit_long_left
        if best[width] > top_score or not free_end:
            top_score, last_i = best[width], i
    for j in range(width):
        if free_end and best[j] > top_score:
            top_score, last_i, last_j = best[j], height, j

    i, j, state, is_in_gap = last_i, last_j, MATCH, False
    while i and j:
        if not is_in_gap:
            state = trails[i, j] & ((1 << STATE_BITS) - 1)
        is_in_gap = (trails[i, j] >> (STATE_BITS + state)) & 1 == 1
        if state == MATCH:
            partners[i - 1] = j - 1
        i -= state != LEFT and state != LONG_LEFT
        j -= state != UP and state != LONG_UP
    return partners
