"""Giving one place to an indel that several rows have in a repeat.

There it can lie in several equally good places, and each merge has chosen one on its own.
"""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.kernels.sliding import slide_gaps
from pmsa.repair.draft import Draft, places_of


def share_equal_indels(draft: Draft) -> list[str]:
    """Repair the draft. Gives the names of the rows that moved."""
    counts = draft.count_letters(np.arange(len(draft)))
    commonest = counts.argmax(axis=1)
    moved: dict[int, Array] = {}
    waiting = [row for row, own in enumerate(draft.columns) if own[-1] - own[0] >= len(own)]
    for _ in range(2):  # the rows that go first may follow a choice that later ones overturn
        before = len(moved)
        for row in waiting:
            columns = moved.get(row, draft.columns[row]).astype(np.int32)
            if slide_gaps(draft.codes(row), columns, counts, commonest):
                moved[row] = columns
        if len(moved) == before:
            break
    draft.move({row: places_of(columns) for row, columns in moved.items()})
    return [draft.names[row] for row in sorted(moved)]
