"""Smith and Waterman's (1981) local scores of many pairs at once.

Each vector lane holds one target, as `lanes` describes.
"""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.pairwise.lanes import STRIP, lay_out_targets, load_strip, longest_of, store_strip
from pmsa.runtime.jit import helper, kernel
from pmsa.runtime.vector import (
    Vector,
    count_bits,
    lanes,
    lanes_above,
    load,
    maximum,
    splat,
    store,
)

# What each row keeps from one strip of columns to the next: the score of its last cell, the score
# of a horizontal gap that leaves it, and the row's best score so far.
LAST, GAP, TOP = range(3)


@helper
def _cell(match: Vector, up: Vector, left: Vector, costs: tuple[Vector, ...]) -> tuple[Vector, ...]:
    """One cell of the recurrence. `costs` is (open + extend, extend).

    Returns the better of `match` and `up`, the cell's best score, and the gap scores that it passes
    down and to the right. Gap scores never fall below zero, which gives every cell Smith and
    Waterman's floor of zero.
    """
    arrived = maximum(match, up)
    opened = maximum(arrived - costs[0], 0)
    down, right = maximum(up - costs[1], opened), maximum(left - costs[1], opened)
    return arrived, maximum(arrived, left), down, right


@helper
def _score_query(
    query: Array, profile: Array, gap_open: int, extend: int, rows: Array, strip_tops: Array
) -> None:
    """Align one query to every lane's target, keeping the best score of each row and column.

    Those of rows go to rows[:, TOP], and those of columns to `strip_tops`.
    """
    zero = splat(rows, 0)
    costs = (splat(rows, gap_open + extend), splat(rows, extend))
    for i in range(len(query)):
        for field in range(3):
            store(rows, (i, field, 0), zero)
    for strip in range(len(profile)):
        # For the strip's four columns: h is the cell's score, u the vertical gap's, and t the
        # column's best so far.
        corner = h0 = h1 = h2 = u0 = u1 = u2 = u3 = t0 = t1 = t2 = t3 = zero
        for i, letter in enumerate(query):
            s0, s1, s2, s3 = load_strip(profile[strip], letter)
            s0 = s0 + corner
            s1 = s1 + h0
            s2 = s2 + h1
            s3 = s3 + h2
            corner = load(rows, (i, LAST, 0))
            a0, h0, u0, left = _cell(s0, u0, load(rows, (i, GAP, 0)), costs)
            a1, h1, u1, left = _cell(s1, u1, left, costs)
            a2, h2, u2, left = _cell(s2, u2, left, costs)
            a3, h3, u3, left = _cell(s3, u3, left, costs)
            t0, t1, t2, t3 = maximum(t0, a0), maximum(t1, a1), maximum(t2, a2), maximum(t3, a3)
            top = maximum(maximum(a0, a1), maximum(a2, a3))
            store(rows, (i, LAST, 0), h3)
            store(rows, (i, GAP, 0), left)
            store(rows, (i, TOP, 0), maximum(load(rows, (i, TOP, 0)), top))
        store_strip(strip_tops, strip, (t0, t1, t2, t3))


@helper
def _mark_peaks(tops: Vector, below_best: Vector, place: int, waiting: int, ends: Array) -> int:
    """Note `place` in `ends` for each lane that first reaches its best score here.

    `waiting` has a bit for each lane that has not yet done so. Returns what is left of it.
    """
    found = lanes_above(tops, below_best) & waiting
    waiting ^= found
    while found:
        ends[count_bits((found & -found) - 1)] = place
        found &= found - 1
    return waiting


@helper
def _count_known(codes: Array, first: int, end: int, unknown: int) -> int:
    count = 0
    for place in range(np.uint64(first), np.uint64(end)):
        count += codes[place] < unknown
    return count


@kernel
def local_scores(
    codes: Array,
    starts: Array,
    targets: Array,
    queries: Array,
    table: Array,
    gap_open: int,
    extend: int,
) -> tuple[Array, Array]:
    """The best local score and the overlap of each pair, both of shape (queries, targets).

    The overlap is the number of known letters by which the two sequences would overlap if they were
    laid side by side, without gaps, through the point where their best alignment ends.

    Scores are computed in the integer type of `table`. Its last two letters are the unknown letter
    and the padding of shorter targets.
    """
    step = lanes(table)
    unknown = len(table) - 2
    height = longest_of(starts, queries)
    rows = np.empty((height, 3, step), table.dtype)
    scores = np.empty((len(queries), len(targets)), np.int64)
    overlaps = np.empty_like(scores)
    ends = np.empty((2, step), np.int64)
    bests = np.empty(step, table.dtype)
    for first in range(0, len(targets), step):
        group = targets[first : first + step]
        profile = lay_out_targets(codes, starts, group, table)
        strip_tops = np.empty((len(profile), STRIP * step), table.dtype)
        for q, query in enumerate(queries):
            ours = codes[starts[query] : starts[query + 1]]
            _score_query(ours, profile, gap_open, extend, rows, strip_tops)
            best = splat(rows, 0)
            for i in range(len(ours)):
                best = maximum(best, load(rows, (i, TOP, 0)))
            store(bests, 0, best)
            waiting = scoring = lanes_above(best, splat(rows, 0))
            for i in range(len(ours)):
                waiting = _mark_peaks(load(rows, (i, TOP, 0)), best - 1, i + 1, waiting, ends[0])
            waiting = scoring
            for j in range(STRIP * len(profile)):
                tops = load(strip_tops, (j // STRIP, j % STRIP * step))
                waiting = _mark_peaks(tops, best - 1, j + 1, waiting, ends[1])
            for lane, target in enumerate(group):
                before = after = len(codes)
                for side, member in enumerate((query, target)):
                    peak = starts[member] + ends[side, lane] * (bests[lane] > 0)
                    before = min(before, _count_known(codes, starts[member], peak, unknown))
                    after = min(after, _count_known(codes, peak, starts[member + 1], unknown))
                scores[q, first + lane] = bests[lane]
                overlaps[q, first + lane] = before + after
    return scores, overlaps
