"""Realigning a window of columns across each branch of the tree in turn.

A move draws a new path between the rows under a branch and the rest, and is then judged by the
likelihood itself. It costs only what it changes. Each branch holds a *message*: Felsenstein's
likelihoods of the side that lies away from the move, carried along the branch. A message is kept in
its side's own columns, so no move elsewhere touches it, and a tour round the tree renews one
message at each step.
"""

from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.model.likelihood.branch_paths import (
    draw_branch_path,
    log_weight_of,
)
from pmsa.model.likelihood.branch_weights import Tour, branch_weights, fills, running_counts
from pmsa.model.likelihood.column_likelihoods import (
    ABSENT,
    Phylogeny,
    along_columns,
    carried,
    indel_likelihoods,
    spans_in,
)
from pmsa.pairwise.paths.lattice import LEFT, MATCH, UP
from pmsa.runtime.jit import helper, kernel
from pmsa.runtime.random_numbers import next_uniform
from pmsa.runtime.vector import lane_sum, lanes, load, splat, store


class Heat(NamedTuple):
    """How bold the moves are. A path that gains G nats is taken with the chance

    exp(inverse_temperature * (G - least_gain)) * weight of the old path / weight of the new.

    The last factor is Hastings's (1970). It undoes the bias of the draw, so at a temperature of 1
    the alignments come in proportion to their likelihood.
    """

    inverse_temperature: float
    least_gain: float
    squarings: int  # of the weights by which paths are drawn, to favour the best ones


@helper
def _fills_any(counts: Array, tour: Tour, node: int) -> bool:
    found = False
    for column in range(len(counts)):
        found |= fills(counts, column, tour, node, False)
    return found


@helper
def _join(
    first: int, second: int, is_outside: bool, counts: Array, tour: Tour, messages: Array,
    prior: Array, joined: Array,
) -> int:  # fmt: skip
    """Multiply two messages, scale each column to a mean of 1, and return the number of columns.

    The first message comes from outside its node if `is_outside`.
    """
    i = j = count = 0
    for column in range(len(counts)):
        in_first = fills(counts, column, tour, first, is_outside)
        in_second = fills(counts, column, tour, second, False)
        if not in_first and not in_second:
            continue
        total = splat(prior, 0)
        for x in range(0, len(prior), lanes(prior)):
            product = load(messages, (first, i, x)) if in_first else splat(prior, 1)
            product = product * load(messages, (second, j, x)) if in_second else product
            store(joined, (count, x), product)
            total = total + product * load(prior, x)
        scale = np.float32(1 / lane_sum(total))
        for x in range(0, len(prior), lanes(prior)):
            store(joined, (count, x), load(joined, (count, x)) * scale)
        i = i + in_first
        j = j + in_second
        count = count + 1
    return count


@helper
def _send(node: int, joined: Array, count: int, messages: Array, model: Phylogeny) -> None:
    for column in range(count):
        for x in range(0, len(model.prior), lanes(model.prior)):
            store(messages, (node, column, x), carried(model, node, joined, column, x))


@kernel
def _moves_now(counts: Array, tour: Tour, node: int) -> Array:
    """The path across a branch that the window has."""
    moves = np.empty(len(counts), np.uint8)
    for column in range(len(counts)):
        in_first = fills(counts, column, tour, node, False)
        in_second = fills(counts, column, tour, node, True)
        moves[column] = MATCH if in_first and in_second else UP if in_first else LEFT
    return moves


@kernel
def _along(moves: Array, window: Array, counts: Array, tour: Tour, node: int) -> Array:
    """The window with the two sides of a branch joined by another path."""
    joined = np.full((len(moves), window.shape[1]), ABSENT, np.uint8)
    low, high = tour.ranges[node, 0], tour.ranges[node, 1]
    for is_outside in False, True:
        source = 0
        for column, move in enumerate(moves):
            if move != (UP if is_outside else LEFT):
                while not fills(counts, source, tour, node, is_outside):
                    source += 1
                for row in range(window.shape[1]):
                    if (low <= row < high) != is_outside:
                        joined[column, row] = window[source, row]
                source += 1
    return joined


