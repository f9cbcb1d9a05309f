"""Joining the shreds of rows to their neighbours, unless the likelihood objects.

A shred is a piece of a row that is short beside the gaps around it. It arises where merges that
knew nothing of each other put their gaps a column or two apart. The one move *rotates* a range of
columns: its pattern of gaps is shifted round, and each row's letters are dealt out again in order.
"""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.model.likelihood.column_likelihoods import (
    ABSENT,
    EXPECTED,
    LOG_CHANCE,
    Phylogeny,
    along_columns,
    indel_terms,
    letter_terms,
    spans_in,
)
from pmsa.runtime.jit import helper, kernel


@kernel
def _rotated(window: Array, start: int, end: int, shift: int) -> Array:
    """The window with the gaps of columns `start` to `end` rotated `shift` to the right."""
    rotated = window.copy()
    for row in range(window.shape[1]):
        source = start
        for column in range(start, end):
            rotated[column, row] = ABSENT
            if window[start + (column - start - shift) % (end - start), row] != ABSENT:
                while window[source, row] == ABSENT:
                    source += 1
                rotated[column, row] = window[source, row]
                source = source + 1
    return rotated


@kernel
def _log_likelihood(
    window: Array, changed: tuple[int, int], beyond: Array, model: Phylogeny
) -> float:
    """Of a window, but for the letters outside the `changed` columns, and with all speeds equal."""
    indels = indel_terms(window, spans_in(window, beyond), model)
    total = 0.0
    for column in range(len(indels)):
        total += indels[column, LOG_CHANCE] - indels[column, EXPECTED]
    letters = letter_terms(window[changed[0] : changed[1]], model)
    for term in along_columns(letters, 0.0):
        total += term
    return total


@helper
def _run(grid: Array, row: int, column: int, step: int, is_gap: bool, most: int) -> int:
    """How many gaps, or residues, a row has from this column on in one direction, up to `most`."""
    count = 0
    while (
        count < most
        and 0 <= column + step * count < len(grid)
        and (grid[column + step * count, row] == ABSENT) == is_gap
    ):
        count += 1
    return count


@kernel
def join_shreds(
    grid: Array, spans: Array, model: Phylogeny, settings: tuple[float, float, int, int]
) -> None:
    """Sweep over `grid`, which has a row for each column, and keep it and `spans` up to date.

    The `settings` are: how many times as long as a shred its gaps are; the nats that joining it
    may cost, for each factor of e in the rows that share it; the longest shred; and the most cells
    to examine for each row that has a shred.
    """
    ratio, tolerance, longest, most_cells = settings
    width, rows = grid.shape
    beyond = np.empty((rows, 2), np.bool_)
    ahead = 1
    back = -1
    for column in range(width):
        # The rows with a shred that starts here: their number, its length, and its shortest gaps.
        count, length, before, after = 0, 0, width, width
        for row in range(rows):
            if grid[column, row] == ABSENT or (column > 0 and grid[column - 1, row] != ABSENT):
                continue
            own = _run(grid, row, column, ahead, False, longest + 1)
            if own > longest:
                continue
            # Beyond a row's end, the gap is as good as endless. Only the shortest gaps matter.
            left = width
            right = width
            enough = int(ratio * own) + 1
            if column > spans[row, 0]:
                left = _run(grid, row, column - 1, back, True, max(before, enough))
            if column + own <= spans[row, 1] and left >= enough:
                right = _run(grid, row, column + own, ahead, True, max(after, enough))
            if min(left, right) > ratio * own:
                count, length = count + 1, max(length, own)
                before = min(before, left)
                after = min(after, right + own)
        if not count or min(before, after) >= width:
            continue
        left = column - before if before < width else column
        right = column + (max(length, after) if after < width else length)
        first = max(left - 2, 0)
        end = min(right + 2, width)
        if (end - first) * rows > most_cells * count:
            continue
        for row in range(rows):
            beyond[row, 0] = spans[row, 0] < first
            beyond[row, 1] = spans[row, 1] >= end
        window = best = grid[first:end]
        best_gain = -tolerance * np.log(1 + count) * min(2 / length, 1)
        for start, stop, shift in (left, column + length, length), (column, right, -length):
            if stop - start > length:
                changed = start - first, stop - first
                trial = _rotated(window, changed[0], changed[1], shift)
                gain = _log_likelihood(trial, changed, beyond, model)
                gain -= _log_likelihood(window, changed, beyond, model)
                if gain > best_gain:
                    best, best_gain = trial, gain
        for place in range(len(window)):
            for row in range(rows):
                window[place, row] = best[place, row]
        for row in range(rows):
            if first <= spans[row, 0] < end:
                spans[row, 0] = first + _run(grid, row, first, ahead, True, width)
            if first <= spans[row, 1] < end:
                spans[row, 1] = end - 1 - _run(grid, row, end - 1, back, True, width)
