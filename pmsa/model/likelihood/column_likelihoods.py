"""The likelihood of an alignment's columns on a tree. `alignment_likelihood` has the formulas."""

from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.runtime.jit import helper, kernel
from pmsa.runtime.vector import Vector, lane_sum, lanes, load, splat, store

ABSENT = 255  # a gap, in a grid of letter codes
# The fields of a column's indel terms: the number of indels that start in it, the number expected
# there, and the log probability of the branches and the lengths of those that do.
OBSERVED, EXPECTED, LOG_CHANCE = range(3)
# What happens to a column on a branch. It is UNSEEN if neither end of the branch has it.
UNSEEN, KEPT, GAINED, LOST = range(4)
# The fields of a column's history, each with a value for every node: the residues under the node,
# the rows under it that span the column, whether the node had it, and what happened on its branch.
RESIDUES, SPANNING, HAD, EVENT = range(4)


class Phylogeny(NamedTuple):
    """A tree, and how sequences change along it. A state is a rate class and a letter."""

    children: Array  # as in `GuideTree`
    indel_rates: Array  # for each node, the indels per site on the branch above it
    steps: Array  # for each node, its branch's index in `transitions`
    transitions: Array  # (steps, states, padded states), as `SiteModel.backwards` gives them
    leaves: Array  # (codes, padded states): the likelihoods of each letter, as in `SiteModel`
    prior: Array  # (padded states,)
    classes: int
    # The share of long indels, the chance that a short one goes on, and a long one's median length.
    lengths: tuple[float, float, float]
    indel_speeds: Array  # the relative indel rates of equally common classes of column
    # The chances that a column keeps the class of the one before: for substitutions and for indels.
    keeping: tuple[float, float]


