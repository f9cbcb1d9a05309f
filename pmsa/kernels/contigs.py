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
CONTIG, PLACE = range(2)  # of a word, or of a row
NO_CONTIG = -1
# Each contig notes the last row that was tried on it, that try's PLACE, and the row's tries so far.
MEMBER, TRIES = 0, 2
MOST_TRIES = 16  # a piece may fit several copies of a repeat, but a satellite has too many to try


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
def _best_place(
    member: int,
    row: Array,
    words: Array,
    tables: tuple[Array, Array],
    bounds: Array,
    laid: Array,
    scores: tuple[int, int, int],
) -> tuple[int, int]:
    """The contig and place where a row fits best, of those that its words suggest."""
    (seen, tried), best, chosen, chosen_place = tables, 0, NO_CONTIG, 0
    for k in range(len(words)):
        slot, i = words[k, 0], words[k, 1]
        for rank in range(seen.shape[1]):
            contig = seen[slot, rank, CONTIG]
            if contig == NO_CONTIG:
                break
            place = bounds[contig, LOWEST] + seen[slot, rank, PLACE] - i
            tries = tried[contig, TRIES] if tried[contig, MEMBER] == member else 0
            is_new = tries == 0 or (tries < MOST_TRIES and place != tried[contig, PLACE])
            if is_new and bounds[contig, LOWEST] <= place <= bounds[contig, HIGHEST] - len(row):
                tried[contig, MEMBER], tried[contig, PLACE] = member, place
                tried[contig, TRIES], first = tries + 1, bounds[contig, FIRST]
                same = _fit(row, laid[first : bounds[contig, END]], i, place + i - first, scores)
                if same > best:
                    best, chosen, chosen_place = same, contig, place
    return chosen, chosen_place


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
    tried, contigs, used = np.full((len(order), 3), -1), 0, 0
    for member in order:
        row = plain[: starts[member + 1] - starts[member]]
        for k, code in enumerate(codes[starts[member] : starts[member + 1]]):
            row[np.uint64(k)] = plain_index[code]
        count = _list_words(row, unknown, one_in, len(seen), words)
        chosen, place = _best_place(member, row, words[:count], (seen, tried), bounds, laid, scores)
        if chosen == NO_CONTIG:
            chosen, place = contigs, used + len(row) // parts
            bounds[chosen, FIRST] = bounds[chosen, END] = place
            bounds[chosen, LOWEST], bounds[chosen, HIGHEST] = used, 2 * place - used + len(row)
            for k in range(used, bounds[chosen, HIGHEST]):
                laid[k] = unknown
            contigs, used = contigs + 1, bounds[chosen, HIGHEST]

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
