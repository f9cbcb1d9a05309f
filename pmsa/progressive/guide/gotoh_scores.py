"""Gotoh's global alignment scores of many pairs at once, without traceback.

Each vector lane holds one target, as `lanes` describes.
"""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.pairwise.lanes import STRIP, lay_out_targets, load_strip, longest_of, store_strip
from pmsa.runtime.jit import helper, kernel
from pmsa.runtime.vector import Vector, lanes, load, maximum, splat, store

OPEN, EXTEND, END_OPEN, END_EXTEND = range(4)  # the fields of `gaps`
# What each row keeps from one strip of columns to the next: the score of its last cell, and the
# score of a horizontal gap that leaves it.
LAST, GAP = range(2)
# What is kept of each column: the score in its last row, and the best score if the target ends at
# this column and the rest of the query overhangs as an end gap (before that gap's opening cost).
BOTTOM, HANGING = range(2)


@helper
def _cell(diagonal: Vector, up: Vector, left: Vector, gap_open: Vector) -> tuple[Vector, ...]:
    """One cell: its best score, and the gap scores that it passes down and to the right."""
    best = maximum(maximum(diagonal, up), left)
    opened = best - gap_open
    return best, maximum(up, opened), maximum(left, opened)


@helper
def _end_gap(length: int, gaps: Array) -> int:
    """The score of a leading end gap, with the offset that `global_scores` describes."""
    return length * (gaps[EXTEND] - gaps[END_EXTEND]) - gaps[END_OPEN] if length else 0


@helper
def _fill_strip(
    query: Array, scores: Array, first: int, gaps: Array, rows: Array, ends: Array, hangs: bool
) -> None:
    """Fill the STRIP columns after column `first`. HANGING is computed only if `hangs`."""
    opening = splat(rows, gaps[OPEN])
    gain = splat(rows, gaps[EXTEND] - gaps[END_EXTEND])
    # For the strip's four columns: h is the cell's score, u the vertical gap's, and t is HANGING.
    corner = splat(rows, _end_gap(first, gaps))
    h0 = splat(rows, _end_gap(first + 1, gaps))
    h1 = h0 + gain
    h2 = h0 + gain * 2
    h3 = h0 + gain * 3
    u0, u1, u2, u3 = h0 - opening, h1 - opening, h2 - opening, h3 - opening
    t0, t1, t2, t3 = h0, h1, h2, h3
    for i, letter in enumerate(query):
        if hangs:
            t0, t1 = maximum(t0, h0) + gain, maximum(t1, h1) + gain
            t2, t3 = maximum(t2, h2) + gain, maximum(t3, h3) + gain
        s0, s1, s2, s3 = load_strip(scores, letter)
        s0 = s0 + corner
        s1 = s1 + h0
        s2 = s2 + h1
        s3 = s3 + h2
        corner = load(rows, (i, LAST, 0))
        h0, u0, left = _cell(s0, u0, load(rows, (i, GAP, 0)), opening)
        h1, u1, left = _cell(s1, u1, left, opening)
        h2, u2, left = _cell(s2, u2, left, opening)
        h3, u3, left = _cell(s3, u3, left, opening)
        store(rows, (i, LAST, 0), h3)
        store(rows, (i, GAP, 0), left)
    store_strip(ends, BOTTOM, (h0, h1, h2, h3))
    store_strip(ends, HANGING, (t0, t1, t2, t3))


@helper
def _score_query(
    query: Array, profile: Array, lengths: Array, gaps: Array, work: tuple, scores: Array
) -> None:
    """Write the global score of one query against each lane's target to `scores`."""
    rows, ends, has_end = work
    height = len(query)
    step = lanes(profile)
    are_ends_cheaper = gaps[END_OPEN] < gaps[OPEN] or gaps[END_EXTEND] < gaps[EXTEND]
    for i in range(height):
        store(rows, (i, LAST, 0), splat(rows, _end_gap(i + 1, gaps)))
        store(rows, (i, GAP, 0), splat(rows, _end_gap(i + 1, gaps) - gaps[OPEN]))
    hanging = splat(rows, _end_gap(height, gaps) - gaps[END_OPEN])
    for strip in range(len(profile)):
        # An overhanging query matters only in a strip where some target ends. Passing a constant
        # lets the compiler make a separate loop for each case.
        hangs = are_ends_cheaper and has_end[strip]
        if hangs:
            _fill_strip(query, profile[strip], STRIP * strip, gaps, rows, ends[strip], True)
        else:
            _fill_strip(query, profile[strip], STRIP * strip, gaps, rows, ends[strip], False)
        # The rest of a target may hang over the end of the query too.
        for j in range(0, STRIP * step, step):
            hanging = hanging + (gaps[EXTEND] - gaps[END_EXTEND])
            cell = load(ends, (strip, BOTTOM, j))
            best = maximum(cell, hanging)
            if hangs:
                best = maximum(best, load(ends, (strip, HANGING, j)) - gaps[END_OPEN])
            store(ends, (strip, BOTTOM, j), best)
            hanging = maximum(hanging, cell - gaps[END_OPEN])
    for lane, length in enumerate(lengths):
        best = ends[(length - 1) // STRIP, BOTTOM, (length - 1) % STRIP * step + lane]
        scores[lane] = best - (length + height) * gaps[EXTEND]


@kernel
def global_scores(
    codes: Array, starts: Array, targets: Array, queries: Array, table: Array, gaps: Array
) -> Array:
    """Global affine scores, shape (queries, targets), computed in the integer type of `table`.

    Each cell (i, j) is stored with an offset of (i + j) * extend. Extending a gap then needs no
    subtraction, which saves a quarter of the arithmetic. `table` must therefore hold the
    substitution scores plus 2 * extend. Its last letter is the padding of shorter targets.
    """
    step = lanes(table)
    height = longest_of(starts, queries)
    rows = np.empty((height, 2, step), table.dtype)
    lengths = np.empty(step, np.int64)
    scores = np.empty((len(queries), len(targets)), np.int64)
    for first in range(0, len(targets), step):
        group = targets[first : first + step]
        profile = lay_out_targets(codes, starts, group, table)
        has_end = np.zeros(len(profile), np.bool_)
        for lane, target in enumerate(group):
            lengths[lane] = starts[target + 1] - starts[target]
            has_end[(lengths[lane] - 1) // STRIP] = True
        work = rows, np.empty((len(profile), 2, STRIP * step), table.dtype), has_end
        for q, query in enumerate(queries):
            ours = codes[starts[query] : starts[query + 1]]
            _score_query(ours, profile, lengths[: len(group)], gaps, work, scores[q, first:])
    return scores
