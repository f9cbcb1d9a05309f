"""Giving one place to an indel that several rows have in a repeat.

There it can lie in several equally good places, and each merge has chosen one on its own.
"""

import numpy as np

from pmsa.aligning.repair.draft import Draft, places_of
from pmsa.aligning.repair.sliding import SIZES, slide_gaps
from pmsa.core.arrays import Array


def _gap_keys(columns: Array) -> Array:
    sizes = np.diff(columns) - 1
    before = np.flatnonzero(sizes)
    return (columns[before] + np.int64(1)) * SIZES + sizes[before]


def share_equal_indels(draft: Draft) -> list[str]:
    """Repair the draft. Gives the names of the rows that moved."""
    gaps = [_gap_keys(columns) for columns in draft.columns]
    keys, rows = np.unique(np.concatenate(gaps), return_counts=True)
    if len(keys) < 2:
        return []
    commonest = draft.count_letters(np.arange(len(draft))).argmax(axis=1)
    moved: dict[int, Array] = {}
    for _ in range(2):  # the rows that go first may follow a choice that later ones overturn
        for row in np.flatnonzero([len(own) for own in gaps]).tolist():
            columns = moved.get(row, draft.columns[row]).astype(np.int32)
            if slide_gaps(draft.codes(row), columns, commonest, keys, rows):
                moved[row] = columns
        if not moved:
            break
    draft.move({row: places_of(columns) for row, columns in moved.items()})
    return [draft.names[row] for row in sorted(moved)]
