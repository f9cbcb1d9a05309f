"""Comparing rows letter by letter, with no gaps of its own."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.runtime.jit import kernel

NOT_COUNTED = 255


@kernel
def count_mismatches(pattern: Array, text: Array, most: int) -> Array:
    """The mismatches of `pattern` at each offset of `text`, counted no further than most + 1."""
    counts = np.zeros(max(len(text) - len(pattern) + 1, 0), np.int64)
    for offset in range(len(counts)):
        for k in range(len(pattern)):
            counts[offset] += pattern[k] != text[offset + k]
            if counts[offset] > most:
                break
    return counts


@kernel
def add_identities(grid: Array, identical: Array, shared: Array) -> None:
    """For every two rows of fewer than 65,536 columns, add those that are equal and both filled."""
    for a in range(len(grid)):
        for b in range(a + 1):
            equal = both = np.uint16(0)  # narrow sums let a vector hold many
            for column in range(grid.shape[1]):
                ours, theirs = grid[a, column], grid[b, column]
                is_filled = (ours != NOT_COUNTED) & (theirs != NOT_COUNTED)
                both = np.uint16(both + is_filled)
                equal = np.uint16(equal + (is_filled & (ours == theirs)))
            identical[a, b] = identical[b, a] = identical[a, b] + equal
            shared[a, b] = shared[b, a] = shared[a, b] + both
