"""The posterior match probabilities of two sequences, by the forward-backward algorithm in a band.

A path may leave the start (head) of each sequence unaligned. It then runs from one match to another
through five states: match, and a short and a long gap in either sequence. It may leave the ends
(tails) unaligned too. With G(i, j) the gap propensity of the boundary after cell (i, j):

    match(i, j)  = odds(i, j) * (match + G * sum of gap states + start)(i - 1, j - 1)
    up_k(i, j)   = open_k * (G * match)(i - 1, j) + extend_k * up_k(i - 1, j)
    left_k(i, j) = open_k * (G * match)(i, j - 1) + extend_k * left_k(i, j - 1)

for k = short, long. `start` is 1, times `flank` for each sequence with an unaligned head. The model
is the same when both sequences are reversed, so one routine makes both passes.

A long gap in one sequence may be followed directly by a long gap in the other, at `swap` times the
weight of a single gap. This models the replacement of a stretch by an unrelated one. The vertical
gap (up) always precedes the horizontal one (left), so the backward pass meets the horizontal first.
"""

import math

import numpy as np

from pmsa.core.arrays import Array
from pmsa.model.consistency.match_odds import (
    EXTEND_LONG,
    EXTEND_SHORT,
    FLANK,
    OPEN_LONG,
    OPEN_SHORT,
    ROWS,
    TILE,
    Rates,
    Tiled,
    exp2,
    fill_block,
)
from pmsa.runtime.jit import helper, kernel
from pmsa.runtime.vector import (
    count_bits,
    lane_sum,
    lanes_above,
    largest,
    last_lane,
    load,
    maximum,
    reverse,
    running_sum,
    shift_in,
    splat,
    store,
)

# The rows of `state`, the working array of a pass. GROWTH and DECAY each take two rows, for short
# and long gaps.
#   ONWARD                 match + G * sum of gap states: what a cell passes on to the next match
#   UP_SHORT, UP_LONG      the vertical gap states, without their opening weight
#   OPENING, LONG_OPENING  the weight from which a short, or a long, horizontal gap opens
#   PROPENSITY             B's factor of G
#   START                  B's factor of `start`
#   GROWTH, DECAY          extend ** -lane and open * extend ** lane, for the lanes of one tile
ONWARD, UP_SHORT, UP_LONG, OPENING, LONG_OPENING, PROPENSITY, START, GROWTH, _, DECAY, _ = range(11)
STATE_ROWS = 11
ROW_TOP = 40  # each row's largest sum is scaled to this power of 2, to use a float's whole range
# The outcomes: success; posteriors reach the edge of the band, which should be widened; or the
# floats have too small a range for this pair.
FITS, AT_EDGE, OUT_OF_RANGE = range(3)
EDGE = 2  # a posterior within this many columns of the band's edge gives AT_EDGE


@helper
def _power_of_two(exponent: int) -> float:
    """2.0 ** exponent, built from its bits. The exponent is clipped to between -1000 and 1000."""
    return np.int64((min(max(exponent, -1000), 1000) + 1023) << 52).view(np.float64)


@helper
def _exponent(value: float) -> int:
    """floor(log2(value)), read from the float's bits."""
    return (np.float64(value).view(np.int64) >> 52) - 1023  # type: ignore[return-value]


@kernel
def _propensities(side: Tiled, power: float) -> Array:
    """A sequence's factor of G at each boundary: exp(power * log propensity)."""
    values = np.zeros(len(side.propensity) + TILE, np.float32)
    for boundary, log in enumerate(side.propensity):
        values[boundary] = log
    for j in range(0, len(side.propensity), TILE):
        store(values, j, exp2(load(values, j, TILE) * (power / math.log(2))))
    return values[: len(side.propensity)]


@helper
def _reset(state: Array, propensity: Array, rates: Array, backward: bool) -> None:
    """Prepare `state` for a pass. The backward pass stores its columns in reverse order."""
    length = len(propensity) - 1
    width = state.shape[1]
    first = width - length if backward else 0
    for j in range(0, width, TILE):
        for row in range(START):
            store(state, (row, j), splat(state, 0, TILE))
        store(state, (START, j), splat(state, rates[FLANK], TILE))
    for column in range(length):
        boundary = length - 1 - column if backward else column + 1
        state[PROPENSITY, first + column] = propensity[boundary]
    state[START, first] = 1
    for k in range(2):
        power = 1.0
        for lane in range(TILE):
            state[GROWTH + k, lane] = 1 / power
            state[DECAY + k, lane] = rates[OPEN_SHORT + k] * power
            power *= rates[EXTEND_SHORT + k]


