"""Consistency: two residues go together if both match the same residue of a third sequence.

This is the transformation of ProbCons (Do and others, 2005), summed over the rows of two profiles.
"""

import math
from typing import NamedTuple

import numpy as np

from pmsa.compiling.jit import helper, kernel
from pmsa.core.arrays import Array
from pmsa.kernels.sides import GOLDEN, Side, thinned

CERTAIN = 255
SOFTENED = np.linspace(0, 1, CERTAIN + 1, dtype=np.float32)
PLAIN = SOFTENED ** np.float32(4 / 3)


class PosteriorTable(NamedTuple):
    """The sparse posteriors of every intermediate against every representative, in shared arrays.

    Residue k of intermediate z has the entries[s:e] for representative x, where (s, e) are at
    pairs[z, x] + k and + k + 1 in `starts`. An entry is a residue of x, then a byte for its chance.
    """

    pairs: Array  # (intermediates, representatives); -1 where a pair was not compared
    starts: Array
    entries: Array
    lengths: Array  # (intermediates,)
    chances: Array = SOFTENED  # what each byte stands for


@kernel
def packed(columns: Array, values: Array) -> Array:
    """As entries. The power 3/4 gives a hearing to a pair's doubts, which others may share."""
    entries = np.empty(len(columns), np.uint32)
    for k, value in enumerate(values):
        entries[k] = columns[k] << 8 | min(
            int(CERTAIN * math.sqrt(value * math.sqrt(value)) + 0.5), CERTAIN
        )
    return entries


@helper
def _unpacked(posteriors: PosteriorTable, place: int) -> tuple[int, float]:
    entry = np.int64(posteriors.entries[np.uint64(place)])
    return entry >> 8, posteriors.chances[entry & CERTAIN]  # type: ignore[return-value]


class Tally(NamedTuple):
    """A sparse sum: `sums` is zero except at the first few `places`."""

    sums: Array
    places: Array


@helper
def _add(tally: Tally, count: int, place: int, amount: float) -> int:
    tally.places[np.uint64(count)] = place
    count += tally.sums[np.uint64(place)] == 0
    tally.sums[np.uint64(place)] += amount
    return count


@helper
def _drain(tally: Tally, count: int, least: float, places: Array, amounts: Array, kept: int) -> int:
    """Empty the tally, and append the sums above `least` to `places` and `amounts`."""
    for entry in range(count):
        place = np.uint64(tally.places[entry])
        amount = tally.sums[place]
        places[np.uint64(kept)], amounts[np.uint64(kept)] = place, amount
        kept += amount > least
        tally.sums[place] = 0
    return kept


@helper
def _project(
    posteriors: PosteriorTable, intermediate: int, residue: int, side: Side, tally: Tally
) -> int:
    """Tally the profile's columns that a residue of the intermediate matches."""
    count = 0
    for member, representative in enumerate(side.representatives):
        row = np.uint64(posteriors.pairs[intermediate, representative] + residue)
        weight, offset = side.weights[member], side.offsets[member]
        for entry in range(posteriors.starts[row], posteriors.starts[row + np.uint64(1)]):
            partner, chance = _unpacked(posteriors, entry)
            count = _add(tally, count, side.columns[np.uint64(offset + partner)], weight * chance)
    return count


@kernel
def _seen_by(posteriors: PosteriorTable, intermediate: int, side: Side, most: int) -> Side:
    """Some of the rows that an intermediate was compared with. Each intermediate takes others."""
    is_compared = np.empty(len(side.weights), np.bool_)
    for row, representative in enumerate(side.representatives):
        is_compared[row] = posteriors.pairs[intermediate, representative] >= 0
    return thinned(side, is_compared, most, GOLDEN * intermediate % 1)


@helper
def _count_entries(posteriors: PosteriorTable, intermediate: int, side: Side) -> int:
    total = 0
    for representative in side.representatives:
        row = posteriors.pairs[intermediate, representative]
        total += posteriors.starts[row + posteriors.lengths[intermediate]] - posteriors.starts[row]
    return total


@kernel
def link_columns(
    posteriors: PosteriorTable,
    intermediates: Array,
    shares: Array,
    sides: tuple[Side, Side],
    shape: tuple[int, int],
    most: int,
    least: tuple[float, float],
) -> tuple[Array, Array, Array]:
    """`links.Links` without their noise: the sum, over intermediates z and their residues k, of
    share(z) P(k ~ column i of A) P(k ~ column j of B).

    `least` is the smallest chance, and the smallest sum, that is kept.
    """
    room_a = room_b = 1
    for z in intermediates:
        room_a += _count_entries(posteriors, z, _seen_by(posteriors, z, sides[0], most))
        room_b += _count_entries(posteriors, z, _seen_by(posteriors, z, sides[1], most))
    size = max(shape[0], shape[1]) + 1
    tally = Tally(np.zeros(size, np.float32), np.empty(size, np.int32))
    # A term gives its amount, times the chances, to one run of `columns`.
    rows, amounts = np.empty(room_a, np.int32), np.empty(room_a, np.float32)
    runs, following = np.empty((room_a, 2), np.int32), np.empty(room_a, np.int32)
    columns, chances = np.empty(room_b, np.int32), np.empty(room_b, np.float32)
    heads, terms, used, products = np.zeros(shape[0], np.int32), 1, 0, 1
    for number, z in enumerate(intermediates):
        a, b = _seen_by(posteriors, z, sides[0], most), _seen_by(posteriors, z, sides[1], most)
        for residue in range(posteriors.lengths[z]):
            count = _project(posteriors, z, residue, a, tally)
            end = _drain(tally, count, least[0], rows, amounts, terms)
            if end > terms:
                count, first = _project(posteriors, z, residue, b, tally), used
                used = _drain(tally, count, least[0], columns, chances, used)
                for term in range(terms, end):
                    amounts[term] *= shares[number]
                    runs[term, 0], runs[term, 1] = first, used
                    following[term], heads[rows[term]] = heads[rows[term]], term
                products, terms = products + (end - terms) * (used - first), end

    room, starts = min(products, shape[0] * shape[1] + 1), np.zeros(shape[0] + 1, np.int64)
    linked, scores = np.empty(room, np.int32), np.empty(room, np.float32)
    for row in range(len(heads)):
        term, count = int(heads[row]), 0
        while term:
            for entry in range(np.uint64(runs[term, 0]), np.uint64(runs[term, 1])):
                count = _add(tally, count, columns[entry], amounts[term] * chances[entry])
            term = following[term]
        starts[row + 1] = _drain(tally, count, least[1], linked, scores, starts[row])
    return starts, linked[: starts[-1]], scores[: starts[-1]]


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
                own += weight * _unpacked(posteriors, entry)[1]
            for entry in range(posteriors.starts[row], posteriors.starts[row + 1]):
                partner, chance = _unpacked(posteriors, entry)
                place = side.offsets[member] + partner
                support[0, place] += (
                    share * chance * (tally.sums[side.columns[place]] - weight * chance)
                )
                support[1, place] += share * chance * (anywhere - own)
        for entry in range(count):
            tally.sums[tally.places[entry]] = 0
