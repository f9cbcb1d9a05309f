"""Posteriors of pairs too long for one matrix, in overlapping windows along their best path."""

import numpy as np

from pmsa.consistency.pair_model import Description, Rates
from pmsa.consistency.posteriors import Posteriors, from_entries, pair_posteriors
from pmsa.core.arrays import Array
from pmsa.kernels.lattice import LEFT, UP

LARGEST_WHOLE = 12_000_000  # cells; about 100 MB of sums
WINDOW = 1500  # columns of the path whose posteriors one window gives
OVERLAP = 500  # columns on either side that it also sees


def windowed_posteriors(a: Description, b: Description, rates: Rates, moves: Array) -> Posteriors:
    """Alternatives that stray more than OVERLAP columns from the path `moves` are not seen."""
    rows_before = np.r_[0, np.cumsum(moves != LEFT)]
    columns_before = np.r_[0, np.cumsum(moves != UP)]
    entries = [(np.empty(0, int), np.empty(0, int), np.empty(0))]
    for start in range(0, len(moves), WINDOW):
        kept = [start, min(start + WINDOW, len(moves))]
        seen = [max(start - OVERLAP, 0), min(start + WINDOW + OVERLAP, len(moves))]
        (top, bottom), (left, right) = rows_before[seen], columns_before[seen]
        if bottom > top and right > left:
            window = pair_posteriors(a.window(top, bottom), b.window(left, right), rates)
            rows = window.rows + top
            inside = (rows >= rows_before[kept[0]]) & (rows < rows_before[kept[1]])
            entries.append((rows[inside], window.columns[inside] + left, window.values[inside]))
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    return from_entries(rows, columns, values, len(a.features))
