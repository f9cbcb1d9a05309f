"""The traceback: one backward pass that turns filled rows into a graph of near-optimal paths.

A node is one state of one cell. An edge leads from a node back to a predecessor. Its "loss" is how
much lower the node's score would be by way of that predecessor than by way of its best one, so a
path scores the optimum minus the sum of its losses. The pass keeps the edges that lie on some path
with a total loss of at most `budget`, and visits no other nodes. A budget of 0 gives exactly the
optimal paths.
"""

from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.pairwise.paths.lattice import (
    CLOSE,
    LEFT,
    LONG_LEFT,
    LONG_UP,
    MATCH,
    OPEN,
    OPEN_SHARE,
    UP,
    Lattice,
    count_states,
    fill_rows,
    row_origin,
)
from pmsa.runtime.jit import brief_kernel, helper, kernel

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
    # Shape (2, width + 2, states, 2). For each state of each cell in the two current rows, indexed
    # by the row's parity: its node or NONE, and the least loss from there to the sink.
    frontier: Array
    counters: Array  # numbers of nodes and edges; first and last column with nodes in the last row
    optimum: int
    budget: int
    single: bool  # keep only the first optimal predecessor, so that the graph is one path


@helper
def _move(state: int) -> int:
    """MATCH, UP or LEFT. Nodes record only this, since a path does not tell long gaps apart."""
    return state if state <= LEFT else state - LEFT


@helper
def _link(traceback: Traceback, node: int, source: int, loss: int) -> None:
    """Add an edge from `node` back to `source`, at the front of the node's list."""
    edge = traceback.counters[EDGES]
    traceback.counters[EDGES] += 1
    traceback.edges[edge, SOURCE], traceback.edges[edge, LOSS] = source, loss
    traceback.edges[edge, NEXT_EDGE] = traceback.nodes[node, FIRST_EDGE]
    traceback.nodes[node, FIRST_EDGE] = edge


@helper
def _offer(
    traceback: Traceback, cell: tuple[int, int, int], node: int, slack: int, loss: int
) -> None:
    """Make `cell`, which is (i, j, state), a predecessor of `node` if the budget allows.

    `slack` is the least loss from `node` to the sink, and `loss` is that of the new edge.
    """
    i, j, state = cell
    if slack + loss > traceback.budget:
        return
    frontier, parity = traceback.frontier, i & 1
    source = frontier[parity, j, state, 0]
    if source == NONE:
        source = traceback.counters[NODES]
        traceback.counters[NODES] += 1
        traceback.nodes[source, ROW], traceback.nodes[source, COLUMN] = i, j
        traceback.nodes[source, STATE] = _move(state)
        traceback.nodes[source, FIRST_EDGE] = NONE
        frontier[parity, j, state, 0] = source
        frontier[parity, j, state, 1] = slack + loss
    frontier[parity, j, state, 1] = min(frontier[parity, j, state, 1], slack + loss)
    _link(traceback, node, source, loss)


@helper
def _rebate(lattice: Lattice, i: int, j: int, state: int) -> int:
    """How much less it costs to extend the gap in this state of (i, j) than to open a new one."""
    a, b = lattice.gaps_a, lattice.gaps_b
    if state == UP:
        return (a[OPEN, i + 1] + a[CLOSE, i]) * b[OPEN_SHARE, j]
    if state == LEFT:
        return (b[OPEN, j + 1] + b[CLOSE, j]) * a[OPEN_SHARE, i]
    return lattice.long_open if state != MATCH else 0


@helper
def _saving(lattice: Lattice, state: int, following: int, rebate: int) -> int:
    """The discount on the step from `state` to `following`: for an extension, or for a swap."""
    if state == LONG_UP and following == LONG_LEFT:
        return lattice.swap_rebate
    return rebate if state == following else 0


@helper
def _may_precede(state: int, following: int) -> bool:
    """Whether `state` can come just before `following`. A gap cannot be part short, part long."""
    return state == following or _move(state) != _move(following)


@helper
def _step_back(
    lattice: Lattice,
    cells: Array,
    place: tuple[int, int, int, int],
    following: int,
    traceback: Traceback,
) -> None:
    """Add the edges that lead back to one cell from the next node in the state `following`.

    `place` is the cell's row and column, then its row's origin and stride from `row_origin`.
    Nothing is done if that next node is not in the graph.
    """
    i, j, origin, stride = place
    move, states = _move(following), count_states(lattice)
    parity = (i + (move != LEFT)) & 1
    column = j + (move != UP)
    node = traceback.frontier[parity, column, following, 0]
    slack = traceback.frontier[parity, column, following, 1]
    if node == NONE:
        return
    rebate = _rebate(lattice, i, j, following)
    may_start = lattice.local and move == MATCH
    best = 0 if may_start else lattice.unreachable
    first_best = NONE
    for state in range(states):
        offer = cells[origin + state * stride + j] + _saving(lattice, state, following, rebate)
        if offer > best and _may_precede(state, following):
            best, first_best = offer, state
    # Edges are pushed on the front of the list, so the preferred one goes last.
    for state in range(states - 1, -1, -1):
        score = cells[origin + state * stride + j]
        is_wanted = state == first_best if traceback.single else _may_precede(state, following)
        if is_wanted and score >= lattice.lowest:
            loss = best - score - _saving(lattice, state, following, rebate)
            _offer(traceback, (i, j, state), node, slack, loss)
    if may_start and slack + best <= traceback.budget:
        _link(traceback, node, START, best)


