"""Consistency: two residues go together if both match the same residue of a third sequence.

This is the transformation of ProbCons (Do and others, 2005), summed over the rows of two profiles.
"""

from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.kernels.jit import helper, kernel

STRETCH = 16  # cells


class PosteriorTable(NamedTuple):
    """The sparse posteriors of every intermediate against every representative, in shared arrays.

    Residue k of intermediate z matches columns[s:e] of representative x, where (s, e) are the
    entries pairs[z, x] + k and + k + 1 of `starts`.
    """

    pairs: Array  # (intermediates, representatives); -1 where a pair was not compared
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


class Links(NamedTuple):
    """Consistency scores, sparse and factored. Each column of A heads a linked list of terms.

    A term gives its amount, times the chances, to one run of `columns` of B.
    """

    heads: Array
    following: Array
    amounts: Array
    runs: Array  # (terms, 2): first and end
    columns: Array
    chances: Array
    noise: Array  # factors on the scores, a power of two of them; stretches of a diagonal share one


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
        kept += amounts[kept] > least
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
        if row < residue:
            continue
        for entry in range(posteriors.starts[row], posteriors.starts[row + 1]):
            column = side.columns[side.offsets[member] + posteriors.columns[entry]]
            count = _add(tally, count, column, weight * posteriors.values[entry])
    return count


@helper
def _count_entries(posteriors: PosteriorTable, intermediates: Array, side: Side) -> int:
    total = 0
    for z in intermediates:
        for x in side.representatives:
            row = posteriors.pairs[z, x]
            if row >= 0:
                total += posteriors.starts[row + posteriors.lengths[z]] - posteriors.starts[row]
    return total


@kernel
def link_columns(
    posteriors: PosteriorTable,
    intermediates: Array,
    shares: Array,
    sides: tuple[Side, Side],
    shape: tuple[int, int],
    least: float,
    noise: Array,
) -> Links:
    """The terms of: sum over intermediates z, and their residues k, of
    share(z) P(k ~ column i of A) P(k ~ column j of B). Chances below `least` are left out.
    """
    a, b = sides
    size, room = (
        max(shape[0], shape[1]) + 1,
        _count_entries(posteriors, intermediates, a) + 1,
    )
    tally = Tally(np.zeros(size, np.float32), np.empty(size, np.int32))
    rows, amounts, runs = (
        np.empty(room, np.int32),
        np.empty(room, np.float32),
        np.empty((room, 2), np.int32),
    )
    room = _count_entries(posteriors, intermediates, b) + 1
    columns, chances = np.empty(room, np.int32), np.empty(room, np.float32)
    terms = used = 0
    for number, z in enumerate(intermediates):
        for residue in range(posteriors.lengths[z]):
            count = _project(posteriors, z, residue, a, tally)
            end = _drain(tally, count, least, rows, amounts, terms)
            if end > terms:
                count, first = _project(posteriors, z, residue, b, tally), used
                used = _drain(tally, count, least, columns, chances, used)
                for term in range(terms, end):
                    amounts[term] *= shares[number]
                    runs[term, 0], runs[term, 1] = first, used
                terms = end if used > first else terms

    heads, following = np.empty(shape[0], np.int32), np.empty(terms, np.int32)
    heads[:] = -1
    for term in range(terms):
        following[term], heads[rows[term]] = heads[rows[term]], term
    return Links(heads, following, amounts, runs, columns, chances, noise)


@helper
def add_links(links: Links, row: int, first: int, end: int, sums: Array) -> None:
    """Add one row of the lattice, from its column `first` up to `end`, to `sums`."""
    term, stretch = links.heads[row], 389 * (row // STRETCH) - row
    while term >= 0:
        for entry in range(links.runs[term, 0], links.runs[term, 1]):
            j = np.uint64(links.columns[entry] + 1)
            if first <= j < end:
                factor = links.noise[(stretch + links.columns[entry]) & (len(links.noise) - 1)]
                sums[j] += links.amounts[term] * links.chances[entry] * factor
        term = links.following[term]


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
