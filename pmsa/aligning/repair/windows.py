"""Scoring and rebuilding a window of an alignment, for its last step.

A window is a grid of plain codes with a row for each column, as in `column_likelihoods`.
"""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.model.likelihood.column_likelihoods import ABSENT
from pmsa.pairwise.best_pairing import MOST_CELLS, UNPAIRED, PairScores, best_pairing, gap_cost
from pmsa.runtime.jit import kernel

# The nats that two columns earn for being one already, so that nothing moves without cause.
STAYING = 0.25


@kernel
def score_of_pairs(window: Array, beyond: Array, pairs: Array, scores: PairScores) -> float:
    """The summed score of some pairs of rows. A gap costs nothing before or after all of its row.

    `beyond` says of each row whether it has residues before the window, and after it.
    """
    total = 0.0
    for k in range(len(pairs)):
        a, b = pairs[k, 0], pairs[k, 1]
        a_has_begun, b_has_begun, lone_a, lone_b = beyond[a, 0], beyond[b, 0], 0, 0
        for column in range(len(window)):
            ours, theirs = window[column, a], window[column, b]
            if ours == ABSENT or theirs == ABSENT:
                lone_a += ours != ABSENT
                lone_b += theirs != ABSENT
                continue
            total += scores.table[ours, theirs]
            if b_has_begun:
                total -= gap_cost(lone_a, scores)
            if a_has_begun:
                total -= gap_cost(lone_b, scores)
            a_has_begun, b_has_begun, lone_a, lone_b = True, True, 0, 0
        if b_has_begun and beyond[b, 1]:
            total -= gap_cost(lone_a, scores)
        if a_has_begun and beyond[a, 1]:
            total -= gap_cost(lone_b, scores)
    return total


@kernel
def _side_profile(window: Array, is_member: Array, letters: int) -> tuple[Array, Array]:
    """The columns that some rows fill, and the share of each letter in those.

    A column that few of the rows fill is scaled down, by the square root of their share.
    """
    columns = np.empty(len(window), np.int64)
    shares = np.zeros((len(window), letters))
    count = members = 0
    for row in range(window.shape[1]):
        members += is_member[row]
    for column in range(len(window)):
        filled = 0
        for row in range(window.shape[1]):
            if is_member[row] and window[column, row] != ABSENT:
                shares[count, window[column, row]] += 1
                filled += 1
        for letter in range(letters if filled else 0):
            shares[count, letter] /= np.sqrt(filled * members)
        columns[count] = column
        count += filled > 0
    return columns[:count], shares[:count]


@kernel
def _paired_columns(a: tuple[Array, Array], b: tuple[Array, Array], scores: PairScores) -> Array:
    """The best pairing of two profiles, each as `_side_profile` gives it."""
    (columns_a, shares_a), (columns_b, shares_b) = a, b
    if len(columns_a) * len(columns_b) > MOST_CELLS:
        return np.full(len(columns_a), UNPAIRED, np.int64)
    table = np.zeros((len(columns_a), len(columns_b)))
    for i in range(len(columns_a)):
        for ours, share in enumerate(shares_a[i]):
            for theirs in range(shares_b.shape[1] if share else 0):
                for j in range(len(columns_b)):
                    table[i, j] += share * scores.table[ours, theirs] * shares_b[j, theirs]
        for j in range(len(columns_b)):
            table[i, j] += STAYING * (columns_a[i] == columns_b[j])
    # Other rows often have a gap here already, so one costs half of what it does a pair.
    halved = PairScores(table, scores.open / 2, scores.extend / 2, scores.long / 2)
    rows, columns = np.arange(len(columns_a)), np.arange(len(columns_b))
    return best_pairing(rows, columns, halved, np.bool_(False), np.bool_(False))


@kernel
def merged_through(window: Array, is_first: Array, cells: Array, scores: PairScores) -> Array:
    """The window with its rows split into two sides, which are merged again through `cells`.

    Each cell has a column of the first side, and the column of the second that it must join. What
    lies between those is paired by its letters.
    """
    columns_a, shares_a = _side_profile(window, is_first, len(scores.table))
    columns_b, shares_b = _side_profile(window, ~is_first, len(scores.table))
    partners = np.empty(len(columns_a), np.int64)
    top = 0
    left = 0
    for k in range(len(cells) + 1):
        i, j = top, left
        while i < len(columns_a) and (k == len(cells) or columns_a[i] < cells[k, 0]):
            i += 1
        while j < len(columns_b) and (k == len(cells) or columns_b[j] < cells[k, 1]):
            j += 1
        if i > top:
            a, b = (columns_a[top:i], shares_a[top:i]), (columns_b[left:j], shares_b[left:j])
            for place, partner in enumerate(_paired_columns(a, b, scores)):
                partners[top + place] = UNPAIRED if partner == UNPAIRED else left + partner
        if k < len(cells):
            partners[i] = j
        top, left = i + 1, j + 1

    merged = np.full((len(columns_a) + len(columns_b), window.shape[1]), ABSENT, np.uint8)
    i = j = width = 0
    while i < len(columns_a) or j < len(columns_b):
        takes_a = i < len(columns_a) and partners[i] <= j
        takes_b = not takes_a or partners[i] == j
        for row in range(window.shape[1]):
            if takes_a if is_first[row] else takes_b:
                merged[width, row] = window[columns_a[i] if is_first[row] else columns_b[j], row]
        i = i + takes_a
        j = j + takes_b
        width = width + 1
    return merged[:width]