@kernel
def trace_rows(
    lattice: Lattice, cells: Array, base: int, rows: tuple[int, int], traceback: Traceback
) -> int:
    """Trace back from row rows[1] to row rows[0], inclusive. Returns the next row to trace.

    That is rows[0] - 1 on success. Anything greater means that the arrays of nodes or edges are
    full, and the caller must enlarge them and call again.
    """
    frontier, counters, spans = traceback.frontier, traceback.counters, lattice.spans
    states = count_states(lattice)
    for i in range(rows[1], rows[0] - 1, -1):
        low = counters[LOW]
        high = min(counters[HIGH], spans[i, 1] - 1, lattice.width)
        if lattice.local:
            low, high = 0, lattice.width
        room = min(
            len(traceback.nodes) - counters[NODES], (len(traceback.edges) - counters[EDGES]) // 5
        )
        if room < states * (high + 1 - spans[i, 0]):
            return i
        origin, stride = row_origin(spans, i, base)
        below = 1 - (i & 1)
        first_node = counters[NODES]

        for j in range(high, spans[i, 0] - 1, -1):
            # Left of the nodes in the row below, a cell can only be reached by a horizontal gap
            # from a node of this row. Stop when there is none next to it.
            newest = counters[NODES] - 1
            if j < low - 1 and (newest < first_node or traceback.nodes[newest, COLUMN] > j + 1):
                break
            score = cells[origin + j]
            may_end = lattice.local and score >= lattice.lowest
            if may_end and not (traceback.single and counters[EDGES] > 0):
                _offer(traceback, (i, j, MATCH), SINK, 0, traceback.optimum - score)
            for following in range(states):
                _step_back(lattice, cells, (i, j, origin, stride), following, traceback)

        for j in range(counters[LOW], counters[HIGH] + 1):
            for state in range(states):
                frontier[below, j, state, 0] = NONE
        counters[LOW], counters[HIGH] = 1, 0
        if counters[NODES] > first_node:
            counters[LOW] = traceback.nodes[counters[NODES] - 1, COLUMN]
            counters[HIGH] = traceback.nodes[first_node, COLUMN]
        if i == 0 and not lattice.local:
            _link(traceback, frontier[0, 0, MATCH, 0], START, 0)
    return rows[0] - 1


@brief_kernel
def start_traceback(lattice: Lattice, room: int) -> tuple[Array, Array, Array, Array]:
    """The arrays of a `Traceback`, with room for that many nodes."""
    height, width = lattice.height, lattice.width
    nodes = np.empty((room, 4), np.int32)
    edges = np.empty((5 * room, 3), np.int64)
    frontier = np.full((2, width + 2, count_states(lattice), 2), NONE, np.int64)
    nodes[SINK, ROW], nodes[SINK, COLUMN] = height + 1, width + 1
    nodes[SINK, STATE], nodes[SINK, FIRST_EDGE] = MATCH, NONE
    if not lattice.local:
        # Treat the sink as a match after the last cell, so that the ordinary step back links it to
        # that cell's best states.
        frontier[(height + 1) & 1, width + 1, MATCH, 0] = SINK
        frontier[(height + 1) & 1, width + 1, MATCH, 1] = 0
    counters = np.full(4, width + 1, np.int64)
    counters[NODES], counters[EDGES] = 1, 0
    return nodes, edges, frontier, counters


@brief_kernel
def corner_score(lattice: Lattice, cells: Array, base: int) -> int:
    """The best score in the last cell."""
    best = lattice.unreachable
    origin, stride = row_origin(lattice.spans, lattice.height, base)
    for state in range(count_states(lattice)):
        best = max(best, cells[origin + state * stride + lattice.width])
    return best


@kernel
def trace_at_once(
    lattice: Lattice, cells: Array, budget: int, single: bool, room: int
) -> tuple[Array, Array, int]:
    """Fill and trace a global lattice that fits in `cells`: its nodes, edges and optimum.

    No nodes are returned if `room` nodes are not enough.
    """
    fill_rows(lattice, cells, 0, lattice.height, lattice.width)
    optimum = corner_score(lattice, cells, 0)
    nodes, edges, frontier, counters = start_traceback(lattice, room)
    traceback = Traceback(nodes, edges, frontier, counters, optimum, budget, single)
    is_done = trace_rows(lattice, cells, 0, (0, lattice.height), traceback) < 0
    node_count = counters[NODES] if is_done else 0
    return nodes[:node_count].copy(), edges[: counters[EDGES]].copy(), optimum
