"""Smith and Waterman's (1981) local scores of many pairs at once: one target in each lane."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.kernels.jit import helper, kernel
from pmsa.kernels.vector import lanes, load, maximum, splat, store

# The working rows: each cell's best score, the gap below it, and the best in its column so far.
BEST, DOWN, TOP = range(3)


@helper
def _score_query(
    query: Array, profile: Array, gap_open: int, extend: int, rows: Array, row_tops: Array
) -> None:
    zero, opening, extension = splat(rows, 0), splat(rows, gap_open + extend), splat(rows, extend)
    for row in range(len(rows)):
        for j in range(0, rows.shape[1], lanes(rows)):
            store(rows, (row, j), zero)
    for i, letter in enumerate(query):
        diagonal = left = top = zero
        for j in range(0, rows.shape[1], lanes(rows)):
            # Gap scores stop at zero, and so keep every cell at zero or more.
            up = load(rows, (DOWN, j))
            arrived = maximum(diagonal + load(profile, (letter, j)), up)
            diagonal, top = load(rows, (BEST, j)), maximum(top, arrived)
            store(rows, (TOP, j), maximum(load(rows, (TOP, j)), arrived))
            store(rows, (BEST, j), maximum(arrived, left))
            opened = maximum(arrived - opening, zero)
            store(rows, (DOWN, j), maximum(up - extension, opened))
            left = maximum(left - extension, opened)
        store(row_tops, i * lanes(rows), top)


@helper
def _peak(tops: Array, lane: int, count: int, letters: Array, unknown: int) -> tuple[int, int, int]:
    """A lane's best score, and the known letters up to its first place and after it."""
    best = before = known = 0
    for place in range(count):
        known += letters[place] < unknown
        if tops[np.uint64(place * lanes(tops) + lane)] > best:
            best, before = tops[place * lanes(tops) + lane], known
    return best, before, known - before


@kernel
def lay_out_profile(codes: Array, starts: Array, targets: Array, table: Array) -> Array:
    """For each letter, its score at every position of the targets, which take a lane each."""
    step, width = lanes(table), 0
    for target in targets:
        width = max(width, starts[target + 1] - starts[target])
    letters, profile = (
        np.empty(step, np.uint8),
        np.empty((len(table) - 1, width * step), table.dtype),
    )
    for position in range(width):
        for lane in range(step):
            letters[lane] = len(table) - 1
        for lane, target in enumerate(targets):
            if position < starts[target + 1] - starts[target]:
                letters[lane] = codes[starts[target] + position]
        for letter in range(len(profile)):
            for lane in range(step):
                profile[letter, np.uint64(position * step + lane)] = table[letter, letters[lane]]
    return profile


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
    """The scores, shape (queries, targets), and the known letters by which each pair would overlap
    if its alignment ran on to their ends. No gap may follow straight after a gap.

    The lanes have the type of `table`. Its last two letters are the unknown one, and the padding of
    shorter targets.
    """
    step, unknown, height = lanes(table), len(table) - 2, 0
    for query in queries:
        height = max(height, starts[query + 1] - starts[query])
    row_tops = np.empty(height * step, table.dtype)
    scores = np.empty((len(queries), len(targets)), np.int64)
    overlaps = np.empty_like(scores)
    for first in range(0, len(targets), step):
        group = targets[first : first + step]
        profile = lay_out_profile(codes, starts, group, table)
        rows = np.empty((3, profile.shape[1]), table.dtype)
        for q, query in enumerate(queries):
            ours = codes[starts[query] : starts[query + 1]]
            _score_query(ours, profile, gap_open, extend, rows, row_tops)
            for lane, target in enumerate(group):
                theirs = codes[starts[target] : starts[target + 1]]
                score, i, rest_i = _peak(row_tops, lane, len(ours), ours, unknown)
                _, j, rest_j = _peak(rows[TOP], lane, len(theirs), theirs, unknown)
                scores[q, first + lane] = score
                overlaps[q, first + lane] = min(i, j) + min(rest_i, rest_j)
    return scores, overlaps
