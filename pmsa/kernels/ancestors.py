"""Felsenstein's (1981) pruning algorithm, on the columns of a profile.

Each column holds three things:

    likelihoods  The likelihood of its residues given each state of their ancestor, where a state is
                 a letter and a rate class. They are scaled to a mean of 1 under the prior, so a
                 column with no information is all ones.
    present      The probability that the ancestor had a residue in this column.
    sums         Weighted sums of its residues' features and gap propensities under the pair model.
"""

import numpy as np

from pmsa.compiling.jit import brief_kernel, helper, kernel
from pmsa.compiling.vector import lane_sum, lanes, load, splat, store
from pmsa.core.arrays import Array
from pmsa.kernels.lattice import (
    CLOSE,
    EXTEND,
    EXTEND_SHARE,
    EXTEND_SUM,
    LEFT,
    LONG_SUM,
    OPEN,
    OPEN_SHARE,
    UP,
)
from pmsa.kernels.profiles import BEGINS, ENDS, FILLED, UNBROKEN

# Gap costs are multiplied by an integer share at each boundary. This share means the full cost.
WHOLE_SHARE = 16
# A row of `sums` holds the features, then the gap propensity, then the residues' total weight.
PROPENSITY, WEIGHT = -2, -1


@kernel
def carry(likelihoods: Array, transitions: Array) -> Array:
    """Carry conditional likelihoods from the bottom of a branch to its top.

        carried[column, x] = sum over y of likelihoods[column, y] * transitions[y, x]

    where transitions[y, x] is the probability that state x at the top becomes y at the bottom. Four
    columns are done at a time, so the processor can work on four independent sums.
    """
    carried, last = np.empty_like(likelihoods), len(likelihoods) - 1
    for c0 in range(0, len(likelihoods), 4):
        c1, c2, c3 = min(c0 + 1, last), min(c0 + 2, last), min(c0 + 3, last)
        for x in range(0, transitions.shape[1], lanes(transitions)):
            s0 = s1 = s2 = s3 = splat(transitions, 0)
            for y in range(len(transitions)):
                chances = load(transitions, (y, x))
                s0, s1 = s0 + likelihoods[c0, y] * chances, s1 + likelihoods[c1, y] * chances
                s2, s3 = s2 + likelihoods[c2, y] * chances, s3 + likelihoods[c3, y] * chances
            for column, total in (c0, s0), (c1, s1), (c2, s2), (c3, s3):
                store(carried, (column, x), total)
    return carried


@helper
def _presence_after_branch(present: float, chance: float) -> float:
    """The probability of a residue across a branch where an indel has probability `chance`."""
    return present + chance * (1 - 2 * present)


@kernel
def join_ancestors(a: tuple, b: tuple, moves: Array, prior: Array) -> tuple[Array, Array, Array]:
    """The likelihoods, `present` and `sums` of the parent of two profiles aligned by `moves`.

    `a` and `b` each hold those three for a child, then the transition probabilities and the
    probability of an indel on the branch above it. A gap before a child's first column or after its
    last counts as missing data, not as a deletion.
    """
    likelihoods = np.empty((len(moves), len(prior)), np.float32)
    present = np.empty(len(moves), np.float32)
    states_a, present_a, indel_a = carry(a[0], a[3]), a[1], a[4]
    states_b, present_b, indel_b = carry(b[0], b[3]), b[1], b[4]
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

        # A child's probability of a residue is 0 in an inner gap, and 0.5 (unknown) past its ends.
        # The two children are then combined as independent evidence, with a flat prior.
        p = _presence_after_branch(
            present_a[i] if move != LEFT else 0 if 0 < i < len(present_a) else 0.5, indel_a
        )
        q = _presence_after_branch(
            present_b[j] if move != UP else 0 if 0 < j < len(present_b) else 0.5, indel_b
        )
        present[column] = p * q / (p * q + (1 - p) * (1 - q))
        i, j = i + (move != LEFT), j + (move != UP)
    return likelihoods, present, _join_sums(a[2], b[2], moves)


@kernel
def _join_sums(a: Array, b: Array, moves: Array) -> Array:
    """Add two profiles' `sums` along a path. Their rows must be padded to whole vectors."""
    sums, zero, i, j = np.empty((len(moves), a.shape[1]), np.float32), splat(a, 0), 0, 0
    for column, move in enumerate(moves):
        for x in range(0, a.shape[1], lanes(a)):
            ours = zero if move == LEFT else load(a, (i, x))
            store(sums, (column, x), ours + (zero if move == UP else load(b, (j, x))))
        i, j = i + (move != LEFT), j + (move != UP)
    return sums


