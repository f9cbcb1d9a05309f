"""Two sequences under Gotoh's affine gap costs: a problem to fill, trace and rescore."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError
from pmsa.pairwise.paths.graph import PathGraph, trace_graph
from pmsa.pairwise.paths.lattice import (
    EXTEND,
    EXTEND_SHARE,
    EXTEND_SUM,
    LEFT,
    MATCH,
    OPEN,
    OPEN_SHARE,
    UP,
    Lattice,
)
from pmsa.pairwise.paths.layout import LatticeLayout, row_spans
from pmsa.pairwise.paths.strips import Strips
from pmsa.pairwise.paths.traceback import corner_score

MOST_CELLS = 10**12
SMALLEST_BANDED = 500_000  # cells; a smaller matrix is filled whole
# A band's reach is its number of extra diagonals on each side. These are the reach of the first
# trial band, and the factor by which it grows from one trial to the next.
FIRST_REACH, REACH_GROWTH = 16, 6


@dataclass(frozen=True, eq=False)
class PricedSequence:
    """One of the two sequences, with its gap costs. It has nothing to do with DNA strands.

    `gap_open` and `extends` are the costs of putting this sequence's residues opposite a gap.
    `shares` scales the cost of a gap put into this sequence, which is how end gaps cost less.
    """

    codes: Array
    gap_open: int
    extends: Array  # the extension cost of each letter
    shares: Array  # (residues + 1,): the factor on a gap's cost at each boundary


@dataclass(frozen=True, eq=False)
class AffineProblem:
    """Two sequences and their integer scores. `table` holds the substitution scores."""

    a: PricedSequence
    b: PricedSequence
    table: Array
    unit: int  # the integer that stands for a score of 1
    local: bool

    def _lattice(self, corridor: Array | None = None) -> Lattice:
        a, b = self.a, self.b
        height, width = len(a.codes), len(b.codes)
        if height * width > MOST_CELLS:
            raise PmsaError(
                f"{height:,} x {width:,} cells; the limit for a pair is {MOST_CELLS:.0e}"
            )
        share = int(max(a.shares.max(), b.shares.max(), 1))
        extend = max(a.extends.tolist() + b.extends.tolist(), default=0)
        score_range = int(self.table.min(initial=0)), int(self.table.max(initial=0))
        costs = share * max(a.gap_open, b.gap_open), share * extend
        layout = LatticeLayout.fitting((height, width), score_range, costs, corridor, np.int16)
        table = layout.blank_table(len(self.table))
        gaps = layout.blank_gaps()
        table[:, 1 : width + 1] = self.table.astype(layout.dtype).take(b.codes, axis=1)
        for strand, side in zip((a, b), gaps, strict=True):
            end = len(strand.codes) + 1
            side[OPEN, 1:end] = strand.gap_open
            side[EXTEND, 1:end] = strand.extends.take(strand.codes)
            np.add.accumulate(side[EXTEND, :end], dtype=layout.dtype, out=side[EXTEND_SUM, :end])
            side[OPEN_SHARE, :end] = side[EXTEND_SHARE, :end] = strand.shares
        return layout.lattice(layout.single_terms(a.codes), table, gaps, self.local)

    def _is_narrow(self, reach: int) -> bool:
        """Whether a band would leave out enough cells to be worth having."""
        height = len(self.a.codes)
        width = len(self.b.codes)
        return abs(width - height) + 2 * reach <= 0.8 * max(height, width)

    def _band(self, reach: int) -> Array:
        """The diagonals between the corners, and `reach` more on each side."""
        height = len(self.a.codes)
        width = len(self.b.codes)
        first = min(width - height, 0) - reach
        end = max(width - height, 0) + reach + 1
        rows = np.arange(height + 1)
        return np.array([np.maximum(rows + first, 0), np.minimum(rows + end, width + 1)]).T

    def _reach_for(self, score: int) -> int:
        """A reach whose band holds every path that scores `score` or more (Fickett, 1984).

        No path scores above `ceiling`, where each residue of the shorter sequence has its best
        possible match. Each diagonal that a path strays outside those between the corners costs at
        least `step`: one match is lost, and two more residues lie opposite a gap.
        """
        a, b = self.a, self.b
        best = self.table.max(axis=1)[a.codes], self.table.max(axis=0)[b.codes]
        matches = np.maximum(min(best, key=len), 0)
        skip = min(int(side.extends.min()) for side in (a, b))
        skip *= min(int(side.shares.min()) for side in (a, b))
        ceiling = int(matches.sum()) - skip * abs(len(a.codes) - len(b.codes))
        step = int(matches.min()) + 2 * skip
        return (ceiling - score) // step if step else len(matches)

    def _banded(self, budget: int) -> Lattice | None:
        """A banded lattice that holds every path within `budget` of the optimum, or None.

        The best score in a narrow trial band is a lower bound on the optimum, and `_reach_for`
        turns it into a reach that is sure to be enough. While that is far too wide, wider trial
        bands improve the bound. None means that the whole matrix should be filled.
        """
        reach = FIRST_REACH
        height = len(self.a.codes)
        if self.local or height * len(self.b.codes) < SMALLEST_BANDED:
            return None
        if not self._is_narrow(REACH_GROWTH * reach):
            return None
        lattice = self._lattice(self._band(reach))
        while True:
            strips = Strips(lattice)
            found = corner_score(lattice, strips.cells, next(strips.backward())[0])
            needed = self._reach_for(found - budget)
            reach = REACH_GROWTH * reach
            is_last = needed <= REACH_GROWTH * reach or not self._is_narrow(REACH_GROWTH * reach)
            if is_last and not self._is_narrow(needed):
                return None
            band = self._band(needed if is_last else reach)
            lattice = lattice._replace(spans=row_spans(height, band, lattice.table, 0))
            if is_last:
                return lattice

    def trace(self, budget: int, single: bool) -> PathGraph:
        return trace_graph(self._banded(budget) or self._lattice(), budget, single)

    def rows_backward(self) -> Iterator[tuple[int, Array]]:
        """Each row's number and its scores, shape (3, columns)."""
        return Strips(self._lattice()).rows_backward()

    def gap_cost(self, strand: PricedSequence, start: int, length: int) -> int:
        return strand.gap_open + sum(strand.extends[strand.codes[start : start + length]].tolist())

    def rescore(self, moves: Array, start: tuple[int, int]) -> int:
        """The score of any path that begins at the cell `start`."""
        (i, j), total = start, 0
        for move, run in itertools.groupby(moves.tolist()):
            length = len(list(run))
            if move == MATCH:
                total += sum(
                    self.table[self.a.codes[i : i + length], self.b.codes[j : j + length]].tolist()
                )
            elif move == UP:
                total -= self.gap_cost(self.a, i, length) * int(self.b.shares[j])
            else:
                total -= self.gap_cost(self.b, j, length) * int(self.a.shares[i])
            i, j = i + length * (move != LEFT), j + length * (move != UP)
        return total
