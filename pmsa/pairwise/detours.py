"""Comparing how an alignment pairs two rows with how the two would pair alone.

A *pairing* of the sequences A and B, which are plain codes, has for each residue of A its partner
in B, or UNPAIRED. A *box* is (start in A, end in A, start in B, end in B). The work is nearly
linear, since dynamic programming fills only the boxes between words that the two share.
"""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.pairwise.best_pairing import UNPAIRED, Box, PairScores, best_pairing, gap_cost
from pmsa.pairwise.words import chain_anchors, kmer_words
from pmsa.runtime.jit import helper, kernel

# Identical residues this far inside a run of them are not doubted. The copies of a tandem repeat
# seldom agree for twice as long.
FIRM_DEPTH = 40
CHANCE_WORDS = 0.05  # a word is so long that a box holds only this many shared ones by chance
LONGEST_REACH = 200  # how far past its own length a row's end is looked for in the other row
SAME_DETOUR = 6  # two detours are one if fewer shared pairs lie between them


@kernel
def pairing_in(columns_a: Array, columns_b: Array) -> Array:
    """The pairing of two rows whose residues lie in these columns."""
    partners = np.full(len(columns_a), UNPAIRED, np.int64)
    j = 0
    for i, column in enumerate(columns_a):
        while j < len(columns_b) - 1 and columns_b[j] < column:
            j += 1
        if columns_b[j] == column:
            partners[i] = j
    return partners


@helper
def _free_ends(a: Array, b: Array, box: Box) -> tuple[bool, bool]:
    """Whether a box holds the start of both sequences, and their end. There an overhang is free."""
    return box[0] == 0 and box[2] == 0, box[1] == len(a) and box[3] == len(b)


@helper
def _score(a: Array, b: Array, partners: Array, box: Box, scores: PairScores) -> tuple[float, int]:
    """The score of a pairing inside a box, and its mismatches."""
    is_free, has_free_end = _free_ends(a, b, box)
    unknown = len(scores.table) - 1
    total = 0.0
    mismatches = 0
    last_i, last_j = box[0] - 1, box[2] - 1
    for i in range(box[0], box[1] + 1):
        is_past_end = i == box[1]
        j = box[3] if is_past_end else partners[i]
        if j == UNPAIRED:
            continue
        skipped_a, skipped_b = i - last_i - 1, j - last_j - 1
        if is_free or (is_past_end and has_free_end):
            total -= gap_cost(min(skipped_a, skipped_b), scores)
        else:
            total -= gap_cost(skipped_a, scores) + gap_cost(skipped_b, scores)
        if not is_past_end:
            total += scores.table[a[i], b[j]]
            mismatches += a[i] != b[j] and a[i] != unknown and b[j] != unknown
        last_i, last_j, is_free = i, j, False
    return total, mismatches


@helper
def _most_to_gain(a: Array, b: Array, partners: Array, box: Box, scores: PairScores) -> float:
    """A bound on what another pairing could gain: all letters match, and it has the fewest gaps."""
    perfect_a = perfect_b = 0.0
    is_diagonal = box[1] - box[0] == box[3] - box[2]
    for i in range(box[0], box[1]):
        perfect_a += scores.table[a[i], a[i]]
        is_diagonal &= partners[i] != UNPAIRED
    for j in range(box[2], box[3]):
        perfect_b += scores.table[b[j], b[j]]
    free_start, free_end = _free_ends(a, b, box)
    if is_diagonal:  # any other pairing must leave the diagonal, and come back to it
        gaps = (1 if free_start or free_end else 2) * gap_cost(1, scores)
    elif free_start or free_end:
        gaps = 0.0
    else:
        gaps = gap_cost(abs(box[1] - box[0] - box[3] + box[2]), scores)
    return min(perfect_a, perfect_b) - gaps - _score(a, b, partners, box, scores)[0]


@kernel
def _pair_between_words(a: Array, b: Array, box: Box, scores: PairScores, partners: Array) -> None:
    """Pair a box that holds no anchor."""
    top, bottom, left, right = box
    free_start, free_end = _free_ends(a, b, box)
    for i in range(top, bottom):
        partners[i] = left + i - top if bottom - top == right - left else UNPAIRED
    if _most_to_gain(a, b, partners, box, scores) <= 0:
        return
    for i in range(top, bottom):
        partners[i] = UNPAIRED
    reach = min(bottom - top, right - left) + LONGEST_REACH
    if free_start and not free_end:
        top, left = max(top, bottom - reach), max(left, right - reach)
    if free_end and not free_start:
        bottom, right = min(bottom, top + reach), min(right, left + reach)
    found = best_pairing(a[top:bottom], b[left:right], scores, free_start, free_end)
    for i, j in enumerate(found):
        partners[top + i] = UNPAIRED if j == UNPAIRED else left + j


