"""Match posteriors of one pair: forward and backward sums over all paths, a row at a time.

A path leaves both sequences' heads unaligned, runs from one match to another through five states,
and leaves the tails unaligned. With B(i, j) the gap propensity of the boundary after cell (i, j):

    match(i, j)  = odds(i, j) * (match + B * sum of gap states + start)(i - 1, j - 1)
    up_k(i, j)   = open_k * (B * match)(i - 1, j) + extend_k * up_k(i - 1, j)
    left_k(i, j) = open_k * (B * match)(i, j - 1) + extend_k * left_k(i, j - 1)

for k = short, long. `start` is 1, times `flank` for each sequence with an unaligned head. The model
reads the same backwards, so one routine makes both passes.

Rows are striped: each lane holds one stretch of consecutive columns, so a column's left neighbour
is in the same lane of the previous vector. Reversing a striped row stripes the reversed columns.
"""

import math
from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.kernels.jit import helper, kernel
from pmsa.kernels.vector import (
    Vector,
    any_above,
    bits_to_exponent,
    decaying_sum,
    lane_sum,
    lanes,
    largest,
    load,
    maximum,
    minimum,
    reverse,
    shift_in,
    splat,
    store,
)

OPEN_SHORT, OPEN_LONG, EXTEND_SHORT, EXTEND_LONG, FLANK = range(5)
ONWARD, UP_SHORT, UP_LONG, PROPENSITY, INSIDE, START, POWERS = range(7)  # the rows of `state`
STATE_ROWS = 8
PAD = 16  # padded widths are a multiple of this; features come in tiles of ROW_TILE rows
ROW_TILE = 4
LOG_ODDS_RANGE = -20.0, 20.0  # in bits
ROW_TOP = 1e12  # each row's largest sum is scaled to this, to use the whole range of a float


class PairProblem(NamedTuple):
    """Two sequences under the pair model. The log2 odds of a match is a dot product of features."""

    features_a: Array  # (padded length of A, features)
    features_b: Array  # (features, padded length of B), striped
    propensity_a: Array  # (length of A + 1,): how easily a gap opens or closes at each boundary
    propensity_b: Array
    transitions: Array  # indexed by OPEN_SHORT and so on


@helper
def _odds(array: Array, bits: Vector) -> Vector:
    """2 ** bits: the whole part goes into the exponent, and the rest through a polynomial."""
    bits = minimum(maximum(bits, LOG_ODDS_RANGE[0]), LOG_ODDS_RANGE[1])
    # Adding this number rounds to a whole number and leaves it, with the exponent's bias, in the
    # low bits.
    magic = 1.5 * 2.0**23 + 127 if lanes(array) == 8 else 1.5 * 2.0**52 + 1023
    rounded = bits + magic
    rest = bits - (rounded - magic)
    fraction = 1.0 + rest * (0.693121 + rest * (0.240223 + rest * (0.0559220 + rest * 0.00966637)))
    return fraction * bits_to_exponent(rounded)


@helper
def _fill_odds(a: Array, b: Array, odds: Array) -> None:
    """A matrix product, four rows by two vectors at a time so that the sums stay in registers."""
    step = lanes(odds)
    for i in range(0, len(a), ROW_TILE):
        for j in range(0, b.shape[1], 2 * step):
            s0 = s1 = s2 = s3 = t0 = t1 = t2 = t3 = splat(odds, 0)
            for k in range(len(b)):
                s, t = load(b, (k, j)), load(b, (k, j + step))
                s0, t0 = s0 + a[i, k] * s, t0 + a[i, k] * t
                s1, t1 = s1 + a[i + 1, k] * s, t1 + a[i + 1, k] * t
                s2, t2 = s2 + a[i + 2, k] * s, t2 + a[i + 2, k] * t
                s3, t3 = s3 + a[i + 3, k] * s, t3 + a[i + 3, k] * t
            for row, (s, t) in enumerate(((s0, t0), (s1, t1), (s2, t2), (s3, t3))):
                store(odds, (i + row, j), _odds(odds, s))
                store(odds, (i + row, j + step), _odds(odds, t))