@brief_kernel
def blended_presence(present: Array, counts: Array, occupancy: float, coverage: float) -> Array:
    """Blend each column's probability of an ancestral residue with the share of rows that fill it.

        blended = (1 - occupancy) * present + occupancy * share

    The last few rows to join a tree strongly affect its ancestor, and in a large family those are
    the least typical rows. The share is taken among the rows that span the column. Rows that have
    not yet begun or have already ended count as gaps, with the weight `coverage`, but only up to
    the most rows that span any one column. Otherwise scattered fragments would make every column
    look empty.
    """
    blended, spanning, most = np.empty_like(present), 0, 0
    for column in range(len(present)):
        most = max(most, spanning + counts[column, BEGINS])
        spanning += counts[column, BEGINS] - counts[column, ENDS]
    for column in range(len(present)):
        spanning += counts[column, BEGINS]
        share = counts[column, FILLED] / max(spanning + coverage * (most - spanning), 1)
        blended[column] = present[column] + occupancy * (share - present[column])
        spanning -= counts[column, ENDS]
    return blended


@helper
def _opening_factor(propensity: float, loop_discount: float) -> float:
    """The factor on a gap-opening cost: below 1 where the pair model expects a gap."""
    return min(max(1 - loop_discount * propensity, 0.25), 2.0)


@brief_kernel
def fill_gap_costs(
    present: Array,
    sums: Array,
    counts: Array,
    costs: tuple[float, ...],
    unit: int,
    gaps: Array,
) -> None:
    """Fill one profile's gap table: what it costs to put each of its columns opposite a gap.

    The cost is in proportion to the probability that the ancestor had a residue in the column, so
    an insertion is paid for once and not again at every later merge. An end gap pays only for
    opening. `unit` is the integer that stands for one nat, and `costs` holds, in order:

        gap_open, extend  The opening and extension costs, in nats.
        long_extend       The extension cost of a long gap, in nats.
        end_open          The opening cost of an end gap, in nats.
        step_cost         The extra cost of a column, in half openings, for each unit by which
                          its probability of a residue exceeds a neighbour's.
        gap_discount      The discount on opening at a boundary where all rows have a gap already.
        loop_discount     The discount on opening for each unit of a column's mean gap propensity,
                          which is high in the loops of a structure.
        parsimony         How far costs move from p G (at 0) to the exact value below (at 1).
        cohesion          How far an opening follows the column beside the gap, as below (0 to 1).

    If a gap costs G and a column is present with probability p, skipping it costs exactly
    -ln(1 - p + p exp(-G)). That is far less than p G unless p is nearly 1.

    The column beside a gap is matched, so the ancestor had it, however few rows do. Whether it
    also had the gap's first column is then told by those rows alone. Without this, breaking off
    inside a rare insertion would be free, and a row would scatter over the insertions of others.
    """
    gap_open, extend, long_extend, end_open, step_cost, gap_discount, loop_discount = costs[:7]
    parsimony, cohesion = costs[7:]
    chances: Array = np.empty(len(present), np.float32)
    one_residue_gap = gap_open + extend
    for column, chance in enumerate(present):
        exact = -np.log(max(1 + chance * np.expm1(-one_residue_gap), 1e-9)) / one_residue_gap
        chances[column] = chance + parsimony * (exact - chance)
    present = chances
    price, long_sum, inside = unit / WHOLE_SHARE, 0.0, 0
    after = 1.0
    for column, chance in enumerate(present):
        before, after = (
            after,
            _opening_factor(sums[column, PROPENSITY] / max(sums[column, WEIGHT], 1), loop_discount),
        )
        boundary, step = column + 1, max(chance - present[max(column - 1, 0)], 0)
        step += max(chance - present[min(boundary, len(present) - 1)], 0)
        opening = closing = chance
        if column > 0:
            together = counts[column, UNBROKEN] / max(counts[column - 1, FILLED], 1)
            opening += cohesion * (1 - present[column - 1]) * max(together - chance, 0)
        if boundary < len(present):
            together = counts[boundary, UNBROKEN] / max(counts[boundary, FILLED], 1)
            closing += cohesion * (1 - present[boundary]) * max(together - chance, 0)
        gaps[OPEN, boundary] = 1 + int(price * opening * gap_open / 2 * before)
        gaps[CLOSE, boundary] = 1 + int(price * closing * gap_open / 2 * after)
        gaps[EXTEND, boundary] = 1 + int(
            price * (chance * extend + step_cost * step * gap_open / 2)
        )
        gaps[EXTEND_SUM, boundary] = gaps[EXTEND_SUM, column] + gaps[EXTEND, boundary]
        long_sum += chance
        gaps[LONG_SUM, boundary] = int(long_sum) * max(int(unit * long_extend), 1)
        # The weight of the rows that have residues on both sides of this boundary.
        inside += counts[column, BEGINS] - counts[column, ENDS]
        if boundary < len(present):
            broken = 1 - counts[boundary, UNBROKEN] / inside if inside else 1
            share = (1 - gap_discount * broken) * after
            gaps[OPEN_SHARE, boundary] = max(int(WHOLE_SHARE * share + 0.5), 1)
            gaps[EXTEND_SHARE, boundary] = WHOLE_SHARE
    end_share = min(int(WHOLE_SHARE * end_open / gap_open + 0.5), WHOLE_SHARE)
    gaps[OPEN_SHARE, 0] = gaps[OPEN_SHARE, len(present)] = end_share
