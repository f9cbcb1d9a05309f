"""The traceback: one backward pass that turns filled rows into the graph of good paths.

A node is a state of a cell. An edge leads from a node back to a predecessor, and its loss is how
far that step falls short of the node's best. A path scores the optimum minus its losses. The pass
keeps the edges that lie on some path with a total loss of at most `budget`, and visits no others.
"""

from typing import NamedTuple

from pmsa.core.arrays import Array
from pmsa.kernels.jit import helper, kernel
from pmsa.kernels.lattice import CLOSE, LEFT, MATCH, OPEN, OPEN_SHARE, UP, Lattice, row_origins

ROW, COLUMN, STATE, FIRST_EDGE = range(4)  # the fields of a node
SOURCE, LOSS, NEXT_EDGE = range(3)  # the fields of an edge; a node's edges are a linked list
SINK = 0  # the node where every path ends; predecessors always have larger numbers
START = -1  # the source of an edge where a path begins
NONE = -1

NODES, EDGES, LOW, HIGH = range(4)  # the fields of Traceback.counters


class Traceback(NamedTuple):
    """A traceback in progress. It can pause between rows, to get more rows or more room."""

    nodes: Array  # (room, 4)
    edges: Array  # (room, 3)
    frontier: Array  # (2, width + 2, 3, 2): node and least loss to the sink, for the last two rows
    counters: Array  # nodes and edges so far, and the columns that hold the last row's nodes
    optimum: int
    budget: int
    single: bool  # keep only the first optimal predecessor, so that the graph is one path


@helper
def _link(traceback: Traceback, node: int, source: int, loss: int) -> None:
    edge = traceback.counters[EDGES]
    traceback.counters[EDGES] += 1
    traceback.edges[edge, SOURCE], traceback.edges[edge, LOSS] = source, loss
    traceback.edges[edge, NEXT_EDGE] = traceback.nodes[node, FIRST_EDGE]
    traceback.nodes[node, FIRST_EDGE] = edge


@helper
def _offer(
    traceback: Traceback, cell: tuple[int, int, int], node: int, slack: int, loss: int
) -> None:
    """Make the state `cell` a predecessor of `node`, if the budget allows."""
    i, j, state = cell
    if slack + loss > traceback.budget:
        return
    frontier, parity = traceback.frontier, i & 1
    source = frontier[parity, j, state, 0]
    if source == NONE:
        source = traceback.counters[NODES]
        traceback.counters[NODES] += 1
        traceback.nodes[source, ROW], traceback.nodes[source, COLUMN] = i, j
        traceback.nodes[source, STATE], traceback.nodes[source, FIRST_EDGE] = state, NONE
        frontier[parity, j, state, 0], frontier[parity, j, state, 1] = source, slack + loss
    frontier[parity, j, state, 1] = min(frontier[parity, j, state, 1], slack + loss)
    _link(traceback, node, source, loss)


@helper
def _rebates(lattice: Lattice, i: int, j: int, move: int) -> tuple[int, int, int]:
    """What each state of (i, j) saves on `move`, next to opening a new gap."""
    a, b = lattice.gaps_a, lattice.gaps_b
    up = (a[OPEN, i + 1] + a[CLOSE, i]) * b[OPEN_SHARE, j] if move == UP else 0
    left = (b[OPEN, j + 1] + b[CLOSE, j]) * a[OPEN_SHARE, i] if move == LEFT else 0
    return 0, up, left


@kernel
def trace_rows(
    lattice: Lattice, cells: Array, base: int, rows: tuple[int, int], traceback: Traceback
) -> int:
    """Trace from row rows[1] up to rows[0]. Returns the next row to trace.

    That row is still within `rows` if the traceback ran out of room for nodes or edges.
    """
    frontier, counters, spans = traceback.frontier, traceback.counters, lattice.spans
    for i in range(rows[1], rows[0] - 1, -1):
        low, high = counters[LOW], min(counters[HIGH], spans[i, 1] - 1, lattice.width)
        if lattice.local:
            low, high = 0, lattice.width
        room = min(
            len(traceback.nodes) - counters[NODES], (len(traceback.edges) - counters[EDGES]) // 4
        )
        if room < 3 * (high + 1 - spans[i, 0]):
            return i
        origins = row_origins(spans, i, base)
        here, below = i & 1, 1 - (i & 1)
        first_node = counters[NODES]

        for j in range(high, spans[i, 0] - 1, -1):
            if j < low - 1 and frontier[here, j + 1, LEFT, 0] == NONE:
                break
            scores = (cells[origins[MATCH] + j], cells[origins[UP] + j], cells[origins[LEFT] + j])
            may_end = lattice.local and scores[MATCH] >= lattice.lowest
            if may_end and not (traceback.single and counters[EDGES] > 0):
                _offer(traceback, (i, j, MATCH), SINK, 0, traceback.optimum - scores[MATCH])

            for move in range(3):
                parity, column = (here if move == LEFT else below), j + (move != UP)
                node, slack = frontier[parity, column, move, 0], frontier[parity, column, move, 1]
                if node == NONE:
                    continue
                rebates = _rebates(lattice, i, j, move)
                offers = (scores[0] + rebates[0], scores[1] + rebates[1], scores[2] + rebates[2])
                best = max(offers[MATCH], offers[UP], offers[LEFT])
                may_start = lattice.local and move == MATCH
                if may_start:
                    best = max(best, 0)
                last_state = LEFT
                if traceback.single:
                    last_state = (
                        MATCH if offers[MATCH] == best else UP if offers[UP] == best else LEFT
                    )
                    if may_start and best == 0:
                        last_state = NONE
                # Edges are pushed on the front of the list, so the preferred one goes last.
                for state in range(last_state, -1, -1):
                    if scores[state] >= lattice.lowest:
                        _offer(traceback, (i, j, state), node, slack, best - offers[state])
                if may_start and slack + best <= traceback.budget:
                    _link(traceback, node, START, best)

        for j in range(counters[LOW], counters[HIGH] + 1):
            for state in range(3):
                frontier[below, j, state, 0] = NONE
        counters[LOW], counters[HIGH] = 1, 0
        if counters[NODES] > first_node:
            counters[LOW] = traceback.nodes[counters[NODES] - 1, COLUMN]
            counters[HIGH] = traceback.nodes[first_node, COLUMN]
        if i == 0 and not lattice.local:
            _link(traceback, frontier[0, 0, MATCH, 0], START, 0)
    return rows[0] - 1