@helper
def _place(column: int, row: Array) -> int:
    """Where a column lies in a striped row."""
    stretch = row.shape[-1] // lanes(row)
    return column % stretch * lanes(row) + column // stretch


@helper
def _reset(pair: PairProblem, state: Array, backward: bool) -> None:
    """Prepare a pass, in its own direction."""
    length, width = len(pair.propensity_b) - 1, state.shape[1]
    stretch, first = width // lanes(state), width - length if backward else 0
    for lane in range(lanes(state)):
        for step in range(stretch):
            column, j = lane * stretch + step - first, step * lanes(state) + lane
            boundary = length - 1 - column if backward else column + 1
            state[ONWARD, j] = state[UP_SHORT, j] = state[UP_LONG, j] = 0
            state[INSIDE, j] = 0 <= column < length
            state[START, j] = pair.transitions[FLANK] if column else 1
            state[PROPENSITY, j] = pair.propensity_b[boundary] if 0 <= column < length else 0
        for k in range(2):
            state[POWERS + k, lane] = pair.transitions[EXTEND_SHORT + k] ** float(
                stretch * (lane + 1)
            )


@helper
def _advance(
    pair: PairProblem,
    state: Array,
    odds: Array,
    i: int,
    backward: bool,
    weights: tuple[float, float, float],
    out: Array,
    row: int,
) -> tuple[float, float]:
    """Take the sums past residue i of A. Returns the largest of them, and the sum of the matches.

    out[row] receives the forward weight of each match, or the backward weight after it. `weights`
    holds the factor for the old sums, the weight of starting here, and a floor against denormals.
    """
    width, step, rates = odds.shape[1], lanes(state), pair.transitions
    scale, start, floor = (
        splat(state, weights[0]),
        splat(state, weights[1]),
        splat(state, weights[2]),
    )
    propensity_a = splat(state, pair.propensity_a[i if backward else i + 1])
    open_short, open_long = splat(state, rates[OPEN_SHORT]), splat(state, rates[OPEN_LONG])
    extend_short, extend_long = splat(state, rates[EXTEND_SHORT]), splat(state, rates[EXTEND_LONG])
    top = matches = left_short = left_long = zero = splat(state, 0)

    diagonal = shift_in(zero, load(state, (ONWARD, width - step)))
    for j in range(0, width, step):
        arriving = (diagonal * scale + start * load(state, (START, j))) * load(state, (INSIDE, j))
        diagonal = load(state, (ONWARD, j))
        if backward:
            store(out, (row, width - step - j), reverse(arriving))
            match = arriving * reverse(load(odds, (i, width - step - j)))
        else:
            match = arriving * load(odds, (i, j))
            store(out, (row, j), match)
            matches = matches + match

        # Gap states are kept without their opening weight, which is applied as they close.
        propensity = propensity_a * load(state, (PROPENSITY, j))
        up_short, up_long = scale * load(state, (UP_SHORT, j)), scale * load(state, (UP_LONG, j))
        gaps = open_short * (left_short + up_short) + open_long * (left_long + up_long)
        store(state, (ONWARD, j), match + propensity * gaps)
        opening = match * propensity
        store(state, (UP_SHORT, j), opening + extend_short * up_short)
        store(state, (UP_LONG, j), opening + extend_long * up_long)
        left_short, left_long = (
            opening + extend_short * left_short,
            opening + extend_long * left_long,
        )

    # Add the gaps that run on from one lane's stretch into the later ones.
    left_short = (
        shift_in(zero, decaying_sum(left_short, load(state, (POWERS, 0))))
        * open_short
        * propensity_a
    )
    left_long = (
        shift_in(zero, decaying_sum(left_long, load(state, (POWERS + 1, 0))))
        * open_long
        * propensity_a
    )
    for j in range(0, width, step):
        onward = load(state, (ONWARD, j)) + load(state, (PROPENSITY, j)) * (left_short + left_long)
        store(state, (ONWARD, j), onward)
        left_short, left_long = floor + extend_short * left_short, floor + extend_long * left_long
        top = maximum(top, maximum(onward, load(state, (UP_LONG, j))))
    return largest(top), lane_sum(matches)


