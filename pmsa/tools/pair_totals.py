"""Counting what all the pairs of an alignment's rows hold, without going through the pairs.

The letters that face each other follow from each column's counts. A run of gaps in one row is one
gap against every row that has a residue somewhere along it, so those rows are counted instead.
"""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.runtime.jit import kernel


@kernel
def letter_pairs(counts: Array, letters: int) -> Array:
    """How often letter a shares a column with letter b of another row, for each a <= b.

    `counts` holds the number of each letter in each column, as a profile's do.
    """
    pairs = np.zeros((letters, letters), np.int64)
    for column in range(len(counts)):
        for a in range(letters):
            count = np.int64(counts[column, a])
            if count:
                pairs[a, a] += count * (count - 1) // 2
                for b in range(a + 1, letters):
                    pairs[a, b] += count * counts[column, b]
    return pairs


@kernel
def facing_gaps(starts: Array, ends: Array, filled: Array) -> Array:
    """The gaps in all pairs of rows: their number and their residues, inside and then at an end.

    The runs of gaps cover the columns from `starts` to before `ends`, and are sorted by those two.
    `filled` is the number of residues in each column.
    """
    width = len(filled)
    totals = np.zeros((2, 2), np.int64)
    resuming = np.zeros(width + 1, np.int64)  # how many of the earlier runs end at each column
    for run in range(len(starts)):
        start, end = starts[run], ends[run]
        # A row faces this run if it fills the first column, or if its own gap there ends sooner.
        rows = residues = filled[start]
        for column in range(start + 1, end):
            rows += resuming[column]
            residues += filled[column]
        at_end = int(start == 0 or end == width)
        totals[at_end, 0] += rows
        totals[at_end, 1] += residues
        resuming[end] += 1
    return totals
