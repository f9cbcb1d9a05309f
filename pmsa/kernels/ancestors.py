"""Felsenstein's (1981) pruning, on the columns of a profile.

A column holds the likelihood of its residues given each state of their ancestor, where a state is a
letter and a class of rate. It is scaled so that its mean under the prior is 1, which makes a column
with no information all ones. Beside it stands the chance that the ancestor had a residue there.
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

WHOLE_SHARE = 16  # of a gap's price, at a boundary where it pays in full
PROPENSITY, WEIGHT = -2, -1  # the last fields of a row of sums; the features come first


@kernel
def carry(likelihoods: Array, transitions: Array) -> Array:
    """The likelihoods at the top of a branch. transitions[y, x] is the chance that x becomes y."""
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
def _changed(present: float, chance: float) -> float:
    return present + chance * (1 - 2 * present)


@kernel
def join_ancestors(a: tuple, b: tuple, moves: Array, prior: Array) -> tuple[Array, Array, Array]:
    """The likelihoods, the chances of a residue and the sums in the parent of two profiles.

    Each side is those three, and then the transitions and the chance of an insertion or deletion
    on its branch. Beyond its ends a side is missing data, and not a deletion.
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

        p = _changed(
            present_a[i] if move != LEFT else 0 if 0 < i < len(present_a) else 0.5, indel_a
        )
        q = _changed(present_b[j] if move != UP else 0 if 0 < j < len(present_b) else 0.5, indel_b)
        present[column] = p * q / (p * q + (1 - p) * (1 - q))
        i, j = i + (move != LEFT), j + (move != UP)
    return likelihoods, present, _join_sums(a[2], b[2], moves)


@kernel
def _join_sums(a: Array, b: Array, moves: Array) -> Array:
    """Add two profiles' rows of whole vectors along a path."""
    sums, zero, i, j = np.empty((len(moves), a.shape[1]), np.float32), splat(a, 0), 0, 0
    for column, move in enumerate(moves):
        for x in range(0, a.shape[1], lanes(a)):
            ours = zero if move == LEFT else load(a, (i, x))
            store(sums, (column, x), ours + (zero if move == UP else load(b, (j, x))))
        i, j = i + (move != LEFT), j + (move != UP)
    return sums


@brief_kernel
def blended_presence(present: Array, counts: Array, occupancy: float, coverage: float) -> Array:
    """Each column's chance of a residue, of which `occupancy` is the share of rows that fill it.

    A tree's last few rows sway its ancestor, and in a large family those are its oddest. Rows that
    have not begun or have ended count as gaps by `coverage`, but no more of them than span any one
    column, or scattered fragments would make every column look empty.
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
def _eased(propensity: float, ease: float) -> float:
    return min(max(1 - ease * propensity, 0.25), 2.0)


@brief_kernel
def price_skips(
    present: Array,
    sums: Array,
    counts: Array,
    costs: tuple[float, ...],
    unit: int,
    gaps: Array,
) -> None:
    """Fill one side's gap table. Skipping a column costs in proportion to its chance of a residue,
    so an insertion is paid for once. Ends cost an opening and nothing more.

    `costs` is (open, extend, long extend, open at an end, steps, relief, ease, parsimony).
    `steps` is how far a column that stands above its neighbours opens and closes a gap of its own,
    `relief` is the discount at a boundary where all rows have a gap already, and `ease` the
    discount for the gap propensity after each column. `unit` is what a cost of 1 is.

    If a gap costs G and a column is there with chance p, skipping it has the chance
    1 - p + p exp(-G). That is far cheaper than p G unless p is nearly 1, and `parsimony` says how
    far prices follow it.
    """
    gap_open, extend, long_extend, end_open, steps, relief, ease, parsimony = costs
    chances: Array = np.empty(len(present), np.float32)
    whole = gap_open + extend
    for column, chance in enumerate(present):
        exact = -np.log(max(1 + chance * np.expm1(-whole), 1e-9)) / whole
        chances[column] = chance + parsimony * (exact - chance)
    present = chances
    price, long_sum, inside = unit / WHOLE_SHARE, 0.0, 0
    after = 1.0
    for column, chance in enumerate(present):
        before, after = after, _eased(sums[column, PROPENSITY] / max(sums[column, WEIGHT], 1), ease)
        boundary, step = column + 1, max(chance - present[max(column - 1, 0)], 0)
        step += max(chance - present[min(boundary, len(present) - 1)], 0)
        half = price * chance * gap_open / 2
        gaps[OPEN, boundary] = 1 + int(half * before)
        gaps[CLOSE, boundary] = 1 + int(half * after)
        gaps[EXTEND, boundary] = 1 + int(price * (chance * extend + steps * step * gap_open / 2))
        gaps[EXTEND_SUM, boundary] = gaps[EXTEND_SUM, column] + gaps[EXTEND, boundary]
        long_sum += chance
        gaps[LONG_SUM, boundary] = int(long_sum) * max(int(unit * long_extend), 1)
        inside += counts[column, BEGINS] - counts[column, ENDS]
        if boundary < len(present):
            broken = 1 - counts[boundary, UNBROKEN] / inside if inside else 1
            share = (1 - relief * broken) * after
            gaps[OPEN_SHARE, boundary] = max(int(WHOLE_SHARE * share + 0.5), 1)
            gaps[EXTEND_SHARE, boundary] = WHOLE_SHARE
    end_share = min(int(WHOLE_SHARE * end_open / gap_open + 0.5), WHOLE_SHARE)
    gaps[OPEN_SHARE, 0] = gaps[OPEN_SHARE, len(present)] = end_share
