"""Finding the gapless runs in which a long sequence is nearly identical to a reference.

As in BLAST, a shared word seeds a run, which is extended both ways until its score drops too far.
Both sequences are plain codes, and either may be the consensus of a profile.
"""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.progressive.profile_counts import BEGINS, ENDS, FILLED
from pmsa.runtime.jit import helper, kernel
from pmsa.runtime.vector import lanes, lanes_above, load, splat

EMPTY, REPEATED = -1, -2
BARRIER = 255  # a code that no run may hold
WORD_BITS = 32  # a word has 16 bases, or 6 amino acids
MOST_PASSED = 64  # a chain of runs passes over at most this many in a row


@kernel
def consensus_codes(counts: Array, plain_index: Array, unknown: int) -> tuple[Array, Array]:
    """The consensus sequence of a profile, as plain codes, and the column of each of its letters.

    A column gives its unambiguous letter of greatest weight, or `unknown` if it has none. It is
    left out if most of the rows that span it have a gap, so that a rare insertion breaks no k-mer.
    """
    codes = np.empty(len(counts), np.uint8)
    columns = np.empty(len(counts), np.int64)
    length = spanning = 0
    for column in range(len(counts)):
        # The weight, and below it the letter's place, so that a maximum needs no branch.
        heaviest = 0
        for letter, code in enumerate(plain_index):
            weight = counts[column, letter] if code != unknown else 0
            heaviest = max(heaviest, weight << 8 | 255 - letter)
        codes[length] = plain_index[255 - (heaviest & 255)] if heaviest >> 8 else unknown
        columns[length] = column
        spanning += counts[column, BEGINS]
        if 2 * counts[column, FILLED] >= spanning:
            length += 1
        spanning -= counts[column, ENDS]
    return codes[:length], columns[:length]


@helper
def _place_of(words: Array, word: int) -> int:
    """Where a word is, or would go, in a hash table whose size is a power of two."""
    place = (word * 0x1E3779B1 >> 16) & (len(words) - 1)
    while words[place] != word and words[place] != EMPTY:
        place = (place + 1) & (len(words) - 1)
    return place


@helper
def with_letter(word: int, known: int, code: int, letters: int) -> tuple[int, int]:
    """The word after one more letter, and for how many bits it has had no unknown one."""
    bits = 2 if letters == 4 else 5
    letter_mask = (1 << bits) - 1
    word_mask = (1 << WORD_BITS) - 1
    word = (word << bits | code & letter_mask) & word_mask
    return word, known + bits if code < letters else 0


@kernel
def index_words(reference: Array, letters: int, table: Array) -> None:
    """Index the reference's words in a hash table, which must start filled with EMPTY.

    table[0] gets each word, and table[1] the position of its last letter, or REPEATED if the word
    occurs more than once.
    """
    word = known = 0
    for position, code in enumerate(reference):
        word, known = with_letter(word, known, code, letters)
        if known >= WORD_BITS:
            place = _place_of(table[0], word)
            table[1, place] = position if table[0, place] == EMPTY else REPEATED
            table[0, place] = word


@helper
def _count_identical(row: Array, reference: Array, i: int, j: int, most: int, letters: int) -> int:
    """How many known letters are the same from (i, j) on, in whole vectors and up to `most`."""
    count = 0
    zero = splat(row, 0)
    last_known = splat(row, letters - 1)
    while count + lanes(row) <= most:
        ours, theirs = load(row, i + count), load(reference, j + count)
        # Lanes are compared as signed numbers, so BARRIER's top bit is tested apart.
        if lanes_above((ours ^ theirs) & 127 | ours >> 7, zero) | lanes_above(ours, last_known):
            break
        count += lanes(row)
    return count


@helper
def run_length(
    row: Array, reference: Array, at: tuple[int, int, int], most: int, scores: tuple[int, int, int]
) -> int:
    """How many letters a run extends, up to `most`. `at` is (i, j, step), where step is 1 or -1."""
    (i, j, step), (letters, mismatch, largest_drop) = at, scores
    score = best = reach = k = 0
    while k < most:
        if step > 0 and score == best and k % lanes(row) == 0:
            same = _count_identical(row, reference, i + k, j + k, most - k - 1, letters)
            score = best = best + same
            reach = k + same if same else reach
            k = k + same
        ours, theirs = row[i + step * k], reference[j + step * k]
        if ours < letters and theirs < letters:
            score += 1 if ours == theirs else -mismatch
            if score > best:
                best, reach = score, k + 1
            elif score < best - largest_drop:
                return reach
        elif max(ours, theirs) == BARRIER:
            return reach
        k += 1
    # If either sequence ends here, take in the trailing unknown letters or one last mismatch too.
    is_end = not (0 <= i + step * most < len(row) and 0 <= j + step * most < len(reference))
    return most if is_end and score >= best - mismatch else reach


@kernel
def _best_chain(runs: Array, shortest: int) -> Array:
    """The runs, in order in both sequences, that cover the most. One that overlaps is shortened."""
    covered = np.zeros(len(runs) + 1, np.int64)
    before = np.full(len(runs), -1)
    last = -1
    for k in range(len(runs)):
        covered[k] = runs[k, 2]
        for other in range(max(k - MOST_PASSED, 0), k):
            own = min(runs[k, 2], runs[k, 1] + runs[k, 2] - runs[other, 1] - runs[other, 2])
            if own >= shortest and covered[other] + own > covered[k]:
                covered[k] = covered[other] + own
                before[k] = other
        last = k if covered[k] > covered[last] else last
    chain, first = np.empty_like(runs), len(runs)
    while last >= 0:
        first = first - 1
        own = covered[last] - covered[before[last]]
        for side in range(2):
            chain[first, side] = runs[last, side] + runs[last, 2] - own
        chain[first, 2], last = own, before[last]
    return chain[first:]


@kernel
def find_runs(
    row: Array, reference: Array, table: Array, scores: tuple[int, int, int], shortest: int
) -> Array:
    """The runs of at least `shortest` letters, as (start in row, start in reference, length).

    `table` comes from `index_words`. `scores` is the size of the alphabet, the cost of a mismatch
    where a match scores 1, and how far below its best score an extension stops. Runs are in order
    in both sequences and do not overlap.
    """
    runs = np.empty((len(row) // shortest + 1, 3), np.int64)
    count = 0
    i = word = known = done = 0
    while i < len(row):
        word, known = with_letter(word, known, row[i], scores[0])
        j = table[1, _place_of(table[0], word)] if known >= WORD_BITS else EMPTY
        if j >= 0:
            back = run_length(row, reference, (i, j, -1), min(i - done, j) + 1, scores) - 1
            ahead = run_length(
                row, reference, (i, j, 1), min(len(row) - i, len(reference) - j), scores
            )
            if back + ahead >= shortest:
                runs[count, 0], runs[count, 1], runs[count, 2] = i - back, j - back, back + ahead
                count, done = count + 1, i + ahead
                i, known = done - 1, 0
        i += 1
    return _best_chain(runs[:count], shortest)
