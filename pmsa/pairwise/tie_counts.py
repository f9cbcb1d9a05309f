"""Where the ties are: on the optimal paths, and in the whole matrix."""

from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.pairwise.affine import AffineProblem
from pmsa.pairwise.paths.counting import predecessor_states, visit_chances, weigh_paths
from pmsa.pairwise.paths.graph import PathGraph
from pmsa.pairwise.paths.lattice import LEFT, MATCH, UP
from pmsa.pairwise.paths.traceback import COLUMN, ROW, SINK, STATE

# The bit mask of the tied directions for each kind of tie, in the order of TieCounts.
_KINDS = [1 << MATCH | 1 << UP, 1 << MATCH | 1 << LEFT, 1 << UP | 1 << LEFT, 0b111]


class TieCounts(NamedTuple):
    """How many cells have each kind of tie, out of `cells`."""

    diagonal_up: int
    diagonal_left: int
    up_left: int
    three_way: int
    cells: int


def cell_directions(graph: PathGraph) -> dict[tuple[int, int], int]:
    """For each cell on the graph, a bit for every direction in which a path leaves it backwards."""
    directions: dict[tuple[int, int], int] = {}
    for i, j, state, _ in graph.nodes[SINK + 1 :].tolist():
        directions[i, j] = directions.get((i, j), 0) | (1 << state if i or j else 0)
    return directions


def ties_on_graph(graph: PathGraph, local: bool) -> TieCounts:
    """Count the cells on the graph's paths where a traceback has a choice of direction.

    A cell where two paths merely cross, one of them inside a gap, offers no choice and is no tie.
    """
    i = graph.nodes[:, ROW].astype(np.int64)
    j = graph.nodes[:, COLUMN]
    state = graph.nodes[:, STATE]
    choices = predecessor_states(graph.nodes, graph.edges)
    is_tie = (choices & (choices - 1)) > 0  # more than one bit is set
    is_tie[SINK] &= not local
    width = int(j.max()) + 1
    cells, which = np.unique(
        ((i - (state != LEFT)) * width + j - (state != UP))[is_tie], return_inverse=True
    )
    masks = np.zeros(len(cells), np.uint8)
    np.bitwise_or.at(masks, which, choices[is_tie])
    a, b, c, d = np.bincount(masks, minlength=8)[_KINDS].tolist()
    return TieCounts(a, b, c, d, len(np.unique((i * width + j)[SINK + 1 :])))


def ties_in_matrix(problem: AffineProblem) -> TieCounts:
    """Count the cells, outside row and column 0, where several directions give the best score."""
    totals = np.zeros(8, np.int64)
    for i, states in problem.rows_backward():
        if i > 0:
            is_best = (states[:, 1:] == states[:, 1:].max(axis=0)).view(np.uint8)
            totals += np.bincount(
                is_best[MATCH] << MATCH | is_best[UP] << UP | is_best[LEFT] << LEFT, minlength=8
            )
    a, b, c, d = totals[_KINDS].tolist()
    return TieCounts(a, b, c, d, int(totals.sum()))


def pair_shares(graph: PathGraph) -> dict[tuple[int, int], float]:
    """For residues (i, j), counted from 0, the share of the graph's paths that align them."""
    nodes = graph.nodes
    visits: Array = visit_chances(nodes, graph.edges, weigh_paths(nodes, graph.edges, 0.0)[1])
    is_pair = (nodes[:, STATE] == MATCH) & (nodes[:, ROW] > 0)
    is_pair[SINK] = False
    pairs = map(tuple, (nodes[is_pair][::-1, [ROW, COLUMN]] - 1).tolist())
    return dict(zip(pairs, np.minimum(visits[is_pair][::-1], 1).tolist(), strict=True))
