"""Sliding a row's gaps through a repeat."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.runtime.jit import helper, kernel

SIZES = 1 << 32  # a gap's key is its first column times this, plus its size


@helper
def _place_of(keys: Array, key: int) -> int:
    """Where a key is among the sorted `keys`, or -1."""
    low, high = 0, len(keys)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if keys[middle] < key else (low, middle)
    return low if low < len(keys) and keys[low] == key else -1


@kernel
def slide_gaps(codes: Array, columns: Array, commonest: Array, keys: Array, rows: Array) -> bool:
    """Slide each gap of a row to where most other rows have one of the same size.

    `rows` counts the rows that have the gap of each of the `keys`. It and `columns` are changed.
    A residue that crosses a gap must leave a column of its own letter, and come to one.
    """
    has_moved = False
    for after in range(1, len(codes)):
        start = np.int64(columns[after - 1] + 1)
        size = columns[after] - start
        now = _place_of(keys, start * SIZES + size) if size else -1
        if now < 0:
            continue
        rows[now] -= 1
        best, best_shift = now, 0
        for step in -1, 1:
            residue, shift = after + min(step, 0), step
            while 0 < residue < len(codes) - 1:
                letter, old = codes[residue], columns[residue]
                fits = commonest[old] == letter and commonest[old - step * size] == letter
                if not fits or columns[residue + step] != old + step:
                    break
                there = _place_of(keys, (start + shift) * SIZES + size)
                if there >= 0 and rows[there] > rows[best]:
                    best, best_shift = there, shift
                residue, shift = residue + step, shift + step
        rows[best] += 1
        for residue in range(after + min(best_shift, 0), after + max(best_shift, 0)):
            columns[residue] += size if best_shift < 0 else -size
            has_moved = True
    return has_moved
