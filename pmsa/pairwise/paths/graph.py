"""The graph of all paths that score within a budget of the optimum."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.lazy import lazy
from pmsa.core.machine import TooLarge, require_memory, spare_memory
from pmsa.pairwise.paths import traceback
from pmsa.pairwise.paths.counting import count_paths, weigh_paths
from pmsa.pairwise.paths.lattice import MATCH, Lattice
from pmsa.pairwise.paths.rescoring import scores_along
from pmsa.pairwise.paths.strips import ScoreWriter, Strips, scratch_cells
from pmsa.pairwise.paths.traceback import EDGES, HIGH, LOSS, NODES, NONE, SINK, START

LARGEST_GRAPH_BYTES = 2 << 30
LARGEST_BUDGET = 1 << 61  # the largest margin below the optimum; sums of losses must fit 64 bits


class Path(NamedTuple):
    """An alignment as moves: 0 pairs two columns, 1 takes one of A alone, 2 one of B alone."""

    moves: Array
    loss: int  # how far below the optimum it scores, in the lattice's units
    start: tuple[int, int]  # how many columns of A and B come before it; (0, 0) unless it is local


@dataclass(frozen=True, eq=False)
class PathGraph:
    """The paths within `budget` of the optimum, as nodes and edges (see `traceback`)."""

    nodes: Array
    edges: Array
    optimum: int
    budget: int
    longest: int  # no path has more moves

    def edges_of(self, node: int) -> list[tuple[int, int]]:
        """The (source, loss) of each edge back from `node`, the preferred one first."""
        found = []
        edge = int(self.nodes[node, traceback.FIRST_EDGE])
        while edge != NONE:
            source, loss, edge = self.edges[edge].tolist()
            found.append((source, loss))
        return found

    @lazy
    def count(self) -> int:
        """The exact number of paths within the budget.

        Counts outgrow any machine word, so the kernel counts modulo several coprime numbers and
        the Chinese remainder theorem puts the answer together.
        """
        # Paths are counted for each level of total loss. Levels are the losses' common divisor
        # apart.
        step = int(np.gcd.reduce(self.edges[:, LOSS])) if self.budget else 0
        levels = self.budget // step + 1 if step else 1
        if levels > 1:
            levels = min(levels, int(self.edges[:, LOSS].sum(dtype=float) // step) + 2)
            require_memory(
                8 * len(self.nodes) * levels, "counting within this margin", "lower --within"
            )
        counts = np.empty((len(self.nodes), levels), np.int64)
        # The count is exact once the product of the moduli exceeds the number of all paths.
        log_bound = weigh_paths(self.nodes, self.edges, 0.0)[0][SINK] + 1
        total, product, modulus = 0, 1, 1 << 62
        while math.log(product) < log_bound:
            while math.gcd(modulus, product) > 1:
                modulus -= 1
            remainder = count_paths(self.nodes, self.edges, step or 1, modulus, counts)
            total += product * ((remainder - total) * pow(product, -1, modulus) % modulus)
            product *= modulus
        return total


def _with_more_room(state: traceback.Traceback, largest: float) -> traceback.Traceback:
    """The same traceback with arrays twice the size. Raises TooLarge past the memory limits."""
    size = 2 * (state.nodes.nbytes + state.edges.nbytes)
    if size > min(largest, LARGEST_GRAPH_BYTES, spare_memory() // 4) and not state.single:
        raise TooLarge(
            f"the graph of tied or near-optimal paths passes {size >> 21:,} MB; "
            "lower --within or --temperature, raise the gap costs, or use --ties first"
        )
    nodes = np.empty((2 * len(state.nodes), 4), np.int32)
    edges = np.empty((2 * len(state.edges), 3), np.int64)
    nodes[: state.counters[NODES]] = state.nodes[: state.counters[NODES]]
    edges[: state.counters[EDGES]] = state.edges[: state.counters[EDGES]]
    return state._replace(nodes=nodes, edges=edges)


def only_empty_path() -> PathGraph:
    """The graph of a local alignment in which nothing scores above zero."""
    return PathGraph(np.array([[0, 0, MATCH, 0]], np.int32), np.array([[START, 0, NONE]]), 0, 0, 0)


def trace_graph(
    lattice: Lattice,
    budget: int = 0,
    single: bool = False,
    write_scores: ScoreWriter | None = None,
    largest: float = math.inf,
) -> PathGraph:
    """Fill the lattice and keep the paths within `budget`; with `single`, just the first.

    A graph of more than `largest` bytes is refused.
    """
    strips = Strips(lattice, write_scores)
    state = None
    budget = min(budget, LARGEST_BUDGET)
    longest = lattice.height + lattice.width
    room = 6 * lattice.width + 3 * longest + 8  # nodes: a whole row of states, and a few paths
    # The common case takes one kernel call. With a budget, the graph would seldom fit in `room`.
    if strips.fits_in_one_strip and not lattice.local and not budget:
        strips.write_scores(0, lattice.height)
        nodes, edges, optimum = traceback.trace_at_once(lattice, strips.cells, budget, single, room)
        if len(nodes):
            return PathGraph(nodes, edges, optimum, budget, longest)
    for base, last in strips.backward():
        if state is None:
            if lattice.local and strips.best_match <= 0:
                return only_empty_path()
            optimum = (
                strips.best_match
                if lattice.local
                else traceback.corner_score(lattice, strips.cells, base)
            )
            nodes, edges, frontier, counters = traceback.start_traceback(lattice, room)
            state = traceback.Traceback(nodes, edges, frontier, counters, optimum, budget, single)
        while True:
            last = traceback.trace_rows(lattice, strips.cells, base, (base, last), state)
            if last < base:
                break
            state = _with_more_room(state, largest)
        if not lattice.local:
            strips.reach = int(state.counters[HIGH])
    assert state is not None
    nodes, edges = state.nodes[: state.counters[NODES]], state.edges[: state.counters[EDGES]]
    # Copies let the unused room go, since a graph may be kept for long.
    return PathGraph(nodes.copy(), edges.copy(), state.optimum, state.budget, longest)


class ScoredLattice(NamedTuple):
    """A lattice whose scores are written as it is filled."""

    lattice: Lattice
    write_scores: ScoreWriter
    unit: int  # the integer that stands for a score of 1

    def trace(self, budget: int = 0, single: bool = False, largest: float = np.inf) -> PathGraph:
        return trace_graph(self.lattice, budget, single, self.write_scores, largest)

    def rescore(self, moves: Array) -> Array:
        """The score of each move of a path, which must lie inside the lattice's corridor.

        The whole cost of a gap is put on its first move.
        """
        lattice = self.lattice
        cells = scratch_cells(int(lattice.spans[-1, 2]), lattice.table.dtype)
        self.write_scores(lattice.spans, cells, 0, lattice.height, lattice.width)
        return scores_along(lattice, cells, moves)
