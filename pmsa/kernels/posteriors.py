"""Match posteriors of one pair: forward and backward sums over all paths in a band.

A path leaves both sequences' heads unaligned, runs from one match to another through five states,
and leaves the tails unaligned. With B(i, j) the gap propensity of the boundary after cell (i, j):

    match(i, j)  = odds(i, j) * (match + B * sum of gap states + start)(i - 1, j - 1)
    up_k(i, j)   = open_k * (B * match)(i - 1, j) + extend_k * up_k(i - 1, j)
    left_k(i, j) = open_k * (B * match)(i, j - 1) + extend_k * left_k(i, j - 1)

for k = short, long. `start` is 1, times `flank` for each sequence with an unaligned head. The model
reads the same backwards, so one routine makes both passes.

A band has a first and an end column for each TILE rows. Both are multiples of TILE, and neither
falls. Its cells are stored row after row.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.kernels.jit import helper, kernel
from pmsa.kernels.vector import (
    Vector,
    bits_to_exponent,
    count_bits,
    decaying_sum,
    lane_sum,
    lanes,
    lanes_above,
    largest,
    last_lane,
    load,
    maximum,
    minimum,
    reverse,
    shift_in,
    splat,
    store,
    store_converted,
)

OPEN_SHORT, OPEN_LONG, EXTEND_SHORT, EXTEND_LONG, FLANK = range(5)
ONWARD, UP_SHORT, UP_LONG, PROPENSITY, START, POWERS = range(6)  # the rows of `state`
STATE_ROWS = 7
TILE = 8
LOG_ODDS_RANGE = -20.0, 20.0  # in bits
ROW_TOP = 40  # each row's largest sum is scaled to this power of 2, to use a float's whole range
FITS, AT_EDGE, OUT_OF_RANGE = range(3)  # how a band and a number type served
EDGE = 2  # columns


class Tiled(NamedTuple):
    """A sequence under the pair model. The log2 odds of a match is a dot product of features."""

    features: Array  # (tiles, features, TILE residues)
    propensity: Array  # (length + 1,): the log of how easily a gap opens or closes at a boundary


class Rates(NamedTuple):
    factors: Array  # (features,), on each term of that product
    propensity_power: Any
    transitions: Array  # indexed by OPEN_SHORT and so on


@helper
def _exp2(bits: Vector) -> Vector:
    """The whole part goes into the exponent, and the rest through a polynomial."""
    bits = minimum(maximum(bits, LOG_ODDS_RANGE[0]), LOG_ODDS_RANGE[1])
    # Adding this number rounds to a whole number and leaves it, with the exponent's bias, in the
    # low bits.
    magic = 1.5 * 2.0**23 + 127
    rounded = bits + magic
    rest = bits - (rounded - magic)
    fraction = 1.0 + rest * (0.693121 + rest * (0.240223 + rest * (0.0559220 + rest * 0.00966637)))
    return fraction * bits_to_exponent(rounded)


@kernel
def fill_odds(a: Tiled, b: Tiled, factors: Array, band: Array, odds: Array) -> None:
    """A matrix product, a tile at a time so that the sums stay in registers."""
    ours, place = np.empty((len(factors), TILE), np.float32), 0
    for block in range(len(band)):
        for k in range(len(factors)):
            store(ours, (k, 0), load(a.features, (block, k, 0)) * factors[k])
        width = band[block, 1] - band[block, 0]
        for j in range(0, width, TILE):
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = splat(ours, 0)
            for k in range(len(factors)):
                x = load(b.features, ((band[block, 0] + j) // TILE, k, 0))
                s0, s1, s2 = s0 + ours[k, 0] * x, s1 + ours[k, 1] * x, s2 + ours[k, 2] * x
                s3, s4, s5 = s3 + ours[k, 3] * x, s4 + ours[k, 4] * x, s5 + ours[k, 5] * x
                s6, s7 = s6 + ours[k, 6] * x, s7 + ours[k, 7] * x
            for row, bits in enumerate((s0, s1, s2, s3, s4, s5, s6, s7)):
                store_converted(odds, place + row * width + j, _exp2(bits))
        for past_end in range(len(b.propensity) - 1 - band[block, 0], width):
            for row in range(TILE):
                odds[place + row * width + past_end] = 0
        place += TILE * width


@helper
def _power_of_two(exponent: int) -> float:
    return np.int64((min(max(exponent, -1000), 1000) + 1023) << 52).view(np.float64)


@helper
def _exponent(value: float) -> int:
    return (np.float64(value).view(np.int64) >> 52) - 1023  # type: ignore[return-value]


@kernel
def _propensities(side: Tiled, power: float) -> Array:
    values = np.zeros(len(side.propensity) + TILE, np.float32)
    for boundary, log in enumerate(side.propensity):
        values[boundary] = log
    for j in range(0, len(side.propensity), TILE):
        store(values, j, _exp2(load(values, j) * (power / math.log(2))))
    return values[: len(side.propensity)]


@helper
def _reset(state: Array, propensity: Array, rates: Array, backward: bool) -> None:
    """Prepare a pass, whose columns run in its own direction."""
    length, width = len(propensity) - 1, state.shape[1]
    first = width - length if backward else 0
    for j in range(0, width, lanes(state)):
        for row in range(START):
            store(state, (row, j), splat(state, 0))
        store(state, (START, j), splat(state, rates[FLANK]))
    for column in range(length):
        state[PROPENSITY, first + column] = propensity[
            length - 1 - column if backward else column + 1
        ]
    state[START, first] = 1
    for k in range(2):
        power = 1.0
        for lane in range(lanes(state)):
            state[POWERS + k, lane] = power = power * rates[EXTEND_SHORT + k]


@helper
def _advance(
    state: Array,
    work: Array,
    span: tuple[int, int, int, bool],
    rates: Array,
    weights: tuple[float, float, float, float],
    backward: bool,
) -> tuple[float, float]:
    """Take the sums past a residue of A. Returns the largest of them, and the sum of the matches.

    The forward pass writes the weight of each match to work[1], and the backward pass turns that
    into its posterior. `span` is the row's first and end column, its place in `work`, and whether
    the last row began further left. `weights` is the factor on the old sums, the weight of
    starting here, A's propensity and the factor on the posteriors.
    """
    first, end, place, has_diagonal = span
    step, scale, start = lanes(state), splat(state, weights[0]), splat(state, weights[1])
    open_short, open_long = splat(state, rates[OPEN_SHORT]), splat(state, rates[OPEN_LONG])
    extend_short, extend_long = splat(state, rates[EXTEND_SHORT]), splat(state, rates[EXTEND_LONG])
    powers_short, powers_long = load(state, (POWERS, 0)), load(state, (POWERS + 1, 0))
    top = matches = carry_short = carry_long = left_before = splat(state, 0)
    before = splat(state, state[ONWARD, first - 1] if has_diagonal else 0)
    for j in range(first, end, step):
        above = load(state, (ONWARD, j))
        arriving = shift_in(before, above) * scale + start * load(state, (START, j))
        if backward:
            cell = place + end - step - j
            match = arriving * reverse(load(work, (0, cell)))
            store(work, (1, cell), load(work, (1, cell)) * weights[3] * reverse(arriving))
        else:
            match = arriving * load(work, (0, place + j - first))
            store(work, (1, place + j - first), match)
            matches = matches + match

        # Gap states are kept without their opening weight, which is applied as they close.
        propensity = load(state, (PROPENSITY, j)) * weights[2]
        opening = match * propensity
        left_short = decaying_sum(opening, powers_short) + carry_short * powers_short
        left_long = decaying_sum(opening, powers_long) + carry_long * powers_long
        left = open_short * left_short + open_long * left_long
        up_short, up_long = scale * load(state, (UP_SHORT, j)), scale * load(state, (UP_LONG, j))
        gaps = shift_in(left_before, left) + open_short * up_short + open_long * up_long
        onward, up_long = match + propensity * gaps, opening + extend_long * up_long
        store(state, (ONWARD, j), onward)
        store(state, (UP_SHORT, j), opening + extend_short * up_short)
        store(state, (UP_LONG, j), up_long)
        before, left_before, top = above, left, maximum(top, maximum(onward, up_long))
        carry_short, carry_long = last_lane(left_short), last_lane(left_long)
    return largest(top), lane_sum(matches)


@kernel
def _sparse(
    chances: Array, band: Array, shape: tuple[int, int], cutoff: float
) -> tuple[int, Array, Array, Array]:
    """Whether the band was wide enough, and sparse rows: their starts, columns and values."""
    least, step, count = splat(chances, cutoff), lanes(chances), 0
    for cell in range(0, len(chances), step):
        count += count_bits(lanes_above(load(chances, cell), least))
    starts = np.zeros(shape[0] + 1, np.int32)
    columns, values = np.empty(count, np.int32), np.empty(count, np.float32)
    count = place = outcome = 0
    for i in range(shape[0]):
        first, end = band[i // TILE, 0], band[i // TILE, 1]
        for j in range(first, end, step):
            found = lanes_above(load(chances, place + j - first), least)
            while found:
                column = j + count_bits((found & -found) - 1)
                columns[count], values[count] = column, chances[place + column - first]
                if 0 < first > column - EDGE or shape[1] > end <= column + EDGE:
                    outcome = AT_EDGE
                count, found = count + 1, found & (found - 1)
        starts[i + 1], place = count, place + end - first
    return outcome, starts, columns, values


@kernel
def scaled_posteriors(
    a: Tiled, b: Tiled, rates: Rates, band: Array, work: Array, cutoff: float
) -> tuple[int, Array, Array, Array]:
    """The posteriors above `cutoff`, as `_sparse` gives them. `work` is twice the band's cells.

    Sums are rescaled at each row, so they can only lose what is far smaller than their row's
    largest. The outcome is OUT_OF_RANGE if that loss could matter.
    """
    height, length = len(a.propensity) - 1, len(b.propensity) - 1
    width, flank = TILE * len(b.features), rates.transitions[FLANK]
    ours = _propensities(a, rates.propensity_power)
    theirs = _propensities(b, rates.propensity_power)
    floor = 1e-24 if lanes(work) == TILE else 1e-280  # on every sum, against slow denormal numbers
    state, exponents = np.empty((STATE_ROWS, width), work.dtype), np.empty(height, np.int64)
    fill_odds(a, b, rates.factors, band, work[0])

    # A stored sum, times 2 ** exponent, is the true one.
    total, total_exponent, exponent, shift, place, last = 0.0, -ROW_TOP, -ROW_TOP, 0, 0, width
    _reset(state, theirs, rates.transitions, False)
    for i in range(height):
        first, end = band[i // TILE, 0], band[i // TILE, 1]
        head = max(_power_of_two(-exponent) * (flank if i else 1.0), floor)
        weights = _power_of_two(shift), head, float(ours[i + 1]), 0.0
        span = first, end, place, first > last
        top, matches = _advance(state, work, span, rates.transitions, weights, False)
        ended = matches * flank
        if end >= length:
            ended += (1 - flank) * work[1, place + length - 1 - first]
        common = max(total_exponent, exponent)
        total *= _power_of_two(total_exponent - common)
        total += ended * (flank if i < height - 1 else 1.0) * _power_of_two(exponent - common)
        exponents[i], shift = exponent, min(ROW_TOP - _exponent(max(top, head)), ROW_TOP)
        total_exponent, exponent, place, last = common, exponent - shift, place + end - first, first

    exponent, shift, last, used = -ROW_TOP, 0, width, place
    _reset(state, theirs, rates.transitions, True)
    for i in range(height - 1, -1, -1):
        first, end = width - band[i // TILE, 1], width - band[i // TILE, 0]
        head = max(_power_of_two(-exponent) * (flank if i < height - 1 else 1.0), floor)
        factor = _power_of_two(exponents[i] + exponent - total_exponent) / total
        if not factor * floor * 2.0**ROW_TOP < 1e-10:
            nothing = np.empty(0, np.int32)
            return OUT_OF_RANGE, nothing, nothing, np.empty(0, np.float32)
        place -= end - first
        weights = _power_of_two(shift), head, float(ours[i]), factor
        span = first, end, place, first > last
        top, _ = _advance(state, work, span, rates.transitions, weights, True)
        shift = min(ROW_TOP - _exponent(max(top, head)), ROW_TOP)
        exponent, last = exponent - shift, first
    return _sparse(work[1, :used], band, (height, length), cutoff)


@helper
def _add_logs(a: float, b: float) -> float:
    return max(a, b) + math.log1p(math.exp(-abs(a - b))) if min(a, b) > -math.inf else max(a, b)


@kernel
def posteriors_in_logs(
    a: Tiled, b: Tiled, rates: Rates, band: Array, work: Array, cutoff: float
) -> tuple[int, Array, Array, Array]:
    """The same by the recurrence itself, which is slow but cannot leave a float's range."""
    height, length, logs = len(a.propensity) - 1, len(b.propensity) - 1, np.log(rates.transitions)
    fill_odds(a, b, rates.factors, band, work[0])
    total, place = -math.inf, 0
    for back in range(2):
        onward, up = np.full(length + 1, -math.inf), np.full((2, length), -math.inf)
        for row in range(height):
            i = height - 1 - row if back else row
            first, end = band[i // TILE, 0], band[i // TILE, 1]
            place -= back * (end - first)
            low, high = (
                (max(length - end, 0), length - first) if back else (first, min(end, length))
            )
            diagonal, onward[low], left = onward[low], -math.inf, np.full(2, -math.inf)
            for column in range(low, high):
                j = length - 1 - column if back else column
                cell = place + j - first
                arriving = _add_logs(diagonal, logs[FLANK] * ((row > 0) + (column > 0)))
                match, gaps = arriving + math.log(work[0, cell]), -math.inf
                work[1, cell] = math.exp(work[1, cell] + arriving - total) if back else match
                if not back:
                    tails = (i < height - 1) + (j < length - 1)
                    total = _add_logs(total, match + logs[FLANK] * tails)
                ease = a.propensity[i + 1 - back] + b.propensity[j + 1 - back]
                propensity = rates.propensity_power * ease
                for k in range(2):
                    gaps = _add_logs(gaps, _add_logs(up[k, column], left[k]))
                    opening = logs[OPEN_SHORT + k] + propensity + match
                    up[k, column] = _add_logs(opening, logs[EXTEND_SHORT + k] + up[k, column])
                    left[k] = _add_logs(opening, logs[EXTEND_SHORT + k] + left[k])
                diagonal, onward[column + 1] = (
                    onward[column + 1],
                    _add_logs(match, propensity + gaps),
                )
            for j in range(length, end):
                work[1, place + j - first] = 0
            place += (1 - back) * (end - first)
        if not back:
            used = place
    return _sparse(work[1, :used], band, (height, length), cutoff)
