"""The representatives in a profile: the rows whose posteriors give its consistency scores."""

from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.pairwise.paths.lattice import LEFT, UP
from pmsa.runtime.jit import brief_kernel, kernel

GOLDEN = 0.618  # the golden ratio less 1; its multiples modulo 1 spread evenly from 0 to 1


class Side(NamedTuple):
    """The representatives in one profile."""

    representatives: Array  # their indices among the representatives of the PosteriorTable
    offsets: Array  # where each one's residues start in `columns`
    columns: Array  # the profile's column for each residue
    weights: Array


@kernel
def thinned(side: Side, is_wanted: Array, most: int, phase: float) -> Side:
    """A systematic sample of about `most` of the wanted rows, or all of them if there are no more.

    Rows are taken at even steps of cumulative weight, and `phase`, from 0 to 1, shifts the steps. A
    row that is taken weighs at least one step, to stand in for those left out. The result shares
    the original `columns`, so its offsets give only where each row starts, not where it ends.
    """
    rows = len(side.weights)
    total = 0.0
    wanted = 0
    for row in range(rows):
        total = total + side.weights[row] * is_wanted[row]
        wanted = wanted + is_wanted[row]
    share = total / most if wanted > most else 0.0  # the step; 0 takes every row
    carried = phase
    count = 0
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
    """The fields of the `Side` of two profiles merged along `moves`.

    If that would have more than `most` rows, it is thinned to about half of `most`.
    """
    rows = len(a.weights) + len(b.weights)
    residues = len(a.columns) + len(b.columns)
    whole = Side(
        np.empty(rows, np.int64),
        np.zeros(rows + 1, np.int64),
        np.empty(residues, np.int32),
        np.empty(rows, np.float32),
    )
    new_columns = np.empty(len(moves) + 1, np.int32)
    row = 0
    for side, skipped in (a, LEFT), (b, UP):
        count = 0
        for column, move in enumerate(moves):
            new_columns[count] = column
            count = count + (move != skipped)
        for place, column in enumerate(side.columns):
            whole.columns[whole.offsets[row] + place] = new_columns[np.uint64(column)]
        for own in range(len(side.weights)):
            whole.representatives[row] = side.representatives[own]
            whole.weights[row] = side.weights[own]
            whole.offsets[row + 1] = whole.offsets[row] + side.offsets[own + 1] - side.offsets[own]
            row += 1
    if rows <= most:
        return whole.representatives, whole.offsets, whole.columns, whole.weights
    kept = thinned(whole, np.ones(rows, np.bool_), most // 2, GOLDEN * residues % 1)
    # Move the columns of the rows that were kept to the front, with no space between them.
    offsets = np.zeros(len(kept.weights) + 1, np.int64)
    row = 0
    for own, start in enumerate(kept.offsets):
        while whole.offsets[row] <= start:
            row += 1
        offsets[own + 1] = offsets[own] + whole.offsets[row] - start
        for place in range(whole.offsets[row] - start):
            whole.columns[offsets[own] + place] = whole.columns[start + place]
    return kept.representatives, offsets, whole.columns[: offsets[-1]], kept.weights
