"""Felsenstein's (1981) pruning algorithm, on the columns of a profile.

Each column holds three things:

    likelihoods  The likelihood of its residues given each state of their ancestor, where a state is
                 a letter and a rate class. They are scaled to a mean of 1 under the prior, so a
                 column with no information is all ones.
    present      The probability that the ancestor had a residue in this column.
    sums         Weighted sums of its residues' features and gap propensities under the pair model.
"""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.pairwise.paths.lattice import LEFT, MATCH, UP
from pmsa.runtime.jit import helper, kernel
from pmsa.runtime.vector import lane_sum, lanes, lanes_above, load, splat, store

# A row of `sums` holds the features, and ends with these: the number of indels beside the column
# on the branches below, the gap propensity, and the residues' total weight.
INDELS, PROPENSITY, WEIGHT = -3, -2, -1


@kernel
def carry(likelihoods: Array, transitions: Array) -> Array:
    """Carry conditional likelihoods from the bottom of a branch to its top.

        carried[column, x] = sum over y of likelihoods[column, y] * transitions[y, x]

    where transitions[y, x] is the probability that state x at the top becomes y at the bottom. Four
    columns are done at a time, so the processor can work on four independent sums.
    """
    carried = np.empty_like(likelihoods)
    last = len(likelihoods) - 1
    # A site keeps its rate class, so most transitions are 0. These are the states y that count.
    spans = np.zeros((transitions.shape[1], 2), np.int64)
    for y in range(len(transitions)):
        for x in range(0, transitions.shape[1], lanes(transitions)):
            if lanes_above(load(transitions, (y, x)), splat(transitions, 0)):
                spans[x, 0] = spans[x, 0] if spans[x, 1] else y
                spans[x, 1] = y + 1
    for c0 in range(0, len(likelihoods), 4):
        c1, c2, c3 = min(c0 + 1, last), min(c0 + 2, last), min(c0 + 3, last)
        for x in range(0, transitions.shape[1], lanes(transitions)):
            s0 = s1 = s2 = s3 = splat(transitions, 0)
            for y in range(np.uint64(spans[x, 0]), np.uint64(spans[x, 1])):
                chances = load(transitions, (y, x))
                s0, s1 = s0 + likelihoods[c0, y] * chances, s1 + likelihoods[c1, y] * chances
                s2, s3 = s2 + likelihoods[c2, y] * chances, s3 + likelihoods[c3, y] * chances
            for column, total in (c0, s0), (c1, s1), (c2, s2), (c3, s3):
                store(carried, (column, x), total)
    return carried


@helper
def _presence_above(present: Array, column: int, has_gap: bool, indel_chance: float) -> float:
    """The probability of a residue at the top of a child's branch, from that child alone."""
    if not has_gap:
        below = present[column]
    elif 0 < column < len(present):
        below = 0.0
    else:
        below = 0.5  # past its ends, nothing is known
    return below + indel_chance * (1 - 2 * below)


@kernel
def join_ancestors(a: tuple, b: tuple, moves: Array, prior: Array) -> tuple[Array, Array, Array]:
    """The likelihoods, `present` and `sums` of the parent of two profiles aligned by `moves`.

    `a` and `b` each hold those three for a child, then the transition probabilities and the
    probability of an indel on the branch above it. A gap before a child's first column or after its
    last counts as missing data, not as a deletion.
    """
    likelihoods = np.empty((len(moves), len(prior)), np.float32)
    present = np.empty(len(moves), np.float32)
    states_a = carry(a[0], a[3])
    present_a = a[1]
    indel_a = a[4]
    states_b = carry(b[0], b[3])
    present_b = b[1]
    indel_b = b[4]
    ones, i, j = splat(prior, 1), 0, 0
    for column, move in enumerate(moves):
        total = splat(prior, 0)
        for x in range(0, len(prior), lanes(prior)):
            ours = ones if move == LEFT else load(states_a, (i, x))
            product = ours * (ones if move == UP else load(states_b, (j, x)))
            store(likelihoods, (column, x), product)
            total = total + product * load(prior, x)
        scale = 1 / lane_sum(total)
        for x in range(0, len(prior), lanes(prior)):
            store(likelihoods, (column, x), load(likelihoods, (column, x)) * scale)

        # The two children are independent witnesses of the parent, under a flat prior.
        p = _presence_above(present_a, i, move == LEFT, indel_a)
        q = _presence_above(present_b, j, move == UP, indel_b)
        present[column] = p * q / (p * q + (1 - p) * (1 - q))
        i, j = i + (move != LEFT), j + (move != UP)
    return likelihoods, present, _join_sums(a[2], b[2], moves)


@kernel
def _join_sums(a: Array, b: Array, moves: Array) -> Array:
    """Add two profiles' `sums` along a path. Their rows must be padded to whole vectors."""
    sums = np.empty((len(moves), a.shape[1]), np.float32)
    zero = splat(a, 0)
    i = 0
    j = 0
    for column, move in enumerate(moves):
        for x in range(0, a.shape[1], lanes(a)):
            ours = zero if move == LEFT else load(a, (i, x))
            store(sums, (column, x), ours + (zero if move == UP else load(b, (j, x))))
        i, j = i + (move != LEFT), j + (move != UP)
    # Each gap between two matches is half an indel for the matched column on either side of it.
    last_match = -1
    for column, move in enumerate(moves):
        if move == MATCH:
            if 0 <= last_match < column - 1:
                sums[last_match, INDELS] += 0.5
                sums[column, INDELS] += 0.5
            last_match = column
    return sums
