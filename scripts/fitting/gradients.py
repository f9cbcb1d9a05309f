"""The pair model's log partition function and its gradient, in plain scalar code."""

import math

import numba
import numpy as np

compiled = numba.njit(nogil=True, fastmath={"contract"}, error_model="numpy", cache=True)


@compiled
def _sums(odds, propensity_a, propensity_b, rates):
    """Per cell: the weight arriving at the match, then the four gap states. Rows are rescaled."""
    height, width = odds.shape
    cells = np.empty((height, width, 5))
    log_scales = np.zeros(height)
    onward, up = np.zeros(width + 1), np.zeros((width, 2))
    open_short, open_long, extend_short, extend_long, flank = rates
    scale, log_scale = 1.0, 0.0
    for i in range(height):
        head = math.exp(-log_scale) * (flank if i else 1.0)
        log_scales[i], top = log_scale, head
        diagonal = left_short = left_long = 0.0
        for j in range(width):
            arriving = diagonal * scale + head * (flank if j else 1.0) + 1e-140
            up_short, up_long = up[j, 0] * scale, up[j, 1] * scale
            cells[i, j, 0], cells[i, j, 1], cells[i, j, 2] = arriving, up_short, up_long
            cells[i, j, 3], cells[i, j, 4] = left_short, left_long
            match, propensity = arriving * odds[i, j], propensity_a[i + 1] * propensity_b[j + 1]
            gaps = open_short * (up_short + left_short) + open_long * (up_long + left_long)
            diagonal, onward[j + 1] = onward[j + 1], match + propensity * gaps
            opening = match * propensity
            up[j, 0], up[j, 1] = opening + extend_short * up_short, opening + extend_long * up_long
            left_short = opening + extend_short * left_short
            left_long = opening + extend_long * left_long
            top = max(top, onward[j + 1])
        scale = 1 / top
        log_scale += math.log(top)
    return cells, log_scales


@compiled
def log_partition(odds, propensity_a, propensity_b, rates):
    """log Z, and its derivatives by the logs of the four arguments: the expected use of each."""
    height, width = odds.shape
    cells, log_scales = _sums(odds, propensity_a, propensity_b, rates)
    open_short, open_long, extend_short, extend_long, flank = rates
    log_total = -np.inf
    for i in range(height):
        ended = 0.0
        for j in range(width):
            ended += cells[i, j, 0] * odds[i, j] * (flank if j < width - 1 else 1.0)
        ended *= flank if i < height - 1 else 1.0
        log_total = np.logaddexp(log_total, math.log(ended) + log_scales[i])

    # Reverse-mode differentiation of _sums: d_x is the derivative of log Z by the stored x.
    matches = np.empty((height, width), np.float32)
    by_a, by_b, by_rate = np.zeros(height + 1), np.zeros(width + 1), np.zeros(5)
    d_arriving, d_up = np.zeros(width + 1), np.zeros((width, 2))
    opens_short = opens_long = extends_short = extends_long = flanks = 0.0
    for i in range(height - 1, -1, -1):
        scale = math.exp(log_scales[i] - log_scales[i + 1]) if i < height - 1 else 0.0
        tail = math.exp(log_scales[i] - log_total) * (flank if i < height - 1 else 1.0)
        head = math.exp(-log_scales[i]) * (flank if i else 1.0)
        d_diagonal = d_left_short = d_left_long = row_total = 0.0
        for j in range(width - 1, -1, -1):
            cell = cells[i, j, 0], cells[i, j, 1], cells[i, j, 2], cells[i, j, 3], cells[i, j, 4]
            match, propensity = cell[0] * odds[i, j], propensity_a[i + 1] * propensity_b[j + 1]
            d_onward = d_diagonal * scale
            d_up_short, d_up_long = d_up[j, 0] * scale, d_up[j, 1] * scale
            d_opening = d_up_short + d_up_long + d_left_short + d_left_long
            ending = tail * (flank if j < width - 1 else 1.0)
            d_match = d_onward + propensity * d_opening + ending + 1e-140
            d_gaps = d_onward * propensity
            short, long = open_short * (cell[1] + cell[3]), open_long * (cell[2] + cell[4])

            matches[i, j] = match * d_match
            turns = match * propensity * d_opening + d_gaps * (short + long)
            row_total += turns
            by_b[j + 1] += turns
            opens_short += d_gaps * short
            opens_long += d_gaps * long
            extends_short += cell[1] * d_up_short + cell[3] * d_left_short
            extends_long += cell[2] * d_up_long + cell[4] * d_left_long
            flanks += match * ending * ((i < height - 1) + (j < width - 1))
            flanks += head * (flank if j else 1.0) * odds[i, j] * d_match * ((i > 0) + (j > 0))

            d_diagonal, d_arriving[j] = d_arriving[j], d_match * odds[i, j]
            d_up[j, 0] = d_gaps * open_short + extend_short * d_up_short
            d_up[j, 1] = d_gaps * open_long + extend_long * d_up_long
            d_left_short = d_gaps * open_short + extend_short * d_left_short
            d_left_long = d_gaps * open_long + extend_long * d_left_long
        by_a[i + 1] = row_total
    by_rate[0], by_rate[1], by_rate[4] = opens_short, opens_long, flanks
    by_rate[2], by_rate[3] = extends_short * extend_short, extends_long * extend_long
    return log_total, matches, by_a, by_b, by_rate
