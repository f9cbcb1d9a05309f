"""The weights of the paths across one branch, in a window of columns; see `branch_paths`.

The rows must be in the tree's order, so that those under a node are a range.
"""

from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.model.likelihood.branch_paths import (
    ENTERING,
    LEAVING,
    SHALLOW,
    STAYING,
    BranchWeights,
)
from pmsa.model.likelihood.column_likelihoods import (
    ABSENT,
    EVENT,
    KEPT,
    RESIDUES,
    SPANNING,
    UNSEEN,
    Phylogeny,
    log_chance_of_length,
    spans_in,
    trace_history,
)
from pmsa.runtime.jit import helper, kernel
from pmsa.runtime.vector import lane_sum, lanes, load, splat


class Tour(NamedTuple):
    """A walk round a tree, down each branch and later up it again."""

    steps: Array  # a node on the way down its branch, and ~node on the way up
    ranges: Array  # for each node, its first row and one past its last
    parents: Array
    chances: Array  # for each node, the chance that its branch is realigned


@kernel
def running_counts(window: Array) -> Array:
    """For each column, the residues in the rows before each row."""
    counts = np.zeros((len(window), window.shape[1] + 1), np.int32)
    for column in range(len(window)):
        for row in range(window.shape[1]):
            counts[column, row + 1] = counts[column, row] + (window[column, row] != ABSENT)
    return counts


@helper
def fills(counts: Array, column: int, tour: Tour, node: int, is_outside: bool) -> bool:
    """Whether the rows under a node, or else those outside it, have a residue in a column."""
    under = counts[column, tour.ranges[node, 1]] - counts[column, tour.ranges[node, 0]]
    return counts[column, -1] > under if is_outside else under > 0


@helper
def _log_weight(
    events: Array, last: Array, model: Phylogeny, costs: tuple[Array, float, float]
) -> float:
    """Of one column's event on each branch. An indel goes on if it is like the `last` event."""
    openings, extension, _ = costs
    total = 0.0
    for node, event in enumerate(events):
        if event == KEPT:
            total -= model.indel_rates[node]
        elif event != UNSEEN:
            total += extension if event == last[node] else openings[node]
    return total


@kernel
def _side_weights(
    window: Array, spans: Array, counts: Array, tour: Tour, model: Phylogeny,
    side: tuple[int, bool], costs: tuple[Array, float, float],
) -> Array:  # fmt: skip
    """One side's weights, as `branch_paths` has them. `side` is a node, and whether outside it.

    `costs` are the log weights of opening an indel on each branch and of extending one, and the
    power to which weights are raised. Whether an indel is under way before the previous column is
    taken from the alignment as it stands.
    """
    top, is_outside = side
    power = costs[2]
    low, high, rows = tour.ranges[top, 0], tour.ranges[top, 1], window.shape[1]
    weights = np.ones((len(window) + 1, 4))
    history = np.zeros((4, 2 * rows - 1), np.int32)
    # By whether the column is matched: its events, and the last events seen up to the one before.
    events, last = np.zeros((2, 2, 2 * rows - 1), np.int8)
    logs = np.zeros((2, 2))
    count = 0
    was_deep = False
    was_matched = 1
    for column in range(len(window)):
        if not fills(counts, column, tour, top, is_outside):
            continue
        # Most columns have the gaps of the one before, and then change nothing.
        is_same = column > 0 and count > 0 and not was_deep
        is_deep = False
        if is_same:
            for row in range(rows):
                is_same &= counts[column, row + 1] == counts[column - 1, row + 1]
        if is_same:
            count += 1
            continue
        for is_matched in range(2):
            if not is_matched or is_deep:
                for row in range(rows):
                    is_own = (low <= row < high) != is_outside
                    history[RESIDUES, row] = window[column, row] != ABSENT if is_own else is_matched
                    history[SPANNING, row] = not is_own or spans[row, 0] <= column <= spans[row, 1]
                trace_history(history, model.children)
                is_deep = history[EVENT, top] == UNSEEN or is_deep
            for node in range(2 * rows - 1):
                is_under = low <= tour.ranges[node, 0] and tour.ranges[node, 1] <= high
                is_own = is_under != is_outside and node != top
                events[is_matched, node] = history[EVENT, node] if is_own else UNSEEN
        if is_deep or was_deep:
            for before in range(2):
                for now in range(2):
                    logs[before, now] = power * _log_weight(events[now], last[before], model, costs)
            weights[count, ENTERING] = np.exp(logs[1, 0] - logs[1, 1])
            weights[count, STAYING] = np.exp(logs[0, 0] - logs[1, 1])
            weights[count, LEAVING] = np.exp(logs[0, 1] - logs[1, 1])
        weights[count, SHALLOW] = not is_deep
        for node in range(2 * rows - 1):
            before = last[was_matched, node]
            for now in range(2):
                last[now, node] = before if events[now, node] == UNSEEN else events[now, node]
        count, was_deep = count + 1, is_deep
        was_matched = int(fills(counts, column, tour, top, not is_outside))
    return weights[: count + 1]


@kernel
def branch_weights(
    window: Array, beyond: Array, counts: Array, tour: Tour, model: Phylogeny, node: int,
    likelihoods: tuple[Array, Array], length: int, squarings: int,
) -> BranchWeights:  # fmt: skip
    """The weights of the paths across a branch, squared so many times to favour the best ones.

    A gap's weight must be a geometric series here, so it is made exact near the given `length`.
    """
    power = 2.0**squarings
    prior = model.prior
    spans = spans_in(window, beyond)
    at_length = log_chance_of_length(length, model.lengths)
    extension = log_chance_of_length(length + 1, model.lengths) - at_length
    openings = np.empty(len(model.indel_rates))
    for other, rate in enumerate(model.indel_rates):
        openings[other] = np.log(rate / 2 + 1e-12) + at_length - (length - 1) * extension
    costs = openings, extension, power
    first = _side_weights(window, spans, counts, tour, model, (node, np.bool_(False)), costs)
    second = _side_weights(window, spans, counts, tour, model, (node, np.bool_(True)), costs)
    ours, theirs = likelihoods
    odds = np.empty((len(first) - 1, len(second) - 1))
    no_indel = np.exp(-model.indel_rates[node])
    for i in range(odds.shape[0]):
        for j in range(odds.shape[1]):
            total = splat(prior, 0)
            for x in range(0, len(prior), lanes(prior)):
                total = total + load(prior, x) * load(ours, (i, x)) * load(theirs, (j, x))
            odds[i, j] = lane_sum(total) * no_indel
            for _ in range(squarings):
                odds[i, j] *= odds[i, j]
    goes_on = np.zeros((2, 2), np.bool_)
    for row in range(len(beyond)):
        side = 0 if tour.ranges[node, 0] <= row < tour.ranges[node, 1] else 1
        for end in range(2):
            goes_on[side, end] |= beyond[row, end]
    # The window's outer columns stand for all that lies beyond it, so they must stay as they are.
    for end in range(2):
        if goes_on[0, end] or goes_on[1, end]:
            in_first = fills(counts, -end, tour, node, False)
            in_second = fills(counts, -end, tour, node, True)
            is_matched = in_first and in_second and odds[-end, -end] > 0
            if in_first:
                for j in range(odds.shape[1]):
                    odds[-end, j] = 0
            if in_second:
                for i in range(odds.shape[0]):
                    odds[i, -end] = 0
            odds[-end, -end] = 1e30 if is_matched else 0  # so large that every path takes it
    gaps = np.exp(power * openings[node]), np.exp(power * extension)
    return BranchWeights(odds, first, second, gaps[0], gaps[1], goes_on)
