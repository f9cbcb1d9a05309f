"""Profiles as arrays: count them, join two along a path, and find their columns again.

A profile's `counts` has a row per column of the alignment. The row holds the summed weight of the
sequences with each letter there, then the fields below.
"""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.pairwise.paths.lattice import LEFT, MATCH, UP
from pmsa.runtime.jit import brief_kernel, helper

# Each field is the summed weight of the sequences that have:
#   FILLED    a residue in this column
#   UNBROKEN  a residue in both this column and the previous one
#   BEGINS    their first residue in this column
#   ENDS      their last residue in this column
FILLED, UNBROKEN, BEGINS, ENDS = -4, -3, -2, -1
EXTRA_FIELDS = 4


@brief_kernel
def count_rows(
    codes: Array, starts: Array, members: Array, columns: Array, weights: Array, counts: Array
) -> None:
    """Add the sequences `members` to `counts`.

    `columns` holds the column of each of their residues, one member after another.
    """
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
    """Add one profile's counts to the merged ones. The move `skipped` puts a gap in it."""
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
    """The counts of the profile made by aligning profiles `a` and `b` along the path `moves`."""
    counts = np.zeros((len(moves), a.shape[1]), a.dtype)
    _add_side(counts, a, moves, LEFT)
    _add_side(counts, b, moves, UP)
    return counts


@brief_kernel
def split_columns(columns: Array, moves: Array) -> tuple[Array, Array]:
    """Given the final column of each column of a merged profile, the same for its two parts."""
    a, b = np.empty(len(moves), np.int32), np.empty(len(moves), np.int32)
    i = j = 0
    for column, move in enumerate(moves):
        a[i] = b[j] = columns[column]
        i, j = i + (move != LEFT), j + (move != UP)
    return a[:i], b[:j]


@brief_kernel
def moves_between(a: Array, b: Array) -> tuple[Array, Array]:
    """The path that an existing alignment implies between two groups of its rows.

    `a` and `b` are the sorted columns in which each group has residues. Returns the moves, and the
    column of the alignment for each move.
    """
    moves = np.empty(len(a) + len(b), np.uint8)
    columns = np.empty(len(a) + len(b), np.int32)
    i = j = 0
    for step in range(len(moves)):
        if i == len(a) and j == len(b):
            return moves[:step], columns[:step]
        if j == len(b) or (i < len(a) and a[i] < b[j]):
            move = UP
        elif i == len(a) or b[j] < a[i]:
            move = LEFT
        else:
            move = MATCH
        moves[step] = move
        columns[step] = b[j] if move == LEFT else a[i]
        i, j = i + (move != LEFT), j + (move != UP)
    return moves, columns


@brief_kernel
def fill_slots(row: Array, letters: Array, slots: Array) -> Array:
    """Put each letter whose slot is 2c + 1 in row[c].

    The others are insertions. Returns the first and the end letter of each.
    """
    inserted = np.empty((len(letters), 2), np.int32)
    count = 0
    for k, slot in enumerate(slots):
        if slot & 1:
            row[np.uint64(slot >> 1)] = letters[k]
        elif k and slot == slots[k - 1]:
            inserted[count - 1, 1] = k + 1
        else:
            inserted[count, 0] = k
            inserted[count, 1] = k + 1
            count = count + 1
    return inserted[:count]
