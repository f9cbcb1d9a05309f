"""Choosing the integer type of a `Lattice`, and allocating its arrays."""

from dataclasses import dataclass

import numpy as np

from pmsa.core.arrays import Array, narrowest_type
from pmsa.pairwise.paths.lattice import BLOCK, GAP_ROWS, OPEN, OPEN_SHARE, Lattice, place_rows
from pmsa.runtime.vector import REGISTER_BYTES


def padded(length: int) -> int:
    """Room for boundaries 0 to `length`, and for the vectors that run past them."""
    return (length // (2 * BLOCK) + 2) * 2 * BLOCK


def row_spans(
    height: int, corridor: Array | tuple[int, int], table: Array, long_open: int
) -> Array:
    """The `spans` of a lattice, from a first and end column for each row or for all rows."""
    spans = np.empty((height + 2, 3), np.int64)
    spans[:-1, :2] = corridor
    place_rows(spans, 5 if long_open else 3, max(BLOCK, REGISTER_BYTES // table.itemsize))
    return spans


@dataclass(frozen=True)
class LatticeLayout:
    """The size and integer type of a lattice, settled before its scores are written."""

    height: int
    width: int
    dtype: type
    lowest: int  # no real path scores below this
    corridor: Array | None  # (height + 1, 2): the first and end column of each row; None for all

    @classmethod
    def fitting(
        cls,
        shape: tuple[int, int],
        score_range: tuple[int, int],
        gap_costs: tuple[int, int],
        corridor: Array | None = None,
        least: type = np.int32,
    ) -> "LatticeLayout":
        """The layout with the narrowest integer type, from `least` up, in which nothing overflows.

        `score_range` is the lowest and highest match score, and `gap_costs` is the greatest opening
        and extension cost.
        """
        (worst, best), (gap_open, extend) = score_range, gap_costs
        # Bound how low a score can be. Two gaps reach any cell, but a corridor may force a path to
        # take a staircase of short gaps, each with an opening cost.
        step = extend if corridor is None else extend + gap_open
        depth = 4 * gap_open + step * (sum(shape) + 1) - worst
        dtype = narrowest_type(depth + best * (min(shape) + 1) + gap_open, least)
        return cls(*shape, dtype, -depth, corridor)

    @property
    def unreachable(self) -> int:
        return -(1 << (8 * np.dtype(self.dtype).itemsize - 2))

    def blank_gaps(self) -> tuple[Array, Array]:
        return (
            np.zeros((GAP_ROWS, padded(self.height)), self.dtype),
            np.zeros((GAP_ROWS, padded(self.width)), self.dtype),
        )

    def blank_table(self, letters: int) -> Array:
        return np.zeros((letters, padded(self.width)), self.dtype)

    def single_terms(self, letters: Array) -> tuple[Array, Array]:
        """The term_starts and terms for a single sequence: row i has its letter, with weight 1."""
        terms: Array = np.ones((self.height, 2), self.dtype)
        terms[:, 0] = letters
        return np.arange(self.height + 1), terms

    def lattice(
        self,
        terms: tuple[Array, Array],
        table: Array,
        gaps: tuple[Array, Array],
        local: bool = False,
        long_open: int = 0,
        swap_rebate: int = 0,
    ) -> Lattice:
        spans = row_spans(
            self.height,
            (0, self.width + 1) if self.corridor is None else self.corridor,
            table,
            long_open,
        )
        if local:
            # A local path may start anywhere, so the columns outside B must forbid it.
            table[:, 0] = table[:, self.width + 1 :] = self.unreachable
        limits = self.unreachable, self.lowest
        return Lattice(
            self.height,
            self.width,
            *terms,
            table,
            *gaps,
            spans,
            *limits,
            local,
            long_open,
            swap_rebate,
        )

    def unscored_lattice(
        self, gaps: tuple[Array, Array], long_open: int, swap_rebate: int = 0
    ) -> Lattice:
        """A lattice whose scores are written as its strips are filled."""
        terms: tuple[Array, Array] = (
            np.zeros(self.height + 1, np.int64),
            np.empty((0, 2), self.dtype),
        )
        return self.lattice(terms, self.blank_table(0), gaps, False, long_open, swap_rebate)

    def opening_gaps(self, gap_open: int) -> tuple[Array, Array]:
        """Gap tables in which a gap costs `gap_open` whatever its length."""
        gaps = self.blank_gaps()
        for side in gaps:
            side[OPEN], side[OPEN_SHARE] = gap_open, 1
        return gaps
