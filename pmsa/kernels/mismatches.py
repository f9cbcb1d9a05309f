"""Finding a pattern with a few mismatches."""

import numpy as np

from pmsa.compiling.jit import kernel
from pmsa.core.arrays import Array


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
