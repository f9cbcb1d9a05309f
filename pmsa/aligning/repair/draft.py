"""An alignment under repair, in which some rows can move while the others stay.

A *place* is one number for a column, or for a new column after it: the column times ROOM, plus the
new column's rank, counting from 1.
"""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.letters import Encoded
from pmsa.model.likelihood.column_likelihoods import ABSENT
from pmsa.progressive.profile import placement_width

ROOM = 1 << 32


def places_of(columns: Array) -> Array:
    return columns.astype(np.int64) * ROOM


class Draft:
    """Each row's plain codes, and the column of each of its residues."""

    def __init__(self, encoded: Encoded, names: list[str], columns: list[Array]) -> None:
        self.encoded, self.names = encoded, names
        self.take(columns)

    def take(self, columns: list[Array]) -> None:
        self.columns = columns
        self.filled = self._count_residues(placement_width(dict(enumerate(columns))))

    def __len__(self) -> int:
        return len(self.columns)

    def _count_residues(self, width: int) -> Array:
        counts = np.zeros(width, np.int32)
        for own in self.columns:
            counts[own] += 1
        return counts

    def codes(self, row: int) -> Array:
        return self.encoded.plain(self.encoded[row])

    def count_letters(self, rows: Array) -> Array:
        """How often some rows have each letter in each column."""
        counts = np.zeros((len(self.filled), self.encoded.plain_letters + 1), np.int32)
        for row in rows.tolist():
            counts[self.columns[row], self.codes(row)] += 1
        return counts

    def grid(self, rows: list[int]) -> Array:
        """Some rows as a grid with a line for each column that they fill."""
        is_filled = np.zeros(len(self.filled), bool)
        for row in rows:
            is_filled[self.columns[row]] = True
        lines = np.cumsum(is_filled) - 1
        grid = np.full((len(rows), lines[-1] + 1), ABSENT, np.uint8)
        for own, row in zip(grid, rows, strict=True):
            own[lines[self.columns[row]]] = self.codes(row)
        return np.ascontiguousarray(grid.T)

    def move(self, places: dict[int, Array]) -> None:
        """Put the residues of some rows in new places, and drop the columns that are left empty."""
        if not places:
            return
        for row in places:
            self.filled[self.columns[row]] -= 1
        kept = [places_of(np.flatnonzero(self.filled))]
        for own in places.values():
            columns, ranks = np.divmod(own, ROOM)
            is_not_kept_yet = (ranks > 0) | (self.filled[columns] == 0)
            kept.append(own[is_not_kept_yet])
        used = np.unique(np.concatenate(kept))
        renumbered = np.searchsorted(used, places_of(np.arange(len(self.filled)))).astype(np.int32)
        for row, own in enumerate(self.columns):
            moved = places.get(row)
            self.columns[row] = (
                renumbered[own] if moved is None else np.searchsorted(used, moved).astype(np.int32)
            )
        self.filled = self._count_residues(len(used))
