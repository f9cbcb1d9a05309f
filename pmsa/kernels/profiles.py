"""Profiles as arrays: count them, join two along a path, and price them for the lattice.

A profile's `counts` has a row per column of the alignment. The row holds the summed weight of the
sequences with each letter there, then the fields below.
"""

import numpy as np

from pmsa.compiling.jit import brief_kernel, helper, kernel
from pmsa.compiling.vector import lanes, load, splat, store
from pmsa.core.arrays import Array
from pmsa.kernels.lattice import (
    CLOSE,
    EXTEND,
    EXTEND_SHARE,
    EXTEND_SUM,
    LEFT,
    OPEN,
    OPEN_SHARE,
    UP,
)

# The weight of the sequences that have a residue in this column and: (nothing more), one in the
# previous column too, none before it, none after it.
FILLED, UNBROKEN, BEGINS, ENDS = -4, -3, -2, -1
EXTRA_FIELDS = 4


@brief_kernel
def count_rows(
    codes: Array, starts: Array, members: Array, columns: Array, weights: Array, counts: Array
) -> None:
    """Add the sequences `members`, whose residues lie one after another in `columns`."""
    position = 0
    for member in members:
        weight, previous = weights[member], -2
        for residue in range(starts[member], starts[member + 1]):
            column = columns[position]
            counts[column, codes[residue]] += weight
            counts[column, FILLED] += weight
            counts[column, UNBROKEN] += weight * (column == previous + 1)
            counts[column, BEGINS] += weight * (residue == starts[member])
            counts[column, ENDS] += weight * (residue == starts[member + 1] - 1)
            position, previous = position + 1, column


@helper
def _add_side(counts: Array, side: Array, moves: Array, skipped: int) -> None:
    source = 0
    for column, move in enumerate(moves):
        if move != skipped:
            for field in range(counts.shape[1]):
                counts[column, field] += side[source, field]
            if column > 0 and moves[column - 1] == skipped:
                counts[column, UNBROKEN] -= side[source, UNBROKEN]
            source += 1


@brief_kernel
def join_counts(a: Array, b: Array, moves: Array) -> Array:
    """The counts of the profile that `moves` makes of two."""
    counts = np.zeros((len(moves), a.shape[1]), a.dtype)
    _add_side(counts, a, moves, LEFT)
    _add_side(counts, b, moves, UP)
    return counts


@helper
def _shrunk(weight: int, factor: float) -> int:
    return int(weight * factor + 0.5)


@brief_kernel
def price_gaps(
    counts: Array, weight: int, factor: float, costs: tuple[int, ...], gaps: Array
) -> None:
    """Fill one side's gap table, with all weights scaled by `factor`.

    `costs` is (open, extend, inner share, end share). A column's price counts its residues. A
    boundary's share counts the sequences that a gap there would hurt: those that already have a
    gap beside it open no new one, and those that have not begun or have ended pay the end rate.
    """
    gap_open, extend, inner, end = costs
    width, inside = len(counts), 0
    for boundary in range(width + 1):
        unbroken = edge = 0
        if boundary > 0:
            column = boundary - 1
            filled = max(_shrunk(counts[column, FILLED], factor), 1)
            gaps[CLOSE, boundary] = gap_open * filled // 2
            gaps[OPEN, boundary] = gap_open * filled - gaps[CLOSE, boundary]
            gaps[EXTEND, boundary] = extend * filled
            gaps[EXTEND_SUM, boundary] = gaps[EXTEND_SUM, column] + extend * filled
            inside += counts[column, BEGINS] - counts[column, ENDS]
            edge += counts[column, ENDS]
        if boundary < width:
            unbroken = counts[boundary, UNBROKEN]
            edge += counts[boundary, BEGINS]
        gaps[OPEN_SHARE, boundary] = _shrunk(inner * unbroken + end * edge, factor)
        gaps[EXTEND_SHARE, boundary] = _shrunk(inner * inside + end * (weight - inside), factor)


