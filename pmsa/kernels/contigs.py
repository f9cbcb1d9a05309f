"""Laying rows that overlap without a gap on top of each other, as an assembler lays reads.

All contigs lie in one array of plain codes, each with room to grow at both ends. A row's *place* is
the index there of its first residue.
"""

import numpy as np

from pmsa.compiling.jit import helper, kernel
from pmsa.core.arrays import Array
from pmsa.kernels.runs import WORD_BITS, run_length, with_letter
from pmsa.kernels.similarity import scramble

FIRST, END, LOWEST, HIGHEST = range(4)  # a contig's letters, and the limits of its room
CONTIG, PLACE = range(2)
NO_CONTIG = -1


@helper
def _list_words(row: Array, letters: int, one_in: int, slots: int, words: Array) -> int:
    """Write the slot and the last position of a sample of the row's words. Gives their number."""
    word = known = count = 0
    for position, code in enumerate(row):
        word, known = with_letter(word, known, code, letters)
        hashed = scramble(word, 40)
        words[count, 0], words[count, 1] = hashed & (slots - 1), position
        count += (known >= WORD_BITS) & (hashed * one_in < 1 << 40)
    return count


@helper
def _fit(row: Array, contig: Array, i: int, j: int, scores: tuple[int, int, int]) -> int:
    """The number of equal letters, if a run through (i, j) reaches an end both ways. Else 0."""
    before, after = min(i, j), min(len(row) - i, len(contig) - j)
    if run_length(row, contig, (i, j, 1), after, scores) < after:
        return 0
    if run_length(row, contig, (i, j, -1), before + 1, scores) <= before:
        return 0
    same = 0
    for k in range(before + after):
        same += row[np.uint64(i - before + k)] == contig[np.uint64(j - before + k)]
    return same


@helper
def _remember(seen: Array, slot: int, contig: int, place: int) -> None:
    """Put a word's contig at the front of its slot. The one unused for longest makes way."""
    rank = 0
    while rank < seen.shape[1] - 1 and seen[slot, rank, CONTIG] != contig:
        rank += 1
    for k in range(rank, 0, -1):
        seen[slot, k, CONTIG] = seen[slot, k - 1, CONTIG]
        seen[slot, k, PLACE] = seen[slot, k - 1, PLACE]
    seen[slot, 0, CONTIG], seen[slot, 0, PLACE] = contig, place


@kernel
def lay_rows(
    rows: tuple[Array, Array, Array],
    order: Array,
    scores: tuple[int, int, int],
    shares: tuple[int, int],
    seen: Array,
    laid: Array,
) -> tuple[Array, Array, Array]:
    """Lay each row in `order`, longest first, on the contig that it fits best, or on a new one.

    `rows` is the codes, starts and plain index of an `Encoded`. `scores` are as in `find_runs`.
    `shares` is (one word in so many is used, a contig may grow at each end by one part in so many).
    `seen` is a hash table of words, of shape (slots, a few, 2), and starts filled with NO_CONTIG.
    The contigs' letters are written to `laid`.

    Returns each contig's bounds, each row's contig and place, and the share of each row's letters
    that differ from its contig's.
    """
    (codes, starts, plain_index), (one_in, parts), unknown = rows, shares, scores[0]
    bounds, found = np.empty((len(order), 4), np.int64), np.empty((len(starts) - 1, 2), np.int64)
    longest, differing = starts[order[0] + 1] - starts[order[0]], np.empty(len(found))
    plain, words = np.empty(longest, np.uint8), np.empty((longest + 1, 2), np.int64)
    tried_for, contigs, used = np.empty(len(order), np.int64), 0, 0
    for member in order:
        row = plain[: starts[member + 1] - starts[member]]
        for k, code in enumerate(codes[starts[member] : starts[member + 1]]):
            row[np.uint64(k)] = plain_index[code]
        count = _list_words(row, unknown, one_in, len(seen), words)
        best, chosen, place = 0, contigs, used + len(row) // parts
        for k in range(count):
            slot, i = words[k, 0], words[k, 1]
            for rank in range(seen.shape[1]):
                contig = seen[slot, rank, CONTIG]
                if contig == NO_CONTIG or tried_for[contig] == member:
                    continue
                tried_for[contig], first = member, bounds[contig, FIRST]
                start = bounds[contig, LOWEST] + seen[slot, rank, PLACE] - i
                if bounds[contig, LOWEST] <= start <= bounds[contig, HIGHEST] - len(row):
                    letters = laid[first : bounds[contig, END]]
                    same = _fit(row, letters, i, start + i - first, scores)
                    if same > best:
                        best, chosen, place = same, contig, start
        if chosen == contigs:
            bounds[chosen, FIRST] = bounds[chosen, END] = place
            bounds[chosen, LOWEST], bounds[chosen, HIGHEST] = used, 2 * place - used + len(row)
            for k in range(used, bounds[chosen, HIGHEST]):
                laid[k] = unknown
            tried_for[chosen], contigs, used = member, contigs + 1, bounds[chosen, HIGHEST]

        # The row gives the contig the letters that it lacks: past its ends, and under a run of N.
        under, different = laid[place : place + len(row)], 0
        for k in range(len(row)):
            under[k] = row[k] if under[k] == unknown else under[k]
            different += (row[k] != under[k]) & (row[k] != unknown)
        bounds[chosen, FIRST] = min(bounds[chosen, FIRST], place)
        bounds[chosen, END] = max(bounds[chosen, END], place + len(row))
        for k in range(count):
            _remember(seen, words[k, 0], chosen, place - bounds[chosen, LOWEST] + words[k, 1])
        found[member, CONTIG], found[member, PLACE] = chosen, place
        differing[member] = different / len(row)
    return bounds[:contigs], found, differing
