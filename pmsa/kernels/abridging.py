"""Finding the stretches where two long profiles match so clearly that they need no aligning."""

import numpy as np

from pmsa.compiling.jit import helper, kernel
from pmsa.core.arrays import Array
from pmsa.kernels.profiles import BEGINS, ENDS, FILLED


@kernel
def consensus(counts: Array, plain_index: Array, unknown: int) -> tuple[Array, Array]:
    """The consensus sequence of a profile, as plain codes, and the column of each of its letters.

    A column gives its unambiguous letter of greatest weight, or `unknown` if it has none. It is
    left out if most of the rows that span it have a gap, so that a rare insertion breaks no k-mer.
    """
    codes, columns = np.empty(len(counts), np.uint8), np.empty(len(counts), np.int64)
    length = spanning = 0
    for column in range(len(counts)):
        codes[length], columns[length], heaviest = unknown, column, 0
        for letter, code in enumerate(plain_index):
            if code != unknown and counts[column, letter] > heaviest:
                codes[length], heaviest = code, counts[column, letter]
        spanning += counts[column, BEGINS]
        length += 2 * counts[column, FILLED] >= spanning
        spanning -= counts[column, ENDS]
    return codes[:length], columns[:length]


@helper
def _is_inner(counts: Array, column: int) -> bool:
    """Whether no row begins or ends between this column and the one before it."""
    return counts[column - 1, ENDS] == 0 and counts[column, BEGINS] == 0


@kernel
def settled_stretches(chain: Array, a: Array, b: Array, spacing: int, margin: int) -> Array:
    """The stretches of two profiles that can be matched column for column, with no gaps.

    `chain` holds the anchors (i, j), and `a` and `b` are the profiles' counts. A stretch is a run
    of anchors on one diagonal, at most `spacing` columns apart, in which no row begins or ends.
    Each is returned as its first column in A, its first column in B and its length, after `margin`
    columns are trimmed from both ends.
    """
    stretches = np.empty((len(a) // (2 * margin) + 1, 3), np.int64)
    count = first = 0
    for k in range(1, len(chain) + 1):
        i, j = chain[k - 1, 0], chain[k - 1, 1]
        goes_on = k < len(chain) and chain[k, 1] - j == chain[k, 0] - i <= spacing
        for step in range(1, chain[k, 0] - i + 1 if goes_on else 0):
            goes_on = goes_on and _is_inner(a, i + step) and _is_inner(b, j + step)
        if not goes_on:
            stretches[count, 0], stretches[count, 1] = (
                chain[first, 0] + margin,
                chain[first, 1] + margin,
            )
            stretches[count, 2] = i - chain[first, 0] - 2 * margin
            count, first = count + (stretches[count, 2] > 0), k
    return stretches[:count]
