"""Sliding a row's gaps through a repeat."""

import numpy as np

from pmsa.compiling.jit import helper, kernel
from pmsa.core.arrays import Array


@helper
def _best_slide(
    codes: Array, columns: Array, counts: Array, commonest: Array, first: int, step: int, jump: int
) -> tuple[int, int]:
    """How many residues should cross a gap by `jump` columns, and the equal pairs that this gains.

    They are taken from `first` on, in the direction of `step`. Each must leave a column of its own
    letter, and come to one.
    """
    best = best_gain = gain = 0
    residue = first
    while 0 < residue < len(codes) - 1:
        letter, old = codes[residue], columns[residue]
        is_adjacent = old == columns[first] + residue - first
        if not is_adjacent or commonest[old] != letter or commonest[old + jump] != letter:
            break
        # A column that an earlier residue has left no longer holds this row.
        gain += counts[old + jump, letter] - (abs(residue - first) >= abs(jump))
        gain -= counts[old, letter] - 1
        residue += step
        if gain > best_gain:
            best, best_gain = abs(residue - first), gain
    return best, best_gain


@kernel
def slide_gaps(codes: Array, columns: Array, counts: Array, commonest: Array) -> bool:
    """Slide each gap of a row to where most rows agree. Changes `columns` and `counts`."""
    has_moved = False
    for after in range(1, len(codes)):
        size = np.int64(columns[after] - columns[after - 1] - 1)
        if not size:
            continue
        left = _best_slide(codes, columns, counts, commonest, after - 1, np.int64(-1), size)
        right = _best_slide(codes, columns, counts, commonest, after, np.int64(1), -size)
        start, end, jump = after - left[0], after, size
        if right[1] > left[1]:
            start, end, jump = after, after + right[0], -size
        for residue in range(start, end):
            counts[columns[residue], codes[residue]] -= 1
            columns[residue] += jump
            counts[columns[residue], codes[residue]] += 1
            has_moved = True
    return has_moved
