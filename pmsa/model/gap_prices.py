"""The price of a gap opposite each column of an ancestor, in the fast and accurate modes."""

from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.model.felsenstein import PROPENSITY, WEIGHT
from pmsa.pairwise.paths.lattice import (
    CLOSE,
    EXTEND,
    EXTEND_SHARE,
    EXTEND_SUM,
    LONG_SUM,
    OPEN,
    OPEN_SHARE,
)
from pmsa.progressive.profile_counts import BEGINS, ENDS, FILLED, UNBROKEN
from pmsa.runtime.jit import brief_kernel

# Gap costs are multiplied by an integer share at each boundary. This share means the full cost.
WHOLE_SHARE = 16
LEAST_ROUNDED_UP = 0.1  # a price, in integer units


@brief_kernel
def blended_presence(present: Array, counts: Array, occupancy: float) -> Array:
    """Blend each column's probability of an ancestral residue with the share of rows that fill it.

        blended = (1 - occupancy) * present + occupancy * share

    The last few rows to join a tree strongly affect its ancestor, and in a large family those are
    the least typical rows. The share is taken among the rows that span the column. Rows that have
    not yet begun or have already ended count as gaps, with the weight occupancy^2, but only up to
    the most rows that span any one column. Otherwise scattered fragments would make every column
    look empty.
    """
    blended = np.empty_like(present)
    spanning = 0
    most = 0
    for column in range(len(present)):
        most = max(most, spanning + counts[column, BEGINS])
        spanning += counts[column, BEGINS] - counts[column, ENDS]
    for column in range(len(present)):
        spanning += counts[column, BEGINS]
        share = counts[column, FILLED] / max(spanning + occupancy**2 * (most - spanning), 1)
        blended[column] = present[column] + occupancy * (share - present[column])
        spanning -= counts[column, ENDS]
    return blended


class GapCosts(NamedTuple):
    """The costs of one merge, in nats, from which each column's prices follow."""

    open: float
    extend: float
    long_extend: float  # the extension cost of a long gap
    end_open: float  # the opening cost of an end gap
    # The extra cost of a column, in half openings, for each unit by which its probability of a
    # residue exceeds a neighbour's.
    step: float
    gap_discount: float  # the share of an opening saved where all rows have a gap already
    loop_discount: float  # the share saved for each unit of a column's mean gap propensity
    exactness: float  # from 0 to 1: how far the two exact forms in `fill_gap_prices` are used


@brief_kernel
def fill_gap_prices(
    present: Array,
    sums: Array,
    counts: Array,
    discounts: Array,
    costs: GapCosts,
    unit: int,
    gaps: Array,
) -> None:
    """Fill one profile's gap table: what it costs to put each of its columns opposite a gap.

    The cost is in proportion to the probability that the ancestor had a residue in the column, so
    an insertion is paid for once and not again at every later merge. An end gap pays only for
    opening. `discounts` are each column's savings on an opening, in nats, from its regional speed.
    `unit` is the integer that stands for one nat.

    If a gap costs G and a column is present with probability p, skipping it costs exactly
    -ln(1 - p + p exp(-G)). That is far less than p G unless p is nearly 1.

    The column beside a gap is matched, so the ancestor had it, however few rows do. Whether it
    also had the gap's first column is then told by those rows alone. Without this, breaking off
    inside a rare insertion would be free, and a row would scatter over the insertions of others.
    """
    gap_open, extend, long_extend, end_open, step_cost, gap_discount, loop_discount, exactness = (
        costs
    )
    chances: Array = np.empty(len(present), np.float32)
    one_residue_gap = gap_open + extend
    for column, chance in enumerate(present):
        exact = -np.log(max(1 + chance * np.expm1(-one_residue_gap), 1e-9)) / one_residue_gap
        chances[column] = chance + exactness * (exact - chance)
    present = chances
    price = unit / WHOLE_SHARE
    long_sum = 0.0
    inside = 0
    after, owed = 1.0, 0.0
    for column, chance in enumerate(present):
        propensity = sums[column, PROPENSITY] / max(sums[column, WEIGHT], 1)
        factor = 1 - loop_discount * propensity - discounts[column] / gap_open
        before = after  # the factors on opening, at the boundaries before and after this column
        after = min(max(factor, 0.25), 2.0)
        boundary = column + 1
        step = max(chance - present[max(column - 1, 0)], 0)
        step += max(chance - present[min(boundary, len(present) - 1)], 0)
        opening = closing = chance
        if column > 0:
            together = counts[column, UNBROKEN] / max(counts[column - 1, FILLED], 1)
            opening += exactness * (1 - present[column - 1]) * max(together - chance, 0)
        if boundary < len(present):
            together = counts[boundary, UNBROKEN] / max(counts[boundary, FILLED], 1)
            closing += exactness * (1 - present[boundary]) * max(together - chance, 0)
        gaps[OPEN, boundary] = 1 + int(price * opening * gap_open / 2 * before)
        gaps[CLOSE, boundary] = 1 + int(price * closing * gap_open / 2 * after)
        extension = price * (chance * extend + step_cost * step * gap_open / 2)
        # A large family has thousands of nearly empty columns. Rounded up, their prices would
        # outweigh all that a row's matches earn, so they are saved up until they make a unit.
        if extension < LEAST_ROUNDED_UP:
            owed += extension
            gaps[EXTEND, boundary] = int(owed)
            owed -= int(owed)
        else:
            gaps[EXTEND, boundary] = 1 + int(extension)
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
