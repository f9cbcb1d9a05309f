"""Consistency: two residues go together if both match the same residue of a third sequence."""

from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.kernels.jit import helper, kernel


class Evidence(NamedTuple):
    """The sparse posteriors of every witness against every voter, in shared arrays.

    Residue k of witness z matches columns[s:e] of voter x, where (s, e) are the entries
    pairs[z, x] + k and + k + 1 of `starts`.
    """

    pairs: Array  # (witnesses, voters)
    starts: Array
    columns: Array
    values: Array
    lengths: Array  # (witnesses,)


class Side(NamedTuple):
    """The voters in one profile."""

    voters: Array  # their places in the evidence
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
def _project(evidence: Evidence, witness: int, residue: int, side: Side, tally: Tally) -> int:
    """Tally the profile's columns that a residue of the witness matches."""
    count = 0
    for member, voter in enumerate(side.voters):
        row, weight = evidence.pairs[witness, voter] + residue, side.weights[member]
        for entry in range(evidence.starts[row], evidence.starts[row + 1]):
            column = side.columns[side.offsets[member] + evidence.columns[entry]]
            count = _add(tally, count, column, weight * evidence.values[entry])
    return count


@kernel
def add_votes(
    evidence: Evidence, witness: int, a: Side, b: Side, least: float, trust: float, scores: Array
) -> None:
    """scores[i, j] += trust * sum over its residues k of P(k ~ column i) P(k ~ column j)."""
    size = max(scores.shape[0], scores.shape[1]) + 1
    tally = Tally(np.zeros(size, np.float32), np.empty(size, np.int32))
    places, amounts = np.empty(2 * size, np.int32), np.empty(2 * size, np.float32)
    for residue in range(evidence.lengths[witness]):
        middle = _drain(
            tally, _project(evidence, witness, residue, a, tally), least, places, amounts, 0
        )
        if middle > 0:
            end = _drain(
                tally,
                _project(evidence, witness, residue, b, tally),
                least,
                places,
                amounts,
                middle,
            )
            for first in range(middle):
                i, amount = places[first], np.float32(trust * amounts[first])
                for second in range(middle, end):
                    scores[i, places[second]] += amount * amounts[second]


@kernel
def add_support(
    evidence: Evidence, witness: int, side: Side, trust: float, width: int, support: Array
) -> None:
    """Add one witness's view of an alignment of the voters `side`.

    For each of their residues, support[0] gains the weighted chance that it matches the other
    residues of its column, and support[1] the same for residues in any column.
    """
    tally = Tally(np.zeros(width, np.float32), np.empty(width + 1, np.int32))
    for residue in range(evidence.lengths[witness]):
        count, anywhere = _project(evidence, witness, residue, side, tally), 0.0
        for entry in range(count):
            anywhere += tally.sums[tally.places[entry]]
        for member, voter in enumerate(side.voters):
            row, weight, own = evidence.pairs[witness, voter] + residue, side.weights[member], 0.0
            for entry in range(evidence.starts[row], evidence.starts[row + 1]):
                own += weight * evidence.values[entry]
            for entry in range(evidence.starts[row], evidence.starts[row + 1]):
                place, chance = (
                    side.offsets[member] + evidence.columns[entry],
                    evidence.values[entry],
                )
                support[0, place] += (
                    trust * chance * (tally.sums[side.columns[place]] - weight * chance)
                )
                support[1, place] += trust * chance * (anywhere - own)
        for entry in range(count):
            tally.sums[tally.places[entry]] = 0