@kernel
def _pair_alone(
    a: Array, b: Array, box: Box, scores: PairScores, margin: float, partners: Array
) -> None:
    """Pair a box anew, through the middles of the words that occur once on each side.

    Between two such anchors that `partners` has already, it stays unless it could gain the margin.
    """
    top, bottom, left, right = box
    letters = len(scores.table) - 1
    k = int(np.log((bottom - top) * (right - left) / CHANCE_WORDS) / np.log(letters)) + 1
    anchors = chain_anchors(
        kmer_words(a[top:bottom], letters, k), kmer_words(b[left:right], letters, k)
    )
    had_last = True
    for anchor in range(len(anchors) + 1):
        i, j, has_next = bottom, right, True
        if anchor < len(anchors):
            i, j = box[0] + anchors[anchor, 0] - k // 2, box[2] + anchors[anchor, 1] - k // 2
            has_next, partners[i] = partners[i] == j, j
        between = top, i, left, j
        if i > top and (
            not (had_last and has_next) or _most_to_gain(a, b, partners, between, scores) >= margin
        ):
            _pair_between_words(a, b, between, scores, partners)
        top, left, had_last = i + 1, j + 1, has_next


@kernel
def pairing_alone(a: Array, b: Array, now: Array, scores: PairScores, margin: float) -> Array:
    """The pairing of two rows alone. It is as `now` wherever it could not gain the `margin`."""
    alone = now.copy()
    unknown = len(scores.table) - 1
    top = left = run = 0
    for i in range(len(a) + 1):
        is_same = i < len(a) and now[i] != UNPAIRED and a[i] == b[now[i]] and a[i] != unknown
        if is_same and run and now[i] == now[i - 1] + 1:
            run += 1
            continue
        if run > 2 * FIRM_DEPTH:
            firm = i - run + FIRM_DEPTH
            box = top, firm, left, now[firm]
            if _most_to_gain(a, b, now, box, scores) >= margin:
                _pair_alone(a, b, box, scores, margin, alone)
            top = i - FIRM_DEPTH
            left = now[top]
        run = int(is_same)
    box = top, len(a), left, len(b)
    if _most_to_gain(a, b, now, box, scores) >= margin:
        _pair_alone(a, b, box, scores, margin, alone)
    return alone


@kernel
def detours(
    a: Array, b: Array, now: Array, alone: Array, scores: PairScores, margin: float, alike: float
) -> Array:
    """The boxes in which the pairing `alone` leaves the one `now`, and gains the `margin`.

    It must also score `alike` more than a stretch whose letters say nothing would, if that were
    simply stacked. Each box is followed by its number of mismatches now, and alone.
    """
    found = np.empty((len(a) // SAME_DETOUR + 1, 6), np.int64)
    count = 0
    top = left = bottom = right = shared = 0
    differs = False
    for i in range(len(a) + 1):
        if i < len(a) and now[i] != alone[i]:
            differs, shared = True, 0
            continue
        if i < len(a) and now[i] == UNPAIRED:
            continue
        if not shared:
            bottom = i
            right = now[i] if i < len(a) else len(b)
        shared += 1
        if differs and (shared == SAME_DETOUR or i == len(a)):
            box = top, bottom, left, right
            old, old_mismatches = _score(a, b, now, box, scores)
            new, new_mismatches = _score(a, b, alone, box, scores)
            for field, value in enumerate((*box, old_mismatches, new_mismatches)):
                found[count, field] = value
            is_inner = not _free_ends(a, b, box)[0] and not _free_ends(a, b, box)[1]
            surplus = abs((bottom - top) - (right - left))
            stacked = -gap_cost(surplus, scores) if is_inner else 0.0
            if new - old >= margin and new - stacked >= alike:
                count += 1
            differs = False
        if not differs and i < len(a):
            top, left = i + 1, now[i] + 1
    return found[:count]
