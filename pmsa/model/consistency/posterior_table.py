"""Consistency: two residues are likely to align if both match one residue of a third sequence.

This is the transformation of ProbCons (Do and others, 2005), summed over the rows of two profiles.
The third sequences are the "intermediates", and the rows whose posteriors against them have been
computed are the "representatives".
"""

import math
from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.model.consistency.representatives import GOLDEN, Side, thinned
from pmsa.runtime.jit import helper, kernel

# A posterior p is stored as the byte CERTAIN * p ** (3/4). BYTE_TO_SOFTENED turns a byte into
# p ** (3/4), and BYTE_TO_POSTERIOR turns it back into p.
CERTAIN = 255
BYTE_TO_SOFTENED = np.linspace(0, 1, CERTAIN + 1, dtype=np.float32)
BYTE_TO_POSTERIOR = BYTE_TO_SOFTENED ** np.float32(4 / 3)


class PosteriorTable(NamedTuple):
    """The sparse posteriors of the intermediates against the representatives, in shared arrays.

    For residue k of intermediate z against representative x, let r = pairs[z, x] + k. Its
    posteriors are the entries of `partners` and `levels` from firsts[z, x] + starts[r] up to
    firsts[z, x] + starts[r + 1]. So `starts` and `partners` are small, and 16 bits usually do.
    """

    pairs: Array  # (intermediates, representatives); -1 where a pair was not compared
    firsts: Array  # the same shape
    starts: Array
    partners: Array  # the position of a residue of x
    levels: Array  # its posterior, as a byte
    lengths: Array  # (intermediates,)
    chances: Array = BYTE_TO_SOFTENED  # the probability that each value of the byte stands for


@kernel
def levels_of(posteriors: Array) -> Array:
    """The bytes that stand for posteriors in a `PosteriorTable`.

    Posteriors are raised to the power 3/4. That gives more weight to a pair's less likely matches,
    which other pairs may turn out to support.
    """
    levels = np.empty(len(posteriors), np.uint8)
    for k, value in enumerate(posteriors):
        levels[k] = min(int(CERTAIN * math.sqrt(value * math.sqrt(value)) + 0.5), CERTAIN)
    return levels


@helper
def _entries(
    posteriors: PosteriorTable, intermediate: int, representative: int, residue: int
) -> tuple[int, int]:
    """The first and the end entry of one residue of the intermediate."""
    row = np.uint64(posteriors.pairs[intermediate, representative] + residue)
    first = posteriors.firsts[intermediate, representative]
    return first + posteriors.starts[row], first + posteriors.starts[row + np.uint64(1)]


@helper
def _partner_and_chance(posteriors: PosteriorTable, place: int) -> tuple[int, float]:
    entry = np.uint64(place)
    return posteriors.partners[entry], posteriors.chances[posteriors.levels[entry]]


class Tally(NamedTuple):
    """A sparse vector being summed. `sums` is zero except at the indices listed in `places`.

    The caller keeps the number of indices listed.
    """

    sums: Array
    places: Array


@helper
def _add(tally: Tally, count: int, place: int, amount: float) -> int:
    """Add `amount` at `place`, and return the new number of places listed."""
    tally.places[np.uint64(count)] = place
    count += tally.sums[np.uint64(place)] == 0
    tally.sums[np.uint64(place)] += amount
    return count


@helper
def _drain(tally: Tally, count: int, least: float, places: Array, amounts: Array, kept: int) -> int:
    """Empty the tally, and copy its sums above `least` to `places` and `amounts`.

    They are written from index `kept` on. Returns the index after the last.
    """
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
    """Sum the weighted posteriors of one residue of the intermediate by column of the profile.

    The sums go into `tally`. Returns the number of columns that it lists.
    """
    count = 0
    for member, representative in enumerate(side.representatives):
        first, end = _entries(posteriors, intermediate, representative, residue)
        weight, offset = side.weights[member], side.offsets[member]
        for entry in range(first, end):
            partner, chance = _partner_and_chance(posteriors, entry)
            count = _add(tally, count, side.columns[np.uint64(offset + partner)], weight * chance)
    return count


@kernel
def _seen_by(posteriors: PosteriorTable, intermediate: int, side: Side, most: int) -> Side:
    """A sample of about `most` of the rows that an intermediate was compared with.

    The sample differs between intermediates, so that together they cover more of the profile.
    """
    is_compared = np.empty(len(side.weights), np.bool_)
    for row, representative in enumerate(side.representatives):
        is_compared[row] = posteriors.pairs[intermediate, representative] >= 0
    return thinned(side, is_compared, most, GOLDEN * intermediate % 1)


@helper
def _count_entries(posteriors: PosteriorTable, intermediate: int, side: Side) -> int:
    total = 0
    for representative in side.representatives:
        row = posteriors.pairs[intermediate, representative]
        total += posteriors.starts[row + posteriors.lengths[intermediate]]
    return total


