"""Realigning a stretch of one row by copying the columns of a similar row, its template.

This makes close relatives that share an indel put it in the same place. All rows lie one after
another in `codes`, and `columns` has the column of each residue. A stretch is (the index of its
first residue, its length).
"""

import numpy as np

from pmsa.compiling.jit import helper, kernel
from pmsa.core.arrays import Array

Stretch = tuple[int, int]
# The cost, in mismatches, of a residue with no partner in the template. It is not free, because an
# inserted base is any particular one with a probability of only 1 in 4.
UNPAIRED = 0.4
# What a gap adds to `_untidiness`. It outweighs any sum of the numbers of rows in columns.
A_GAP = 1 << 40


@helper
def _changes_now(codes: Array, columns: Array, row: Stretch, template: Stretch) -> tuple[int, ...]:
    """Count the mismatches and gaps between two stretches as they are aligned now.

    The third count is of the row's residues that have no partner in the template.
    """
    (i, _), (j, _), mismatches, gaps, unpaired, side = row, template, 0, 0, 0, 0
    while i < row[0] + row[1] and j < template[0] + template[1]:
        before, side = side, np.sign(columns[i] - columns[j])
        mismatches += side == 0 and codes[i] != codes[j]
        gaps += side != 0 and side != before
        unpaired += side < 0
        i, j = i + (side <= 0), j + (side >= 0)
    return mismatches, gaps, unpaired


@helper
def _follows_gap(columns: Array, residue: int) -> int:
    return columns[residue] > columns[residue - 1] + 1


@helper
def _untidiness(columns: Array, filled: Array, residue: int) -> int:
    """One residue's part of the tie-breaker between placements of equal cost; lower is better.

    Fewer gaps in the row come first, and then columns that more rows fill.
    """
    return A_GAP * _follows_gap(columns, residue) - filled[columns[residue]]


@helper
def _best_cut(
    codes: Array, columns: Array, filled: Array, row: Stretch, template: Stretch, most: int
) -> tuple[int, int, int]:
    """The best place for a single deletion that fits the row to a template at least as long.

    Residues before the cut take the template's first columns, and the rest take its last. Returns
    the fewest mismatches, the untidiness of that placement, and the number of residues before the
    cut. Cuts that must have more than `most` mismatches may be passed over.
    """
    (first, length), left = row, template[0]
    right = left + template[1] - length
    # Move the cut left from the end, until too many mismatches lie after it. Then try each cut from
    # there to the right.
    cut, mismatches, untidiness = length, 0, 0
    while cut > 1 and mismatches <= most:
        cut -= 1
        mismatches += codes[first + cut] != codes[right + cut]
        untidiness += _untidiness(columns, filled, right + cut)
    mismatches += codes[first] != codes[left]
    best = length, 0, 0
    for k in range(1, length):
        if k >= cut:
            new_gap = right > left and not _follows_gap(columns, right + k)
            if (mismatches, untidiness + A_GAP * new_gap) < (best[0], best[1]):
                best = mismatches, untidiness + A_GAP * new_gap, k
            mismatches -= codes[first + k] != codes[right + k]
            untidiness -= _untidiness(columns, filled, right + k)
        elif mismatches > 2 * most + 1:
            break
        mismatches += codes[first + k] != codes[left + k]
        untidiness += _untidiness(columns, filled, left + k)
    return best


@kernel
def follow_templates(
    codes: Array, columns: Array, filled: Array, stretches: Array, gap_cost: float, differing: float
) -> None:
    """Move each stretch to the columns of an earlier one, if fewer mutations then explain it.

    Each row of `stretches` is (first residue, length, position in the guide tree's leaf order).
    They are sorted longest first and then by position, and all share their first column and their
    last. `filled` counts the rows in each column, and is kept up to date. A gap costs as much as
    `gap_cost` mismatches. At most the fraction `differing` of a stretch may differ from its
    template.
    """
    firsts, lengths, places = stretches[:, 0], stretches[:, 1], stretches[:, 2]
    groups, count = np.zeros(len(firsts) + 1, np.int64), 0  # where each length begins
    for k in range(1, len(firsts)):
        if lengths[k] != lengths[k - 1]:
            groups[count + 1] = k
            count += 1
        groups[count + 1] = k
        row, most, untidiness = (firsts[k], lengths[k]), int(differing * lengths[k]), 0
        for residue in range(row[0] + 1, row[0] + row[1]):
            filled[columns[residue]] -= 1
            untidiness += _untidiness(columns, filled, residue)
        cost_now, best, chosen, best_cut, noise = np.inf, (np.inf, 0), k, 0, 0
        # The templates of each length are the two that lie nearest in the tree.
        for group in range(count + 1):
            start, end = groups[group], groups[group + 1]
            after = start + np.searchsorted(places[start:end], places[k])
            for other in range(max(after - 1, start), min(after + 1, end)):
                template = firsts[other], lengths[other]
                mismatches, its_untidiness, cut = _best_cut(
                    codes, columns, filled, row, template, most
                )
                old_mismatches, old_gaps, unpaired = _changes_now(codes, columns, row, template)
                cost_now = min(cost_now, old_mismatches + gap_cost * old_gaps + UNPAIRED * unpaired)
                trial = mismatches + gap_cost * (lengths[other] > row[1]), its_untidiness
                if mismatches <= min(most, old_mismatches) and trial < best:
                    best, chosen, best_cut, noise = trial, other, cut, mismatches
        # If the rows differ by n letters anyway, a move can save about sqrt(n) mismatches by
        # chance, so it must save more than that.
        is_cheaper = best[0] + np.sqrt(noise) < cost_now
        if is_cheaper or (best[0] == cost_now and best[1] + A_GAP // 2 < untidiness):
            for residue in range(row[1]):
                skipped = (residue >= best_cut) * (lengths[chosen] - row[1])
                columns[row[0] + residue] = columns[firsts[chosen] + residue + skipped]
        for residue in range(row[0] + 1, row[0] + row[1]):
            filled[columns[residue]] += 1


@kernel
def share_indels(codes: Array, columns: Array, commonest: Array, stretches: Array) -> None:
    """Give each stretch the columns of an earlier one of the same length, where that is harmless.

    In a repeat, one indel can be placed in several equally good ways, and rows should agree on one.
    A move is taken as harmless if every residue comes to a column whose `commonest` letter is
    either the residue itself or the commonest letter of the column that it leaves. `stretches` is
    as in `follow_templates`.
    """
    unmoved, count = np.empty(len(stretches), np.int64), 0
    for k in range(len(stretches)):
        first, length, slides = stretches[k, 0], stretches[k, 1], False
        # Forget the earlier stretches when a new length begins.
        count *= length == stretches[k - 1, 1]
        for other in unmoved[:count]:
            for residue in range(length):
                letter = commonest[columns[other + residue]]
                slides = letter in (codes[first + residue], commonest[columns[first + residue]])
                if not slides:
                    break
            if slides:
                for residue in range(length):
                    columns[first + residue] = columns[other + residue]
                break
        unmoved[count] = first
        count += not slides
