"""The likelihood of an alignment's columns on a tree. `model.likelihood` has the formulas."""

from typing import NamedTuple

import numpy as np

from pmsa.compiling.jit import helper, kernel
from pmsa.compiling.vector import lane_sum, lanes, load, splat, store
from pmsa.core.arrays import Array

ABSENT = 255  # a gap, in a grid of letter codes
# The fields of a column's indel terms: the number of indels that start in it, the number expected
# there, and the log probability of the branches and the lengths of those that do.
OBSERVED, EXPECTED, LOG_CHANCE = range(3)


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


@kernel
def letter_terms(grid: Array, model: Phylogeny) -> Array:
    """For each column and rate class, the log odds of its letters on the tree against unrelated.

    `grid` has a row for each column of the alignment. This is Felsenstein's (1981) pruning, where a
    subtree with no residue is passed over.
    """
    rows, states, prior = grid.shape[1], model.transitions.shape[1], model.prior
    below = np.empty((2 * rows - 1, len(prior)), np.float32)
    has_residue, terms = np.empty(2 * rows - 1, np.bool_), np.zeros((len(grid), model.classes))
    letters = states // model.classes
    for column in range(len(grid)):
        for row in range(rows):
            has_residue[row] = grid[column, row] != ABSENT
            for x in range(0, len(prior) * has_residue[row], lanes(prior)):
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
                        carried, step = splat(prior, 0), model.steps[child]
                        # A site keeps its class, so only the classes of these lanes contribute.
                        start = x // letters * letters
                        for y in range(
                            start, min(-(-(x + lanes(prior)) // letters) * letters, states)
                        ):
                            carried = carried + below[child, y] * load(
                                model.transitions, (step, y, x)
                            )
                        product = product * carried
                store(below, (node, x), product)
                total = total + product * load(prior, x)
            scale = lane_sum(total)
            if not 1e-6 < scale < 1e6:
                log_scale += np.log(scale)
                for state in range(states):
                    below[node, state] /= scale
        for rate in range(model.classes * has_residue[-1]):
            odds = 1e-37
            for state in range(rate * letters, (rate + 1) * letters):
                odds += model.classes * prior[state] * below[-1, state]
            terms[column, rate] = log_scale + np.log(odds)
    return terms


@helper
def _log_chance_of_length(length: int, lengths: tuple[float, float, float]) -> float:
    """Short indels are geometric, and long ones follow a power law."""
    long_share, extension, median = lengths
    short = (1 - extension) * extension ** (length - 1.0)
    long = median / ((length + median - 1) * (length + median))
    return np.log((1 - long_share) * short + long_share * long)


@kernel
def indel_terms(grid: Array, spans: Array, model: Phylogeny) -> Array:
    """The indel terms of each column. `spans` has each row's first and last column.

    A column is gained once, so a node had it if it lies on a path between two of its residues. On
    a branch, a run of gained columns is one insertion, and a run of lost ones is one deletion.
    Nothing is known beyond a row's ends, so a branch counts only where rows span both its sides.
    """
    rows, nodes = grid.shape[1], 2 * grid.shape[1] - 1
    residues, spanning = np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    had, terms = np.empty(nodes, np.bool_), np.zeros((len(grid), 3))
    # The indel that is under way on each branch: 1 for a gain or -1 for a loss, its length so far,
    # and its first column.
    kinds, lengths, starts = np.zeros((3, nodes), np.int64)
    for column in range(len(grid) + 1):
        is_past_end = column == len(grid)
        for row in range(rows):
            had[row] = residues[row] = not is_past_end and grid[column, row] != ABSENT
            spanning[row] = spans[row, 0] <= column <= spans[row, 1]
        for node in range(rows, nodes):
            first, second = model.children[node - rows, 0], model.children[node - rows, 1]
            residues[node] = residues[first] + residues[second]
            spanning[node] = spanning[first] + spanning[second]
        for node in range(rows, nodes):
            first, second = model.children[node - rows, 0], model.children[node - rows, 1]
            sides = (residues[first] > 0) + (residues[second] > 0) + (residues[-1] > residues[node])
            # The root's two branches are one, which is counted as its second child's.
            had[node] = had[first] if node == nodes - 1 else sides >= 2
            for child in first, second:
                is_seen = 0 < spanning[child] < spanning[-1] and (had[child] or had[node])
                kind = (int(had[child]) - int(had[node])) * is_seen
                if kinds[child] and kind != kinds[child] and (is_seen or is_past_end):
                    terms[starts[child], OBSERVED] += 1
                    terms[starts[child], LOG_CHANCE] += np.log(
                        model.indel_rates[child] / 2
                    ) + _log_chance_of_length(lengths[child], model.lengths)
                    kinds[child] = 0
                if kind:
                    if not kinds[child]:
                        kinds[child], lengths[child], starts[child] = kind, 0, column
                    lengths[child] += 1
                elif is_seen:
                    terms[column, EXPECTED] += model.indel_rates[child]
    return terms


@kernel
def along_columns(logs: Array, keeping: float) -> Array:
    """Sum out each column's class, in a hidden Markov model (Felsenstein and Churchill, 1996).

    `logs` has the log likelihood of each column in each class. A column keeps the class of the one
    before with the chance `keeping`, and otherwise draws any class. Returns each column's log
    likelihood, given those before it.
    """
    classes = logs.shape[1]
    chances, terms = np.full(classes, 1 / classes), np.empty(len(logs))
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
