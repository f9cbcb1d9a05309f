"""The few rows whose posteriors speak for a profile, and the intermediates that know them."""

from typing import NamedTuple

import numpy as np

from pmsa.compiling.jit import brief_kernel, helper, kernel
from pmsa.core.arrays import Array
from pmsa.kernels.lattice import LEFT, UP

GOLDEN = 0.618  # its multiples spread evenly between 0 and 1
LEAST_SEEN = 0.05  # the share of two sides' pairs that an intermediate must link


class Side(NamedTuple):
    """The representatives in one profile."""

    representatives: Array  # their places in the posteriors
    offsets: Array  # where each one's residues start in `columns`
    columns: Array  # the profile's column for each residue
    weights: Array


@kernel
def thinned(side: Side, is_wanted: Array, most: int, phase: float) -> Side:
    """About `most` of the wanted rows, evenly spaced by weight and weighted to stand for them all.

    The offsets are only the starts of the rows that are kept.
    """
    rows, total, wanted = len(side.weights), 0.0, 0
    for row in range(rows):
        total, wanted = total + side.weights[row] * is_wanted[row], wanted + is_wanted[row]
    share, carried, count = total / most * (wanted > most), phase, 0
    places, offsets = np.empty(rows, np.int64), np.empty(rows, np.int64)
    weights = np.empty(rows, np.float32)
    for row in range(rows):
        if is_wanted[row]:
            carried += min(side.weights[row] / share, 1) if share else 1
        if carried >= 1:
            places[count], offsets[count] = side.representatives[row], side.offsets[row]
            weights[count] = max(side.weights[row], share)
            carried, count = carried - 1, count + 1
    return Side(places[:count], offsets[:count], side.columns, weights[:count])


@brief_kernel
def join_sides(a: Side, b: Side, moves: Array, most: int) -> tuple[Array, Array, Array, Array]:
    """The `Side` of a merged profile. Past `most` rows, half as many stand for them."""
    rows, residues = len(a.weights) + len(b.weights), len(a.columns) + len(b.columns)
    whole = Side(
        np.empty(rows, np.int64),
        np.zeros(rows + 1, np.int64),
        np.empty(residues, np.int32),
        np.empty(rows, np.float32),
    )
    new_columns, row = np.empty(len(moves) + 1, np.int32), 0
    for side, skipped in (a, LEFT), (b, UP):
        count = 0
        for column, move in enumerate(moves):
            new_columns[count], count = column, count + (move != skipped)
        for place, column in enumerate(side.columns):
            whole.columns[whole.offsets[row] + place] = new_columns[np.uint64(column)]
        for own in range(len(side.weights)):
            whole.representatives[row], whole.weights[row] = (
                side.representatives[own],
                side.weights[own],
            )
            whole.offsets[row + 1] = whole.offsets[row] + side.offsets[own + 1] - side.offsets[own]
            row += 1
    if rows <= most:
        return whole.representatives, whole.offsets, whole.columns, whole.weights
    kept = thinned(whole, np.ones(rows, np.bool_), most // 2, GOLDEN * residues % 1)
    offsets, row = np.zeros(len(kept.weights) + 1, np.int64), 0
    for own, start in enumerate(kept.offsets):
        while whole.offsets[row] <= start:
            row += 1
        offsets[own + 1] = offsets[own] + whole.offsets[row] - start
        for place in range(whole.offsets[row] - start):
            whole.columns[offsets[own] + place] = whole.columns[start + place]
    return kept.representatives, offsets, whole.columns[: offsets[-1]], kept.weights


@helper
def _view(compared: Array, similarity: Array, side: Side) -> tuple[float, float]:
    """The share of a side that one intermediate has seen, and how near that is."""
    seen = near = 0.0
    for row, representative in enumerate(side.representatives):
        seen += side.weights[row] * compared[representative]
        near += side.weights[row] * compared[representative] * similarity[representative]
    return seen, near / max(seen, 1e-6)


@brief_kernel
def weigh_intermediates(
    chosen: tuple[Array, Array, Array, Array], sides: tuple[Side, Side], nearness: float
) -> tuple[Array, Array]:
    """The intermediates that know both sides, and shares that make their say sum to 1.

    `chosen` is their places among the representatives, their weights, whom they were compared with
    and how similar those are. Each counts as its similarity to the further side, to the power
    `nearness`. The weights of each side sum to 1.
    """
    places, weights, compared, similarity = chosen
    heard, shares = np.empty(len(places), np.int64), np.empty(len(places))
    count, total = 0, 0.0
    for z, place in enumerate(places):
        seen_a, near_a = _view(compared[z], similarity[z], sides[0])
        seen_b, near_b = _view(compared[z], similarity[z], sides[1])
        if seen_a * seen_b > LEAST_SEEN and weights[z] > 0:
            # A pair's own posteriors arrive twice, once through each of them as an intermediate.
            is_member = False
            for side in sides:
                for representative in side.representatives:
                    is_member |= representative == place
            share = weights[z] / (1 + is_member) * (0.02 + min(near_a, near_b)) ** nearness
            heard[count], shares[count] = z, share
            count, total = count + 1, total + share * seen_a * seen_b
    for k in range(count):
        shares[k] /= total
    return heard[:count], shares[:count]
