"""Counting, weighing and sampling the paths of a graph from `traceback`.

A path's loss is how far it scores below the optimum. Edges point backwards, so the paths "behind" a
node are those from the start of the alignment to that node.
"""

import math

import numpy as np

from pmsa.core.arrays import Array
from pmsa.pairwise.paths.traceback import (
    COLUMN,
    FIRST_EDGE,
    LOSS,
    NEXT_EDGE,
    NONE,
    ROW,
    SINK,
    SOURCE,
    START,
    STATE,
)
from pmsa.runtime.jit import brief_kernel, kernel
from pmsa.runtime.random_numbers import next_uniform


@brief_kernel
def weigh_paths(nodes: Array, edges: Array, inverse_temperature: float) -> tuple[Array, Array]:
    """Give each path the weight exp(-loss / temperature).

    Returns the log of the total weight behind each node, and each edge's share of its node's total.
    A traceback that follows edges with those probabilities draws a path in proportion to its
    weight. Logs are used because the number of paths can overflow a float at about 1,000 residues.
    """
    behind = np.empty(len(nodes), np.float64)
    chances = np.empty(len(edges), np.float64)
    for node in range(len(nodes) - 1, -1, -1):
        first = edge = nodes[node, FIRST_EDGE]
        total = -math.inf
        while edge != NONE:
            source = edges[edge, SOURCE]
            weight = 0.0 if source == START else behind[source]
            weight -= inverse_temperature * edges[edge, LOSS]
            chances[edge] = weight
            if edge == first:
                total = weight
            else:
                total = max(total, weight) + math.log1p(math.exp(-abs(total - weight)))
            edge = edges[edge, NEXT_EDGE]
        behind[node], edge = total, first
        while edge != NONE:
            chances[edge] = 1.0 if chances[edge] == total else math.exp(chances[edge] - total)
            edge = edges[edge, NEXT_EDGE]
    return behind, chances


@kernel
def coin_chances(nodes: Array, edges: Array) -> Array:
    """Give the edges of each node equal probabilities, however many paths lie behind them."""
    chances = np.empty(len(edges), np.float64)
    for node in range(len(nodes)):
        edge, options = nodes[node, FIRST_EDGE], 0
        while edge != NONE:
            edge = edges[edge, NEXT_EDGE]
            options = options + 1
        edge = nodes[node, FIRST_EDGE]
        while edge != NONE:
            chances[edge] = 1.0 / options
            edge = edges[edge, NEXT_EDGE]
    return chances


@brief_kernel
def draw_path(
    nodes: Array, edges: Array, chances: Array, seed: int, moves: Array
) -> tuple[int, int, int, int, float]:
    """A random traceback from the sink, which takes each edge with its probability in `chances`.

    Moves are written from the end of `moves` towards its start. Returns the index of the first
    move, the path's loss, the row and column where it starts, and the log of its probability.
    """
    node, position, loss = SINK, len(moves), 0
    i = j = 0
    log_chance = 0.0
    while node != START:
        edge = nodes[node, FIRST_EDGE]
        if edges[edge, NEXT_EDGE] != NONE:
            seed, dice = next_uniform(seed)
            while edges[edge, NEXT_EDGE] != NONE and dice >= chances[edge]:
                dice -= chances[edge]
                edge = edges[edge, NEXT_EDGE]
            log_chance += math.log(chances[edge])
        source = edges[edge, SOURCE]
        loss += edges[edge, LOSS]
        if node != SINK:
            if source == START:
                i, j = max(nodes[node, ROW] - 1, 0), max(nodes[node, COLUMN] - 1, 0)
            else:
                i, j = nodes[source, ROW], nodes[source, COLUMN]
            # With a general gap cost, one edge spans a whole gap.
            for _ in range(max(nodes[node, ROW] - i, nodes[node, COLUMN] - j)):
                position -= 1
                moves[position] = nodes[node, STATE]
        node = source
    return position, loss, i, j, log_chance


@kernel
def count_paths(nodes: Array, edges: Array, step: int, modulus: int, counts: Array) -> int:
    """The number of paths, modulo `modulus`, whose loss is under step * counts.shape[1].

    counts[node, level] is working space: the paths behind `node` with a loss of at most
    level * step. Every loss must be a multiple of `step`.
    """
    levels = counts.shape[1]
    for node in range(len(nodes) - 1, -1, -1):
        for level in range(levels):
            counts[node, level] = 0
        edge = nodes[node, FIRST_EDGE]
        while edge != NONE:
            source = edges[edge, SOURCE]
            spent = edges[edge, LOSS] // step
            for level in range(spent, levels):
                total = counts[node, level] + (
                    1 if source == START else counts[source, level - spent]
                )
                counts[node, level] = total - modulus if total >= modulus else total
            edge = edges[edge, NEXT_EDGE]
    return counts[SINK, levels - 1]


@kernel
def visit_chances(nodes: Array, edges: Array, chances: Array) -> Array:
    """The probability that a drawn path passes through each node."""
    visits = np.zeros(len(nodes), np.float64)
    visits[SINK] = 1.0
    for node in range(len(nodes)):
        edge = nodes[node, FIRST_EDGE]
        while edge != NONE:
            if edges[edge, SOURCE] != START:
                visits[edges[edge, SOURCE]] += visits[node] * chances[edge]
            edge = edges[edge, NEXT_EDGE]
    return visits


@kernel
def predecessor_states(nodes: Array, edges: Array) -> Array:
    """For each node, a bit mask with the bit 1 << state set for the state of each predecessor."""
    masks = np.zeros(len(nodes), np.uint8)
    for node in range(len(nodes)):
        edge = nodes[node, FIRST_EDGE]
        while edge != NONE:
            if edges[edge, SOURCE] != START:
                masks[node] |= 1 << nodes[edges[edge, SOURCE], STATE]
            edge = edges[edge, NEXT_EDGE]
    return masks


@kernel
def least_losses(nodes: Array, edges: Array) -> Array:
    """How far the best path through each node falls below the optimum."""
    losses = np.full(len(nodes), 1 << 62)
    losses[SINK] = 0
    for node in range(len(nodes)):
        edge = nodes[node, FIRST_EDGE]
        while edge != NONE:
            source = edges[edge, SOURCE]
            if source != START:
                losses[source] = min(losses[source], losses[node] + edges[edge, LOSS])
            edge = edges[edge, NEXT_EDGE]
    return losses