@helper
def _add_gaps_along(
    state: Array, first: int, end: int, propensity: float, fading: tuple[float, float], swap: float
) -> None:
    """Add the horizontal gaps of this row to ONWARD.

    With r the extension probability, the recurrence becomes a running sum, which suits vectors:

        left(j) = sum over k <= j of opening(k) r ** (j - k) = r ** j * sum of opening(k) / r ** k

    The powers restart in each tile so that they stay in range. `fading` is r ** TILE for short and
    long gaps, which carries the sum into the next tile. `swap` is the weight with which a long
    horizontal gap continues as a long vertical one.
    """
    short = long = before = long_before = splat(state, 0, TILE)
    for j in range(first, end, TILE):
        opening = load(state, (OPENING, j), TILE)
        short = short + running_sum(opening * load(state, (GROWTH, 0), TILE))
        opening = load(state, (LONG_OPENING, j), TILE)
        long = long + running_sum(opening * load(state, (GROWTH + 1, 0), TILE))
        long_left = long * load(state, (DECAY + 1, 0), TILE)
        left = short * load(state, (DECAY, 0), TILE) + long_left
        if swap:
            swapped = shift_in(long_before, long_left) * swap
            store(state, (UP_LONG, j), load(state, (UP_LONG, j), TILE) + swapped)
            long_before = long_left
        closing = shift_in(before, left) * (load(state, (PROPENSITY, j), TILE) * propensity)
        store(state, (ONWARD, j), load(state, (ONWARD, j), TILE) + closing)
        short = last_lane(short) * fading[0]
        long = last_lane(long) * fading[1]
        before = left


@helper
def _advance(
    state: Array,
    work: Array,
    span: tuple[int, int, int, bool],
    rates: Array,
    fading: tuple[float, float],
    weights: tuple[float, float, float, float],
    swap: float,
    backward: bool,
) -> tuple[float, float]:
    """Compute one row of the forward or the backward pass.

    work[0] holds the match odds. The forward pass writes the forward weight of each match to
    work[1], and the backward pass turns that into its posterior.

    `span` is the row's first and end column, its offset in `work`, and whether the previous row
    began further left. `weights` is the factor that rescales the previous row, A's factor of
    `start`, A's factor of G, and the factor that normalises the posteriors.

    Returns the row's largest value, for rescaling, and the sum of its matches (forward only).
    """
    first, end, place, has_diagonal = span
    scale, start = splat(state, weights[0], TILE), splat(state, weights[1], TILE)
    open_short = splat(state, rates[OPEN_SHORT], TILE)
    open_long = splat(state, rates[OPEN_LONG], TILE)
    extend_short = splat(state, rates[EXTEND_SHORT], TILE)
    extend_long = splat(state, rates[EXTEND_LONG], TILE)
    top = matches = splat(state, 0, TILE)
    before = splat(state, state[ONWARD, first - 1] if has_diagonal else 0, TILE)
    for j in range(first, end, TILE):
        above = load(state, (ONWARD, j), TILE)
        arriving = shift_in(before, above) * scale + start * load(state, (START, j), TILE)
        if backward:
            cell = place + end - TILE - j
            match = arriving * reverse(load(work, (0, cell), TILE))
            store(work, (1, cell), load(work, (1, cell), TILE) * weights[3] * reverse(arriving))
        else:
            match = arriving * load(work, (0, place + j - first), TILE)
            store(work, (1, place + j - first), match)
            matches = matches + match

        # Gap states are kept without their opening weight, which is applied as they close.
        propensity = load(state, (PROPENSITY, j), TILE) * weights[2]
        opening = match * propensity
        up_short = scale * load(state, (UP_SHORT, j), TILE)
        up_long = scale * load(state, (UP_LONG, j), TILE)
        onward = match + propensity * (open_short * up_short + open_long * up_long)
        store(state, (LONG_OPENING, j), opening if backward else opening + up_long * swap)
        up_long = opening + extend_long * up_long
        store(state, (ONWARD, j), onward)
        store(state, (OPENING, j), opening)
        store(state, (UP_SHORT, j), opening + extend_short * up_short)
        store(state, (UP_LONG, j), up_long)
        before = above
        top = maximum(top, maximum(onward, up_long))
    # Horizontal gaps need long chains of dependent steps, which run faster in a loop of their own.
    _add_gaps_along(
        state, first, end, weights[2], fading, swap / rates[OPEN_LONG] if backward else 0.0
    )
    return largest(top), lane_sum(matches)