@kernel
def _letters(moves: Array, likelihoods: tuple[Array, Array], model: Phylogeny) -> float:
    """The log likelihood of a path's letters, less an amount that is the same for every path."""
    ours, theirs = likelihoods
    letters = model.transitions.shape[1] // model.classes
    logs = np.empty((len(moves), model.classes))
    i = 0
    j = 0
    for column, move in enumerate(moves):
        for rate in range(model.classes):
            odds = 1e-37
            for x in range(rate * letters, (rate + 1) * letters):
                a, b = ours[i, x] if move != LEFT else 1.0, theirs[j, x] if move != UP else 1.0
                odds += model.classes * model.prior[x] * a * b
            logs[column, rate] = np.log(odds)
        i, j = i + (move != LEFT), j + (move != UP)
    return along_columns(logs, model.keeping[0]).sum()


@kernel
def _indels(window: Array, beyond: Array, model: Phylogeny) -> float:
    return indel_likelihoods(window, spans_in(window, beyond), model).sum()


@kernel
def _moved(
    window: Array, beyond: Array, counts: Array, tour: Tour, model: Phylogeny, node: int,
    likelihoods: tuple[Array, Array], heat: Heat, sums: Array, seed: int,
) -> tuple[Array, int]:  # fmt: skip
    """One move. Returns the new window, or an empty one if it stays as it is, and the next seed."""
    seed, dice = next_uniform(seed)
    length = int(len(window) ** (dice**3))  # most indels are short
    weights = branch_weights(
        window, beyond, counts, tour, model, node, likelihoods, length, heat.squarings
    )
    moves, seed = draw_branch_path(weights, sums, seed)
    before = _moves_now(counts, tour, node)
    is_new = len(moves) != len(before)
    for column in range(min(len(moves), len(before))):
        is_new |= moves[column] != before[column]
    if not is_new or not 0 < len(moves) < len(sums):
        return window[:0], seed
    trial = _along(moves, window, counts, tour, node)
    gain = _indels(trial, beyond, model) + _letters(moves, likelihoods, model)
    gain -= _indels(window, beyond, model) + _letters(before, likelihoods, model)
    bias = log_weight_of(moves, weights) - log_weight_of(before, weights)
    seed, dice = next_uniform(seed)
    is_taken = heat.inverse_temperature * (gain - heat.least_gain) - bias > np.log(1 - dice)
    return trial if is_taken else trial[:0], seed


@kernel
def realign_window(
    window: Array, beyond: Array, model: Phylogeny, tour: Tour, heat: Heat, seed: int
) -> Array:
    """The window after one tour. It has no empty column, before or after.

    `beyond` says of each row whether it has residues before the window, and after it.
    """
    rows = window.shape[1]
    widest = len(window) * 3 // 2 + 8
    prior = model.prior
    messages = np.empty((2 * rows - 1, widest, len(prior)), np.float32)
    joined = np.empty((widest, len(prior)), np.float32)
    sums = np.empty((widest + 1, widest + 1, 5))
    counts = running_counts(window)
    for row in range(rows):
        count = 0
        for code in window[:, row]:
            if code != ABSENT:
                for x in range(0, len(prior), lanes(prior)):
                    store(messages, (row, count, x), carried(model, row, model.leaves, code, x))
                count += 1
    for node in range(rows, 2 * rows - 2):
        first, second = model.children[node - rows, 0], model.children[node - rows, 1]
        count = _join(first, second, False, counts, tour, messages, prior, joined)
        _send(node, joined, count, messages, model)
    for step in tour.steps:
        if step < 0:
            first, second = model.children[~step - rows, 0], model.children[~step - rows, 1]
            count = _join(first, second, False, counts, tour, messages, prior, joined)
            _send(~step, joined, count, messages, model)
            continue
        parent = tour.parents[step]
        sibling = model.children[parent - rows, 0] + model.children[parent - rows, 1] - step
        count = _join(parent, sibling, True, counts, tour, messages, prior, joined)
        seed, dice = next_uniform(seed)
        has_both_sides = count > 0 and _fills_any(counts, tour, step)
        # The root's two branches are one, so the first of them has no indel rate and no move.
        if has_both_sides and model.indel_rates[step] and dice < tour.chances[step]:
            sides = messages[step], joined
            moved, seed = _moved(window, beyond, counts, tour, model, step, sides, heat, sums, seed)
            if len(moved):
                window, counts = moved, running_counts(moved)
        if step >= rows:
            _send(step, joined, count, messages, model)
    return window
