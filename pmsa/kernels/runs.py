"""Finding the gapless runs in which a long DNA sequence is nearly identical to a reference.

As in BLAST, a shared word seeds a run, which is extended both ways until its score drops too far.
Both sequences are plain codes, where 4 is an unknown base.
"""

import numpy as np

from pmsa.compiling.jit import helper, kernel
from pmsa.core.arrays import Array

WORD = 16  # bases, at two bits each
EMPTY, REPEATED = -1, -2
MISMATCH = 6  # the cost of a mismatch; a match scores 1
# The X-drop: extension stops this far below its best score. Three mismatches in a row still pass.
LARGEST_DROP = 20


@helper
def _place_of(words: Array, word: int) -> int:
    """Where a word is, or would go, in a hash table whose size is a power of two."""
    place = (word * 0x1E3779B1 >> 16) & (len(words) - 1)
    while words[place] != word and words[place] != EMPTY:
        place = (place + 1) & (len(words) - 1)
    return place


@kernel
def index_words(reference: Array, words: Array, ends: Array) -> None:
    """Index the reference's words in a hash table, whose arrays must start filled with EMPTY.

    `words` gets each word, and `ends` the position of its last base, or REPEATED if the word occurs
    more than once.
    """
    word = known = 0
    for position, base in enumerate(reference):
        word, known = (word << 2 | base & 3) & ((1 << 2 * WORD) - 1), (known + 1) * (base < 4)
        if known >= WORD:
            place = _place_of(words, word)
            ends[place] = position if words[place] == EMPTY else REPEATED
            words[place] = word


@helper
def _extend(row: Array, reference: Array, i: int, j: int, step: int, most: int) -> int:
    """How many bases a run extends from row[i] and reference[j], up to `most`.

    `step` is 1 to go right and -1 to go left.
    """
    score = best = reach = 0
    for k in range(most):
        ours, theirs = row[i + step * k], reference[j + step * k]
        if ours < 4 and theirs < 4:
            score += 1 if ours == theirs else -MISMATCH
            if score > best:
                best, reach = score, k + 1
            elif score < best - LARGEST_DROP:
                return reach
    # If the row ends here, take in its trailing unknown bases or one last mismatch too, so that no
    # tiny piece is left over to align.
    is_end = not 0 <= i + step * most < len(row)
    return most if is_end and score >= best - MISMATCH else reach


@kernel
def find_runs(row: Array, reference: Array, words: Array, ends: Array, shortest: int) -> Array:
    """The runs of at least `shortest` bases, as (start in row, start in reference, length).

    `words` and `ends` come from `index_words`. Runs are in order in both sequences and do not
    overlap.
    """
    runs, count = np.empty((len(row) // shortest + 1, 3), np.int64), 0
    i = word = known = done_i = done_j = 0
    while i < len(row):
        word, known = (word << 2 | row[i] & 3) & ((1 << 2 * WORD) - 1), (known + 1) * (row[i] < 4)
        j = ends[_place_of(words, word)] if known >= WORD else EMPTY
        if j >= done_j + WORD - 1:
            back = _extend(row, reference, i, j, np.int64(-1), min(i - done_i, j - done_j) + 1) - 1
            room = min(len(row) - i, len(reference) - j)
            ahead = _extend(row, reference, i, j, np.int64(1), room)
            if back + ahead >= shortest:
                runs[count, 0], runs[count, 1], runs[count, 2] = i - back, j - back, back + ahead
                count, done_i, done_j = count + 1, i + ahead, j + ahead
                i, known = done_i - 1, 0
        i += 1
    return runs[:count]
