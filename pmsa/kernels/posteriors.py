"""Match posteriors of one pair: forward and backward sums over all paths in a band.

A path leaves both sequences' heads unaligned, runs from one match to another through five states,
and leaves the tails unaligned. With B(i, j) the gap propensity of the boundary after cell (i, j):

    match(i, j)  = odds(i, j) * (match + B * sum of gap states + start)(i - 1, j - 1)
    up_k(i, j)   = open_k * (B * match)(i - 1, j) + extend_k * up_k(i - 1, j)
    left_k(i, j) = open_k * (B * match)(i, j - 1) + extend_k * left_k(i, j - 1)

for k = short, long. `start` is 1, times `flank` for each sequence with an unaligned head. The model
reads the same backwards, so one routine makes both passes.
"""

import math

import numpy as np

from pmsa.core.arrays import Array
from pmsa.kernels.jit import helper, kernel
from pmsa.kernels.odds import (
    EXTEND_LONG,
    EXTEND_SHORT,
    FLANK,
    OPEN_LONG,
    OPEN_SHORT,
    TILE,
    Rates,
    Tiled,
    exp2,
    fill_odds,
)
from pmsa.kernels.vector import (
    count_bits,
    decaying_sum,
    lane_sum,
    lanes,
    lanes_above,
    largest,
    last_lane,
    load,
    maximum,
    reverse,
    shift_in,
    splat,
    store,
)

ONWARD, UP_SHORT, UP_LONG, PROPENSITY, START, POWERS = range(6)  # the rows of `state`
STATE_ROWS = 7
ROW_TOP = 40  # each row's largest sum is scaled to this power of 2, to use a float's whole range
FITS, AT_EDGE, OUT_OF_RANGE = range(3)  # how a band and a number type served
EDGE = 2  # columns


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
        store(values, j, exp2(load(values, j) * (power / math.log(2))))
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
def sparse_rows(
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
    """The posteriors above `cutoff`, as `sparse_rows` gives them. `work` is twice the band's cells.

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
    return sparse_rows(work[1, :used], band, (height, length), cutoff)