@brief_kernel
def score_terms(
    a: Array, b: Array, factors: tuple[float, float], matrix: Array, table: Array
) -> tuple[Array, Array]:
    """Sum-of-pairs column scores in the lattice's form: returns A's terms and fills B's `table`."""
    letters = len(matrix)
    term_starts = np.zeros(len(a) + 1, np.int64)
    terms = np.empty((len(a) * letters, 2), table.dtype)
    count = 0
    for column in range(len(a)):
        for letter in range(letters):
            terms[count, 0], terms[count, 1] = letter, _shrunk(a[column, letter], factors[0])
            count += terms[count, 1] > 0
        term_starts[column + 1] = count = max(count, term_starts[column] + 1)

    by_letter = np.zeros(table.shape, table.dtype)
    for column in range(len(b)):
        for letter in range(letters):
            by_letter[letter, column + 1] = _shrunk(b[column, letter], factors[1])
    for letter in range(letters):
        for j in range(0, table.shape[1], lanes(table)):
            total = splat(table, 0)
            for other in range(letters):
                total = total + matrix[letter, other] * load(by_letter, (other, j))
            store(table, (letter, j), total)
    return term_starts, terms


@brief_kernel
def split_columns(columns: Array, moves: Array) -> tuple[Array, Array]:
    """Given where each column of a merged profile ends up, where do those of its two sides?"""
    a, b = np.empty(len(moves), np.int32), np.empty(len(moves), np.int32)
    i = j = 0
    for column, move in enumerate(moves):
        a[i] = b[j] = columns[column]
        i, j = i + (move != LEFT), j + (move != UP)
    return a[:i], b[:j]


@brief_kernel
def moves_between(a: Array, b: Array) -> tuple[Array, Array]:
    """The path between two groups that fill these columns of one alignment, and all its columns."""
    moves, columns = np.empty(len(a) + len(b), np.uint8), np.empty(len(a) + len(b), np.int32)
    i = j = 0
    for step in range(len(moves)):
        if i == len(a) and j == len(b):
            return moves[:step], columns[:step]
        move = UP if j == len(b) else LEFT if i == len(a) or b[j] < a[i] else UP * (a[i] < b[j])
        moves[step], columns[step] = move, b[j] if move == LEFT else a[i]
        i, j = i + (move != LEFT), j + (move != UP)
    return moves, columns


@kernel
def consensus(counts: Array, plain_index: Array, unknown: int) -> Array:
    """The plain code of each column's heaviest unambiguous letter, or `unknown`."""
    codes = np.empty(len(counts), np.uint8)
    for column in range(len(counts)):
        codes[column], heaviest = unknown, 0
        for letter, code in enumerate(plain_index):
            if code != unknown and counts[column, letter] > heaviest:
                codes[column], heaviest = code, counts[column, letter]
    return codes


@helper
def _is_plain(counts: Array, column: int) -> bool:
    """Whether the same rows fill this column and the one before it."""
    return counts[column - 1, FILLED] == counts[column, UNBROKEN] == counts[column, FILLED]


@kernel
def settled_stretches(chain: Array, a: Array, b: Array, spacing: int, margin: int) -> Array:
    """Runs of anchors on one diagonal, at most `spacing` apart, with no gap or end in any row.

    Each is its first column in A and in B, and its length, with `margin` left out at both ends.
    """
    stretches = np.empty((len(a) // (2 * margin) + 1, 3), np.int64)
    count = first = 0
    for k in range(1, len(chain) + 1):
        i, j = chain[k - 1, 0], chain[k - 1, 1]
        goes_on = k < len(chain) and chain[k, 1] - j == chain[k, 0] - i <= spacing
        for step in range(1, chain[k, 0] - i + 1 if goes_on else 0):
            goes_on = goes_on and _is_plain(a, i + step) and _is_plain(b, j + step)
        if not goes_on:
            stretches[count, 0], stretches[count, 1] = (
                chain[first, 0] + margin,
                chain[first, 1] + margin,
            )
            stretches[count, 2] = i - chain[first, 0] - 2 * margin
            count, first = count + (stretches[count, 2] > 0), k
    return stretches[:count]
