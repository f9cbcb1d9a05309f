"""Longest common subsequences, by the bit-parallel method of Allison and Dix (1986)."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.pairwise.lanes import longest_of
from pmsa.runtime.jit import kernel
from pmsa.runtime.vector import REGISTER_BYTES, count_bits, load, store

LCS_LANES = 4 * REGISTER_BYTES // 8  # targets at once; four registers give independent work
WORD_BITS = 63  # columns in a 64-bit word, whose top bit catches the carry of an addition
WORD_MASK = (1 << WORD_BITS) - 1


@kernel
def lcs_lengths(codes: Array, starts: Array, letters: int, targets: Array, queries: Array) -> Array:
    """The length of the longest common subsequence of each query and up to LCS_LANES targets.

    This is the bit-parallel algorithm, with one row of the matrix held as a bit vector V. Bit j is
    0 where the LCS grows at column j of the target. With M the columns that hold the query's next
    letter, the next row is V' = (V + (V & M)) | (V & ~M). Codes of `letters` or more are ambiguous
    and match nothing.
    """
    words = -(-longest_of(starts, targets) // WORD_BITS)
    longest = longest_of(starts, queries)
    masks = np.zeros((words, letters + 1, LCS_LANES), np.int64)
    for lane, target in enumerate(targets):
        for j in range(starts[target + 1] - starts[target]):
            letter = codes[starts[target] + j]
            if letter < letters:
                masks[j // WORD_BITS, letter, lane] |= 1 << (j % WORD_BITS)

    carries = np.zeros((longest + 1, LCS_LANES), np.int64)
    lengths = np.zeros((len(queries), len(targets)), np.int32)
    for q, query in enumerate(queries):
        first = starts[query]
        height = starts[query + 1] - starts[query]
        for word in range(words):
            row = load(carries, (longest, 0), LCS_LANES) | WORD_MASK
            for i in range(height):
                matched = row & load(masks, (word, codes[first + i], 0), LCS_LANES)
                total = row + matched
                if word > 0:
                    total = total + load(carries, (i, 0), LCS_LANES)
                store(carries, (i, 0), total >> WORD_BITS)
                row = (total & WORD_MASK) | (row ^ matched)
            store(carries, (longest, 0), row)
            for lane in range(len(targets)):
                lengths[q, lane] += WORD_BITS - count_bits(carries[longest, lane])
    return lengths
