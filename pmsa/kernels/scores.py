"""Gotoh scores of many pairs at once: one target sequence in each vector lane."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.kernels.jit import helper, kernel
from pmsa.kernels.vector import Vector, lanes, load, maximum, splat, store


@helper
def _cell(diagonal: Vector, up: Vector, left: Vector, gap_open: Vector) -> tuple[Vector, ...]:
    """One cell: its best score, and the gap scores that it passes down and to the right."""
    best = maximum(maximum(diagonal, up), left)
    opened = best - gap_open
    return best, maximum(up, opened), maximum(left, opened)


@kernel
def lay_out_targets(codes: Array, starts: Array, targets: Array, table: Array, out: Array) -> None:
    """Fill out[letter, position, lane] with the score of `letter` against each lane's residue."""
    for letter in range(len(table)):
        for lane, target in enumerate(targets):
            for position in range(starts[target + 1] - starts[target]):
                out[letter, position, lane] = table[letter, codes[starts[target] + position]]


@kernel
def score_queries(
    codes: Array, starts: Array, queries: Array, profile: Array, lengths: Array, gaps: Array
) -> Array:
    """Global affine scores, shape (queries, lanes), of each query against the laid-out targets.

    `gaps` is (open, extend, open at an end, extend at an end). Cell (i, j) is stored plus
    (i + j) * extend, which makes extending a gap free and saves a quarter of the arithmetic;
    `profile` must therefore hold the substitution scores plus 2 * extend.
    """
    gap_open, extend, end_open, end_extend = gaps[0], gaps[1], gaps[2], gaps[3]
    end_gain = extend - end_extend
    width = profile.shape[1]
    opening = splat(profile, gap_open)
    best = np.empty((width, lanes(profile)), profile.dtype)
    down = np.empty((width, lanes(profile)), profile.dtype)
    scores = np.empty((len(queries), len(lengths)), np.int64)

    for q, query in enumerate(queries):
        first, height = starts[query], starts[query + 1] - starts[query]
        for j in range(width):
            border = splat(profile, (j + 1) * end_gain - end_open)
            store(best, (j, 0), border)
            store(down, (j, 0), border - opening)
        for lane, length in enumerate(lengths):
            scores[q, lane] = (length + height) * end_gain - 2 * end_open

        for i in range(height):
            letter = codes[first + i]
            diagonal = splat(profile, i * end_gain - end_open if i else 0)
            right = splat(profile, (i + 1) * end_gain - end_open) - opening
            for j in range(width):
                matched = diagonal + load(profile, (letter, j, 0))
                diagonal = load(best, (j, 0))
                cell, below, right = _cell(matched, load(down, (j, 0)), right, opening)
                store(best, (j, 0), cell)
                store(down, (j, 0), below)
            # The rest of the query may hang over the end of a target.
            overhang = (height - 1 - i) * end_gain - end_open if i < height - 1 else 0
            for lane, length in enumerate(lengths):
                scores[q, lane] = max(scores[q, lane], best[length - 1, lane] + overhang)

        for lane, length in enumerate(lengths):
            score = scores[q, lane]
            for j in range(length - 1):
                score = max(score, best[j, lane] + (length - 1 - j) * end_gain - end_open)
            scores[q, lane] = score - (length + height) * extend
    return scores
