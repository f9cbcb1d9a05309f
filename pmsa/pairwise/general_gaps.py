"""Gap costs of any shape, by Waterman, Smith and Beyer's recurrence, which takes cubic time."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.lazy import lazy
from pmsa.core.machine import TooLarge, require_memory
from pmsa.core.workers import stop_if_abandoned
from pmsa.pairwise.affine import AffineProblem, PricedSequence
from pmsa.pairwise.general_gap_lattice import UNREACHABLE, fill_cubic_row
from pmsa.pairwise.paths.graph import LARGEST_BUDGET, PathGraph, only_empty_path
from pmsa.pairwise.paths.lattice import LEFT, MATCH, UP
from pmsa.pairwise.paths.traceback import NONE, START

MOST_CUBIC_STEPS = 2 * 10**10
MOST_CUBIC_EDGES = 5_000_000

Cell = tuple[int, int, int]  # row, column, state


@dataclass(frozen=True, eq=False)
class CubicProblem(AffineProblem):
    """A gap of k residues costs costs[k]. Its graph has one edge for a whole gap."""

    costs: Array

    @lazy
    def _cells(self) -> Array:
        a, b = self.a, self.b
        require_memory(24 * len(a.shares) * len(b.shares), "a general gap cost")
        cells = np.empty((len(a.shares), len(b.shares), 3), np.int64)
        for i in range(len(cells)):
            stop_if_abandoned()
            scores = self.table[a.codes[i - 1], b.codes] if i else np.zeros(len(b.codes), np.int64)
            fill_cubic_row(cells, i, scores, self.costs, a.shares, b.shares, self.local)
        return cells

    def rows_backward(self) -> Iterator[tuple[int, Array]]:
        return ((i, self._cells[i].T) for i in reversed(range(len(self._cells))))

    def gap_cost(self, strand: PricedSequence, start: int, length: int) -> int:
        return int(self.costs[length])

    def _offers(self, cell: Cell) -> tuple[Array, Array]:
        """The cells that can come before `cell`, and their scores after paying for any gap."""
        i, j, state = cell
        if state == MATCH:
            sources = np.array(
                [(i - 1, j - 1, before) for before in range(3)] if i else [], int
            ).reshape(-1, 3)
            return sources, self._cells[tuple(sources.T)]
        lengths = np.repeat(np.arange(1, (i if state == UP else j) + 1), 2)
        states = np.resize([MATCH, UP + LEFT - state], len(lengths))
        sources = np.column_stack(
            [i - lengths * (state == UP), j - lengths * (state == LEFT), states]
        )
        share = self.b.shares[j] if state == UP else self.a.shares[i]
        return sources, self._cells[tuple(sources.T)] - share * self.costs[lengths]

    def _steps_back(self, cell: Cell, sink: Cell, allowance: int) -> list[tuple[Cell | None, int]]:
        """The predecessors of `cell` with a loss within `allowance`; None where a path begins."""
        if self.local and cell == sink:
            rows, columns = np.indices(self._cells.shape[:2]).reshape(2, -1)
            sources = np.column_stack([rows, columns, 0 * rows])
            offers = self._cells[..., MATCH].ravel()
        else:
            sources, offers = self._offers(cell)
        may_start = cell[2] == MATCH and cell != sink and (self.local or cell[0] == 0)
        best = int(offers.max(initial=0 if may_start else UNREACHABLE))
        kept = (offers > UNREACHABLE // 2) & (best - offers <= allowance)
        steps: list[tuple[Cell | None, int]] = [(None, best)] * (may_start and best <= allowance)
        return steps + list(
            zip(map(tuple, sources[kept].tolist()), (best - offers[kept]).tolist(), strict=True)
        )

    def trace(self, budget: int, single: bool) -> PathGraph:
        """The graph that `traceback` would build, but with one edge for a whole gap."""
        cells = self._cells
        budget = min(budget, LARGEST_BUDGET)
        optimum = int(cells[..., MATCH].max() if self.local else cells[-1, -1].max())
        if self.local and optimum <= 0:
            return only_empty_path()
        sink = len(cells), cells.shape[1], MATCH
        # A cell's slack is the least loss from it to the sink. The heap gives the last cell first,
        # so a slack is final by the time that its cell is visited.
        slacks, heap = {sink: 0}, [(-sink[0], -sink[1], MATCH)]
        steps: dict[Cell, list[tuple[Cell | None, int]]] = {}
        edge_count = 0
        while heap:
            i, j, state = heapq.heappop(heap)
            cell = -i, -j, state
            steps[cell] = self._steps_back(cell, sink, budget - slacks[cell])[
                : 1 if single else None
            ]
            edge_count = edge_count + len(steps[cell])
            if edge_count > MOST_CUBIC_EDGES:
                raise TooLarge(
                    "too many near-optimal paths for a general gap cost; lower --within "
                    "or --temperature"
                )
            for source, loss in steps[cell]:
                if source is not None:
                    if source not in slacks:
                        heapq.heappush(heap, (-source[0], -source[1], source[2]))
                    slacks[source] = min(slacks.get(source, budget), slacks[cell] + loss)

        number = {None: START} | {cell: node for node, cell in enumerate(steps)}
        nodes: list[tuple[int, ...]] = []
        edges: list[list[int]] = []
        for cell, back in steps.items():
            nodes.append((*cell, len(edges)))
            edges += [
                [number[source], loss, after]
                for after, (source, loss) in enumerate(back, len(edges) + 1)
            ]
            edges[-1][2] = NONE
        return PathGraph(
            np.array(nodes, np.int32), np.array(edges), optimum, budget, sink[0] + sink[1]
        )
