"""Gotoh scores of many pairs at once: one target sequence in each vector lane."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.kernels.jit import helper, kernel
from pmsa.kernels.local import lay_out_profile
from pmsa.kernels.vector import Vector, lanes, load, maximum, splat, store

OPEN, EXTEND, END_OPEN, END_EXTEND = range(4)  # the fields of `gaps`
UPPER, LOWER, DOWN = range(3)  # the working rows: the two of a pass, and the gaps below them


@helper
def _cell(diagonal: Vector, up: Vector, left: Vector, gap_open: Vector) -> tuple[Vector, ...]:
    """One cell: its best score, and the gap scores that it passes down and to the right."""
    best = maximum(maximum(diagonal, up), left)
    opened = best - gap_open
    return best, maximum(up, opened), maximum(left, opened)


@helper
def _fill_two_rows(
    rows: Array,
    profile: Array,
    letters: tuple[int, int],
    border: tuple[int, int, int],
    gap_open: int,
) -> None:
    """Two rows a pass halve the traffic to memory, and hide each other's serial chain.

    `border` is column 0 of the row above and of these two.
    """
    opening, diagonal, upper = splat(rows, gap_open), splat(rows, border[0]), splat(rows, border[1])
    upper_gap, lower_gap = upper - opening, border[2] - opening
    for j in range(0, rows.shape[1], lanes(rows)):
        upper_match = diagonal + load(profile, (letters[0], j))
        lower_match = upper + load(profile, (letters[1], j))
        diagonal = load(rows, (LOWER, j))
        upper, gap, upper_gap = _cell(upper_match, load(rows, (DOWN, j)), upper_gap, opening)
        lower, gap, lower_gap = _cell(lower_match, gap, lower_gap, opening)
        store(rows, (UPPER, j), upper)
        store(rows, (LOWER, j), lower)
        store(rows, (DOWN, j), gap)


@helper
def _end_gap(length: int, gaps: Array) -> int:
    """The stored score of a gap at an end."""
    return length * (gaps[EXTEND] - gaps[END_EXTEND]) - gaps[END_OPEN] if length else 0


@helper
def _score_query(
    query: Array, profile: Array, lengths: Array, gaps: Array, rows: Array, scores: Array
) -> None:
    height, step = len(query), lanes(rows)
    are_ends_cheaper = gaps[END_OPEN] < gaps[OPEN] or gaps[END_EXTEND] < gaps[EXTEND]
    for j in range(rows.shape[1] // step):
        border = splat(rows, _end_gap(j + 1, gaps))
        store(rows, (LOWER, j * step), border)
        store(rows, (DOWN, j * step), border - gaps[OPEN])
    for lane in range(len(lengths)):
        scores[lane] = _end_gap(lengths[lane], gaps) + _end_gap(height, gaps)

    for i in range(0, height, 2):
        has_lower = i + 1 < height  # else the lower row is filled in vain
        borders = _end_gap(i, gaps), _end_gap(i + 1, gaps), _end_gap(i + 2, gaps)
        _fill_two_rows(rows, profile, (query[i], query[i + has_lower]), borders, gaps[OPEN])
        # The rest of the query may hang over the end of a target.
        for row in range((1 + has_lower) * are_ends_cheaper):
            overhang = _end_gap(height - 1 - i - row, gaps)
            for lane in range(len(lengths)):
                scores[lane] = max(
                    scores[lane], rows[row, np.uint64((lengths[lane] - 1) * step + lane)] + overhang
                )

    # The rest of a target may hang over the end of the query.
    last_row = UPPER if height % 2 else LOWER
    hanging = splat(rows, _end_gap(height, gaps) - gaps[END_OPEN])
    for j in range(0, rows.shape[1], step):
        hanging, cell = hanging + (gaps[EXTEND] - gaps[END_EXTEND]), load(rows, (last_row, j))
        store(rows, (last_row, j), maximum(cell, hanging))
        hanging = maximum(hanging, cell - gaps[END_OPEN])
    for lane, length in enumerate(lengths):
        best = max(scores[lane], rows[last_row, (length - 1) * step + lane])
        scores[lane] = best - (length + height) * gaps[EXTEND]


@kernel
def global_scores(
    codes: Array, starts: Array, targets: Array, queries: Array, table: Array, gaps: Array
) -> Array:
    """Global affine scores, shape (queries, targets), in lanes of the type of `table`.

    Cell (i, j) is stored plus (i + j) * extend, which makes extending a gap free and saves a
    quarter of the arithmetic; `table` must therefore hold the substitution scores plus 2 * extend.
    Its last letter is the padding of shorter targets.
    """
    scores, lengths = (
        np.empty((len(queries), len(targets)), np.int64),
        np.empty(len(targets), np.int64),
    )
    for place, target in enumerate(targets):
        lengths[place] = starts[target + 1] - starts[target]
    for first in range(0, len(targets), lanes(table)):
        end = first + lanes(table)
        profile = lay_out_profile(codes, starts, targets[first:end], table)
        rows = np.empty((3, profile.shape[1]), table.dtype)
        for q, query in enumerate(queries):
            ours = codes[starts[query] : starts[query + 1]]
            _score_query(ours, profile, lengths[first:end], gaps, rows, scores[q, first:end])
    return scores