@kernel
def sparse_rows(
    work: Array, band: Array, shape: tuple[int, int], cutoff: float
) -> tuple[int, Array, Array, Array]:
    """Gather the posteriors in work[1] that are above `cutoff` into a sparse matrix.

    Returns FITS or AT_EDGE, then where each row's entries start, their columns and their values.
    """
    starts = np.zeros(shape[0] + 1, np.int32)
    least = splat(work, cutoff, TILE)
    count = place = outcome = 0
    for i in range(shape[0]):
        first, end = band[i // ROWS, 0], band[i // ROWS, 1]
        for j in range(first, end, TILE):
            found = lanes_above(load(work, (1, place + j - first), TILE), least)
            while found:
                # The entries gather at the front of `work`, over cells already read.
                column = j + count_bits((found & -found) - 1)
                work[0, count], work[1, count] = column, work[1, place + column - first]
                is_at_left_edge = first > 0 and column < first + EDGE
                is_at_right_edge = end < shape[1] and column >= end - EDGE
                if is_at_left_edge or is_at_right_edge:
                    outcome = AT_EDGE
                count, found = count + 1, found & (found - 1)
        starts[i + 1] = count
        place = place + end - first
    columns = np.empty(count, np.int32)
    values = np.empty(count, np.float32)
    for entry in range(count):
        columns[entry], values[entry] = work[0, entry], work[1, entry]
    return outcome, starts, columns, values


@kernel
def scaled_posteriors(
    a: Tiled, b: Tiled, rates: Rates, band: Array, work: Array, cutoff: float
) -> tuple[int, Array, Array, Array]:
    """The posteriors above `cutoff`, as `sparse_rows` returns them.

    `work` has two rows, each with room for all the band's cells. The sums are rescaled at each row
    of the matrix, so only values far below their row's largest are inexact. The outcome is
    OUT_OF_RANGE if that error could affect the posteriors.
    """
    height, length = len(a.propensity) - 1, len(b.propensity) - 1
    width = TILE * len(b.features)
    flank = rates.transitions[FLANK]
    ours = _propensities(a, rates.propensity_power)
    theirs = _propensities(b, rates.propensity_power)
    # The weight of starting a path is kept above this, because denormal floats are very slow.
    floor = 1e-24 if work.itemsize == 4 else 1e-280
    state = np.empty((STATE_ROWS, width), work.dtype)
    exponents = np.empty(height, np.int64)
    fading = rates.transitions[EXTEND_SHORT] ** TILE, rates.transitions[EXTEND_LONG] ** TILE

    # The forward pass. A stored value times 2 ** exponent is the true one. `total` gathers the
    # weight of all complete paths, and has an exponent of its own.
    total = 0.0
    total_exponent = exponent = -ROW_TOP
    shift = 0  # the power of two by which the next row is rescaled
    place = 0  # where the row starts in `work`
    last = width  # the first column of the row before
    _reset(state, theirs, rates.transitions, False)
    for i in range(height):
        if i % ROWS == 0:
            fill_block(a, b, rates, band, i // ROWS, work[0, place:])
        first, end = band[i // ROWS, 0], band[i // ROWS, 1]
        head = max(_power_of_two(-exponent) * (flank if i else 1.0), floor)
        weights = _power_of_two(shift), head, float(ours[i + 1]), 0.0
        span = first, end, place, first > last
        top, matches = _advance(
            state, work, span, rates.transitions, fading, weights, rates.swap, False
        )
        # A path may end at any match, and pays `flank` for each tail that it leaves unaligned.
        ended = matches * flank
        if end >= length:
            ended += (1 - flank) * work[1, place + length - 1 - first]
        common = max(total_exponent, exponent)
        total *= _power_of_two(total_exponent - common)
        total += ended * (flank if i < height - 1 else 1.0) * _power_of_two(exponent - common)
        exponents[i] = exponent
        shift = min(ROW_TOP - _exponent(max(top, head)), ROW_TOP)
        total_exponent = common
        exponent = exponent - shift
        place = place + end - first
        last = first

    # The backward pass. A posterior is forward * backward / total.
    exponent, shift, last = -ROW_TOP, 0, width
    _reset(state, theirs, rates.transitions, True)
    for i in range(height - 1, -1, -1):
        first, end = width - band[i // ROWS, 1], width - band[i // ROWS, 0]
        head = max(_power_of_two(-exponent) * (flank if i < height - 1 else 1.0), floor)
        factor = _power_of_two(exponents[i] + exponent - total_exponent) / total
        # This bounds the error that `floor` can cause in a posterior. A NaN also fails the test.
        if not factor * floor * 2.0**ROW_TOP < 1e-10:
            nothing = np.empty(0, np.int32)
            return OUT_OF_RANGE, nothing, nothing, np.empty(0, np.float32)
        place -= end - first
        weights = _power_of_two(shift), head, float(ours[i]), factor
        span = first, end, place, first > last
        top, _ = _advance(state, work, span, rates.transitions, fading, weights, rates.swap, True)
        shift = min(ROW_TOP - _exponent(max(top, head)), ROW_TOP)
        exponent, last = exponent - shift, first
    return sparse_rows(work, band, (height, length), cutoff)