@helper
def carried(model: Phylogeny, node: int, likelihoods: Array, row: int, x: int) -> Vector:
    """A row of `likelihoods`, carried along the branch above `node`, for the states from x on."""
    states, step = model.transitions.shape[1], model.steps[node]
    letters = states // model.classes
    total = splat(model.prior, 0)
    # A site keeps its class, so only the classes of these lanes contribute.
    end = min(-(-(x + lanes(model.prior)) // letters) * letters, states)
    for y in range(x // letters * letters, end):
        total = total + likelihoods[row, y] * load(model.transitions, (step, y, x))
    return total


@kernel
def letter_terms(grid: Array, model: Phylogeny) -> Array:
    """For each column and rate class, the log odds of its letters on the tree against unrelated.

    `grid` has a row for each column of the alignment. This is Felsenstein's (1981) pruning, where a
    subtree with no residue is passed over.
    """
    rows, states, prior = grid.shape[1], model.transitions.shape[1], model.prior
    below = np.empty((2 * rows - 1, len(prior)), np.float32)
    has_residue = np.empty(2 * rows - 1, np.bool_)
    terms = np.zeros((len(grid), model.classes))
    letters = states // model.classes
    for column in range(len(grid)):
        for row in range(rows):
            has_residue[row] = grid[column, row] != ABSENT
            if has_residue[row]:
                for x in range(0, len(prior), lanes(prior)):
                    store(below, (row, x), load(model.leaves, (grid[column, row], x)))
        log_scale = 0.0
        for node in range(rows, 2 * rows - 1):
            first, second = model.children[node - rows, 0], model.children[node - rows, 1]
            has_residue[node] = has_residue[first] or has_residue[second]
            if not has_residue[node]:
                continue
            total = splat(prior, 0)
            for x in range(0, len(prior), lanes(prior)):
                product = splat(prior, 1)
                for child in first, second:
                    if has_residue[child]:
                        product = product * carried(model, child, below, child, x)
                store(below, (node, x), product)
                total = total + product * load(prior, x)
            scale = lane_sum(total)
            if not 1e-6 < scale < 1e6:
                log_scale += np.log(scale)
                for state in range(states):
                    below[node, state] /= scale
        if not has_residue[-1]:
            continue
        for rate in range(model.classes):
            odds = 1e-37
            for state in range(rate * letters, (rate + 1) * letters):
                odds += model.classes * prior[state] * below[-1, state]
            terms[column, rate] = log_scale + np.log(odds)
    return terms


@helper
def log_chance_of_length(length: int, lengths: tuple[float, float, float]) -> float:
    """Short indels are geometric, and long ones follow a power law."""
    long_share, extension, median = lengths
    short = (1 - extension) * extension ** (length - 1.0)
    long = median / ((length + median - 1) * (length + median))
    return np.log((1 - long_share) * short + long_share * long)


@helper
def trace_history(history: Array, children: Array) -> None:
    """Fill in a column's history from the RESIDUES and SPANNING of its leaves.

    A column is gained once, so a node had it if it lies on a path between two of its residues.
    Nothing is known beyond a row's ends, so a branch is seen only where rows span both its sides.
    """
    rows = len(children) + 1
    root = 2 * len(children)
    for row in range(rows):
        history[HAD, row] = history[RESIDUES, row]
    for node in range(rows, root + 1):
        first, second = children[node - rows, 0], children[node - rows, 1]
        for field in RESIDUES, SPANNING:
            history[field, node] = history[field, first] + history[field, second]
    history[EVENT, root] = UNSEEN
    for node in range(rows, root + 1):
        first, second = children[node - rows, 0], children[node - rows, 1]
        sides = (history[RESIDUES, first] > 0) + (history[RESIDUES, second] > 0)
        had = sides + (history[RESIDUES, root] > history[RESIDUES, node]) >= 2
        # The root's two branches are one, which is counted as its second child's.
        if node == root:
            had = history[HAD, first] > 0
        history[HAD, node] = had
        for child in first, second:
            if not 0 < history[SPANNING, child] < history[SPANNING, root]:
                history[EVENT, child] = UNSEEN
            elif history[HAD, child]:
                history[EVENT, child] = KEPT if had else GAINED
            else:
                history[EVENT, child] = LOST if had else UNSEEN


@kernel
def indel_terms(grid: Array, spans: Array, model: Phylogeny) -> Array:
    """The indel terms of each column. `spans` has each row's first and last column.

    On a branch, a run of gained columns is one insertion, and a run of lost ones is one deletion.
    """
    rows = grid.shape[1]
    nodes = 2 * grid.shape[1] - 1
    history = np.zeros((4, nodes), np.int32)
    terms = np.zeros((len(grid), 3))
    # The indel that is under way on each branch: its kind, its length so far, and its first column.
    kinds, lengths, starts = np.zeros((3, nodes), np.int64)
    for column in range(len(grid) + 1):
        is_past_end = column == len(grid)
        if not is_past_end:
            for row in range(rows):
                history[RESIDUES, row] = grid[column, row] != ABSENT
                history[SPANNING, row] = spans[row, 0] <= column <= spans[row, 1]
            trace_history(history, model.children)
        expected = 0.0
        for node in range(nodes):
            event = KEPT if is_past_end else history[EVENT, node]
            if event == UNSEEN:
                continue
            if lengths[node] and event != kinds[node]:
                log_chance = log_chance_of_length(lengths[node], model.lengths)
                terms[starts[node], OBSERVED] += 1
                terms[starts[node], LOG_CHANCE] += np.log(model.indel_rates[node] / 2) + log_chance
                lengths[node] = 0
            if event == KEPT:
                expected += model.indel_rates[node]
                continue
            if not lengths[node]:
                kinds[node], starts[node] = event, column
            lengths[node] += 1
        if not is_past_end:
            terms[column, EXPECTED] = expected
    return terms


@kernel
def along_columns(logs: Array, keeping: float) -> Array:
    """Sum out each column's class, in a hidden Markov model (Felsenstein and Churchill, 1996).

    `logs` has the log likelihood of each column in each class. A column keeps the class of the one
    before with the chance `keeping`, and otherwise draws any class. Returns each column's log
    likelihood, given those before it.
    """
    classes = logs.shape[1]
    chances = np.full(classes, 1 / classes)
    terms = np.empty(len(logs))
    for column in range(len(logs)):
        top, total = logs[column, 0], 0.0
        for k in range(classes):
            top = max(top, logs[column, k])
        for k in range(classes):
            chances[k] *= np.exp(logs[column, k] - top)
            total += chances[k]
        terms[column] = top + np.log(total)
        for k in range(classes):
            chances[k] = keeping * chances[k] / total + (1 - keeping) / classes
    return terms


@kernel
def indel_likelihoods(grid: Array, spans: Array, model: Phylogeny) -> Array:
    """The log probability of each column's indels, with its indel speed summed out."""
    terms = indel_terms(grid, spans, model)
    speeds = model.indel_speeds
    by_speed = np.empty((len(grid), len(speeds)))
    for k, speed in enumerate(speeds):
        log_speed = np.log(speed)
        for column in range(len(grid)):
            observed, expected = terms[column, OBSERVED], terms[column, EXPECTED]
            by_speed[column, k] = (
                terms[column, LOG_CHANCE] + observed * log_speed - expected * speed
            )
    return along_columns(by_speed, model.keeping[1])


@kernel
def spans_in(window: Array, beyond: Array) -> Array:
    """The first and last column that each row spans in a window of the grid.

    `beyond` says of each row whether it has residues before the window, and after it.
    """
    spans = np.empty((window.shape[1], 2), np.int64)
    for row in range(window.shape[1]):
        first, last = 0, len(window) - 1
        while not beyond[row, 0] and first < len(window) and window[first, row] == ABSENT:
            first += 1
        while not beyond[row, 1] and last >= 0 and window[last, row] == ABSENT:
            last -= 1
        spans[row, 0], spans[row, 1] = first, last
    return spans


@kernel
def read_columns(grid: Array, starts: Array, columns: Array) -> None:
    """Write the columns of each row's residues from its start on. Empty columns are not counted."""
    places, count = starts.copy(), 0
    for column in range(len(grid)):
        is_filled = False
        for row in range(grid.shape[1]):
            if grid[column, row] != ABSENT:
                columns[places[row]], is_filled = count, True
                places[row] += 1
        count += is_filled