@kernel
def votes_between(
    posteriors: PosteriorTable,
    intermediates: Array,
    shares: Array,
    sides: tuple[Side, Side],
    shape: tuple[int, int],
    most: int,
    least: tuple[float, float],
) -> tuple[Array, Array, Array]:
    """The consistency scores of two profiles, as the starts, columns and scores of `Votes`.

        score(i, j) = sum over intermediates z and their residues k of
                      share(z) * P(k matches column i of A) * P(k matches column j of B)

    `shape` is the widths of A and B. Each intermediate uses about `most` rows of each profile at
    most. `least` is two cutoffs: one for each P, and one for the score.
    """
    least_chance, least_score = least
    room_a = room_b = 1
    for z in intermediates:
        room_a += _count_entries(posteriors, z, _seen_by(posteriors, z, sides[0], most))
        room_b += _count_entries(posteriors, z, _seen_by(posteriors, z, sides[1], most))
    size = max(shape[0], shape[1]) + 1
    tally = Tally(np.zeros(size, np.float32), np.empty(size, np.int32))
    # First collect the terms of the sum. A term belongs to one column i of A, and has the amount
    # share(z) * P(k matches i). Its run is the slice of `columns_b` and `chances_b` that holds
    # P(k matches j). `heads` and `following` chain the terms of each i into a list. Terms count
    # from 1, so that 0 ends a list.
    columns_a = np.empty(room_a, np.int32)
    amounts = np.empty(room_a, np.float32)
    runs = np.empty((room_a, 2), np.int32)
    following = np.empty(room_a, np.int32)
    columns_b = np.empty(room_b, np.int32)
    chances_b = np.empty(room_b, np.float32)
    heads = np.zeros(shape[0], np.int32)
    next_term = 1
    run_end = 0
    products = 1  # that the terms will give, which bounds the number of scores
    for number, z in enumerate(intermediates):
        a, b = _seen_by(posteriors, z, sides[0], most), _seen_by(posteriors, z, sides[1], most)
        for residue in range(posteriors.lengths[z]):
            count = _project(posteriors, z, residue, a, tally)
            end = _drain(tally, count, least_chance, columns_a, amounts, next_term)
            if end > next_term:
                count = _project(posteriors, z, residue, b, tally)
                run_start = run_end
                run_end = _drain(tally, count, least_chance, columns_b, chances_b, run_start)
                for term in range(next_term, end):
                    amounts[term] *= shares[number]
                    runs[term, 0], runs[term, 1] = run_start, run_end
                    following[term] = heads[columns_a[term]]
                    heads[columns_a[term]] = term
                products = products + (end - next_term) * (run_end - run_start)
                next_term = end

    # Then multiply out the terms, one column of A at a time.
    room = min(products, shape[0] * shape[1] + 1)
    starts = np.zeros(shape[0] + 1, np.int64)
    voted = np.empty(room, np.int32)
    scores = np.empty(room, np.float32)
    for i in range(len(heads)):
        term, count = int(heads[i]), 0
        while term:
            # An unsigned index spares Numba its test for a negative one.
            for entry in range(np.uint64(runs[term, 0]), np.uint64(runs[term, 1])):
                count = _add(tally, count, columns_b[entry], amounts[term] * chances_b[entry])
            term = following[term]
        starts[i + 1] = _drain(tally, count, least_score, voted, scores, starts[i])
    return starts, voted[: starts[-1]], scores[: starts[-1]]


@kernel
def add_agreement(
    posteriors: PosteriorTable,
    intermediate: int,
    span: tuple[int, int],
    side: Side,
    share: float,
    width: int,
    sums: Array,
) -> None:
    """Add how far one intermediate agrees with an alignment of the representatives in `side`.

    For each of their residues r in the `span` of columns, and each residue k of the intermediate,
    `share` * P(r matches k) is multiplied by each of these, and added to the four rows of `sums`:

        the sum of P(s matches k) over the other residues s in r's column; the number of those s;
        that sum over the residues of other rows in any column; and 1.
    """
    seen = _seen_by(posteriors, intermediate, side, len(side.weights))
    tally = Tally(np.zeros(width, np.float32), np.empty(width + 1, np.int32))
    sizes = np.zeros(width)
    for member, representative in enumerate(side.representatives):
        for place in range(side.offsets[member], side.offsets[member + 1]):
            sizes[side.columns[place]] += posteriors.pairs[intermediate, representative] >= 0
    for residue in range(posteriors.lengths[intermediate]):
        count = _project(posteriors, intermediate, residue, seen, tally)
        anywhere = 0.0
        for entry in range(count):
            anywhere += tally.sums[tally.places[entry]]
        for member, representative in enumerate(seen.representatives):
            first, end = _entries(posteriors, intermediate, representative, residue)
            own = 0.0
            for entry in range(first, end):
                own += _partner_and_chance(posteriors, entry)[1]
            for entry in range(first, end):
                partner, chance = _partner_and_chance(posteriors, entry)
                place = seen.offsets[member] + partner
                column = side.columns[place]
                terms = (
                    tally.sums[column] - np.float64(chance),
                    sizes[column] - 1,
                    anywhere - own,
                    1.0,
                )
                if span[0] <= column <= span[1]:
                    for k in range(4):
                        sums[k, place] += share * chance * terms[k]
        for entry in range(count):
            tally.sums[tally.places[entry]] = 0
