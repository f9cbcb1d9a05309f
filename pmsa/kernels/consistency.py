"""Consistency: two residues go together if both match the same residue of a third sequence.

This is the transformation of ProbCons (Do and others, 2005), summed over the rows of two profiles.
"""

from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.kernels.jit import helper, kernel


class PosteriorTable(NamedTuple):
    """The sparse posteriors of every intermediate against every representative, in shared arrays.

    Residue k of intermediate z matches columns[s:e] of representative x, where (s, e) are the
    entries pairs[z, x] + k and + k + 1 of `starts`.
    """

    pairs: Array  # (intermediates, representatives)
    starts: Array
    columns: Array
    values: Array
    lengths: Array  # (intermediates,)


class Side(NamedTuple):
    """The representatives in one profile."""

    representatives: Array  # their places in the posteriors
    offsets: Array  # where each one's residues start in `columns`
    columns: Array  # the profile's column for each residue
    weights: Array


class Tally(NamedTuple):
    """A sparse sum: `sums` is zero except at the first few `places`."""

    sums: Array
    places: Array


@helper
def _add(tally: Tally, count: int, place: int, amount: float) -> int:
    tally.places[count] = place
    count += tally.sums[place] == 0
    tally.sums[place] += amount
    return count


@helper
def _drain(tally: Tally, count: int, least: float, places: Array, amounts: Array, kept: int) -> int:
    """Empty the tally, and append the sums above `least` to `places` and `amounts`."""
    for entry in range(count):
        place = tally.places[entry]
        places[kept], amounts[kept] = place, tally.sums[place]
        kept += tally.sums[place] > least
        tally.sums[place] = 0
    return kept


@helper
def _project(
    posteriors: PosteriorTable, intermediate: int, residue: int, side: Side, tally: Tally
) -> int:
    """Tally the profile's columns that a residue of the intermediate matches."""
    count = 0
    for member, representative in enumerate(side.representatives):
        row, weight = posteriors.pairs[intermediate, representative] + residue, side.weights[member]
        for entry in range(posteriors.starts[row], posteriors.starts[row + 1]):
            column = side.columns[side.offsets[member] + posteriors.columns[entry]]
            count = _add(tally, count, column, weight * posteriors.values[entry])
    return count


@kernel
def add_consistency(
    posteriors: PosteriorTable,
    intermediate: int,
    a: Side,
    b: Side,
    least: float,
    share: float,
    scores: Array,
) -> None:
    """scores[i, j] += share * sum over its residues k of P(k ~ column i) P(k ~ column j)."""
    size = max(scores.shape[0], scores.shape[1]) + 1
    tally = Tally(np.zeros(size, np.float32), np.empty(size, np.int32))
    places, amounts = np.empty(2 * size, np.int32), np.empty(2 * size, np.float32)
    for residue in range(posteriors.lengths[intermediate]):
        middle = _drain(
            tally, _project(posteriors, intermediate, residue, a, tally), least, places, amounts, 0
        )
        if middle > 0:
            end = _drain(
                tally,
                _project(posteriors, intermediate, residue, b, tally),
                least,
                places,
                amounts,
                middle,
            )
            for first in range(middle):
                i, amount = places[first], np.float32(share * amounts[first])
                for second in range(middle, end):
                    scores[i, places[second]] += amount * amounts[second]


@kernel
def add_support(
    posteriors: PosteriorTable,
    intermediate: int,
    side: Side,
    share: float,
    width: int,
    support: Array,
) -> None:
    """Add one intermediate's view of an alignment of the representatives `side`.

    For each of their residues, support[0] gains the weighted chance that it matches the other
    residues of its column, and support[1] the same for residues in any column.
    """
    tally = Tally(np.zeros(width, np.float32), np.empty(width + 1, np.int32))
    for residue in range(posteriors.lengths[intermediate]):
        count, anywhere = _project(posteriors, intermediate, residue, side, tally), 0.0
        for entry in range(count):
            anywhere += tally.sums[tally.places[entry]]
        for member, representative in enumerate(side.representatives):
            row, weight, own = (
                posteriors.pairs[intermediate, representative] + residue,
                side.weights[member],
                0.0,
            )
            for entry in range(posteriors.starts[row], posteriors.starts[row + 1]):
                own += weight * posteriors.values[entry]
            for entry in range(posteriors.starts[row], posteriors.starts[row + 1]):
                place, chance = (
                    side.offsets[member] + posteriors.columns[entry],
                    posteriors.values[entry],
                )
                support[0, place] += (
                    share * chance * (tally.sums[side.columns[place]] - weight * chance)
                )
                support[1, place] += share * chance * (anywhere - own)
        for entry in range(count):
            tally.sums[tally.places[entry]] = 0