@kernel
def scaled_posteriors(
    pair: PairProblem, work: Array, cutoff: float, starts: Array, columns: Array, values: Array
) -> bool:
    """Write the posteriors above `cutoff` as sparse rows, from the end of `columns` and `values`.

    `work` has two rows for each row of A's features, and 1 + STATE_ROWS more.
    Row i runs from starts[i] to starts[i + 1]. Sums are rescaled at each row, so they can only
    lose what is far smaller than their row's largest. Returns False if that loss could matter.
    """
    height, length = len(pair.propensity_a) - 1, len(pair.propensity_b) - 1
    rows, width, step = len(pair.features_a), pair.features_b.shape[1], lanes(work)
    odds, forward, state = work[:rows], work[rows : 2 * rows + 1], work[2 * rows + 1 :]
    flank, floor = pair.transitions[FLANK], 1e-24 if step == 8 else 1e-280
    _fill_odds(pair.features_a, pair.features_b, odds)

    log_scales = np.empty(height, np.float64)  # forward[i] * exp(log_scales[i]) is the true sum
    log_total, log_scale, scale = -math.inf, -math.log(ROW_TOP), 1.0
    _reset(pair, state, False)
    last_column = _place(length - 1, state)
    for i in range(height):
        head = math.exp(-log_scale) * (flank if i else 1.0)
        weights = scale, max(head, floor), floor
        top, matches = _advance(pair, state, odds, i, False, weights, forward, i)
        ended = matches * flank + (1 - flank) * forward[i, last_column]
        log_total = _add_logs(
            log_total, math.log(ended * (flank if i < height - 1 else 1.0)) + log_scale
        )
        log_scales[i] = log_scale
        scale = ROW_TOP / max(top, head)
        log_scale -= math.log(scale)

    position, log_scale, scale = len(columns), -math.log(ROW_TOP), 1.0
    starts[height] = position
    _reset(pair, state, True)
    for i in range(height - 1, -1, -1):
        head = math.exp(-log_scale) * (flank if i < height - 1 else 1.0)
        weights = scale, max(head, floor), floor
        top, _ = _advance(pair, state, odds, i, True, weights, forward, rows)
        factor = math.exp(log_scales[i] + log_scale - log_total)
        if not factor * floor * ROW_TOP < 1e-10 or position <= width:
            return False
        least = splat(work, cutoff / factor)
        for j in range(0, width, step):
            if any_above(load(forward, (i, j)) * load(forward, (rows, j)), least):
                for lane in range(step):
                    posterior = factor * forward[i, j + lane] * forward[rows, j + lane]
                    columns[position - 1] = lane * (width // step) + j // step
                    values[position - 1] = posterior
                    position -= posterior > cutoff
        starts[i] = position
        scale = ROW_TOP / max(top, head)
        log_scale -= math.log(scale)
    return True


@helper
def _add_logs(a: float, b: float) -> float:
    return max(a, b) + math.log1p(math.exp(-abs(a - b))) if min(a, b) > -math.inf else max(a, b)


@kernel
def log_arrivals(
    log_odds: Array, propensity_a: Array, propensity_b: Array, transitions: Array
) -> Array:
    """The log of the weight that arrives at each match: the recurrence itself, slow but safe."""
    height, width = log_odds.shape
    arrivals = np.empty((height, width), np.float64)
    onward = np.full(width + 1, -math.inf)
    up = np.full((2, width), -math.inf)
    left = np.empty(2, np.float64)
    rates = np.log(transitions)
    for i in range(height):
        for j in range(width):
            arrivals[i, j] = _add_logs(onward[j], rates[FLANK] * ((i > 0) + (j > 0)))
        left[0] = left[1] = -math.inf
        for j in range(width):
            match, gaps = arrivals[i, j] + log_odds[i, j], -math.inf
            propensity = math.log(propensity_a[i + 1] * propensity_b[j + 1])
            for k in range(2):
                gaps = _add_logs(gaps, _add_logs(up[k, j], left[k]))
                opening = rates[OPEN_SHORT + k] + propensity + match
                up[k, j] = _add_logs(opening, rates[EXTEND_SHORT + k] + up[k, j])
                left[k] = _add_logs(opening, rates[EXTEND_SHORT + k] + left[k])
            onward[j + 1] = _add_logs(match, propensity + gaps)
    return arrivals
