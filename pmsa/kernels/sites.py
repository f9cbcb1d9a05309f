"""Passes over all the residues of a finished alignment, for `model.indel_sites`.

All rows lie one after another in `codes`, from their `starts`, and `columns` has the column of each
residue.
"""

import numpy as np

from pmsa.compiling.jit import helper, kernel
from pmsa.core.arrays import Array
from pmsa.kernels.similarity import scramble


@kernel
def count_letters(codes: Array, columns: Array, counts: Array) -> None:
    """Add each residue to counts[column, code]."""
    for residue, column in enumerate(columns):
        counts[column, codes[residue]] += 1


@kernel
def mark_regions(
    columns: Array, starts: Array, core: tuple[int, int], margin: int, reach: int, edges: Array
) -> None:
    """Add 1 to `edges` where the region around each gap begins, and take 1 off where it ends.

    A region is a gap and `margin` columns on each side. It is widened by `reach` times the gap's
    length, but not beyond the first and the last column of the `core`.
    """
    for row in range(len(starts) - 1):
        for residue in range(starts[row] + 1, starts[row + 1]):
            left, right = columns[residue - 1], columns[residue] + 1
            if right > left + 2:
                wide = reach * (right - left)
                left = min(left, max(left - wide, core[0] + margin)) - margin
                right = max(right, min(right + wide, core[1] - margin)) + margin
                edges[max(left, 0)] += 1
                edges[min(right, len(edges) - 1)] -= 1


@helper
def _slot_of(table: Array, bits: int, codes: Array, columns: Array, first: int, k: int) -> int:
    """Where a word is, or would go, among words with their first and last columns."""
    key = np.int64(columns[first]) << 32 | columns[first + k - 1]
    for residue in range(first, first + k):
        key = 37 * key + codes[residue]
    slot = scramble(key, bits)
    while table[slot] >= 0:
        other = table[slot]
        is_same = (
            columns[other] == columns[first] and columns[other + k - 1] == columns[first + k - 1]
        )
        for step in range(k * is_same):
            is_same &= codes[other + step] == codes[first + step]
        if is_same:
            break
        slot = (slot + 1) & (len(table) - 1)
    return slot


@kernel
def share_words(
    codes: Array, columns: Array, starts: Array, counts: Array, is_known: Array, k: int
) -> None:
    """Give the copies of a word of k known letters the same columns, if they share their ends.

    They take those of the copy whose letters agree best with the `counts` of `count_letters`.
    """
    gapped, bits = 0, 1
    for first in range(len(columns) - k + 1):
        gapped += columns[first + k - 1] - columns[first] >= k  # a word with no gap has no choice
    while 1 << bits < 3 * gapped // 2 + 1:
        bits += 1
    table = np.full(1 << bits, -1, np.int32)  # the first residue of each word's best copy
    for is_moving in False, True:
        for row in range(len(starts) - 1):
            known = 0
            for last in range(starts[row], starts[row + 1]):
                known, first = (known + 1) * is_known[codes[last]], last + 1 - k
                if known < k or columns[last] - columns[first] < k:
                    continue
                slot = _slot_of(table, bits, codes, columns, first, k)
                best, gain = table[slot], 0
                for step in range(k * (best >= 0)):
                    code = codes[first + step]
                    gain += counts[columns[best + step], code] - counts[columns[first + step], code]
                if not is_moving and (best < 0 or gain < 0):
                    table[slot] = first
                for step in range(k * (is_moving and gain > 0)):
                    columns[first + step] = columns[best + step]
