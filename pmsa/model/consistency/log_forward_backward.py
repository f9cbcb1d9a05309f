"""The forward-backward algorithm of `forward_backward`, in logs and without vectors.

It is slow but cannot underflow, so it is the last resort when rescaling loses too much.
"""

import math

import numpy as np

from pmsa.core.arrays import Array
from pmsa.model.consistency.forward_backward import sparse_rows
from pmsa.model.consistency.match_odds import (
    EXTEND_SHORT,
    FLANK,
    OPEN_SHORT,
    ROWS,
    Rates,
    Tiled,
    fill_odds,
)
from pmsa.runtime.jit import helper, kernel

NEGLIGIBLE = 16  # nats; a term that is so much smaller would not show in a 32-bit posterior
STEPS_A_NAT = 256
SURPLUS = np.log1p(np.exp(-np.arange(NEGLIGIBLE * STEPS_A_NAT + 2) / STEPS_A_NAT)).round(12)


@helper
def _add_logs(a: float, b: float) -> float:
    """ln(e^a + e^b), which is the larger plus ln(1 + e^-difference)."""
    larger, smaller = max(a, b), min(a, b)
    if not smaller > larger - NEGLIGIBLE:
        return larger
    place = (larger - smaller) * STEPS_A_NAT
    below = int(place)
    return larger + SURPLUS[below] + (place - below) * (SURPLUS[below + 1] - SURPLUS[below])


@kernel
def posteriors_in_logs(
    a: Tiled, b: Tiled, rates: Rates, band: Array, work: Array, cutoff: float
) -> tuple[int, Array, Array, Array]:
    """Takes and returns the same as `scaled_posteriors`, but is never OUT_OF_RANGE."""
    height = len(a.propensity) - 1
    length = len(b.propensity) - 1
    logs = np.log(rates.transitions)
    fill_odds(a, b, rates, band, work[0])
    total = -math.inf
    place = 0
    swap = math.log(rates.swap + 1e-300)
    # The forward pass leaves each match's log weight in work[1], and the backward pass turns it
    # into a posterior. `row` and `column` count in the direction of the pass; i and j do not.
    for back in range(2):
        onward = np.full(length + 1, -math.inf)
        up = np.full((2, length), -math.inf)
        for row in range(height):
            i = height - 1 - row if back else row
            first, end = band[i // ROWS, 0], band[i // ROWS, 1]
            if back:
                place -= end - first
            low, high = (
                (max(length - end, 0), length - first) if back else (first, min(end, length))
            )
            diagonal = onward[low]
            onward[low] = -math.inf
            left = np.full(2, -math.inf)
            for column in range(low, high):
                j = length - 1 - column if back else column
                cell = place + j - first
                arriving = _add_logs(diagonal, logs[FLANK] * ((row > 0) + (column > 0)))
                match = arriving + math.log(work[0, cell])
                gaps = -math.inf
                if back:
                    log_posterior = work[1, cell] + arriving - total
                    work[1, cell] = math.exp(log_posterior) if log_posterior > -NEGLIGIBLE else 0
                else:
                    work[1, cell] = match
                    tails = (i < height - 1) + (j < length - 1)
                    total = _add_logs(total, match + logs[FLANK] * tails)
                both_propensities = a.propensity[i + 1 - back] + b.propensity[j + 1 - back]
                propensity = rates.propensity_power * both_propensities
                swapped = swap + (left[1] if back else up[1, column])
                for k in range(2):
                    gaps = _add_logs(gaps, _add_logs(up[k, column], left[k]))
                    opening = logs[OPEN_SHORT + k] + propensity + match
                    up[k, column] = _add_logs(opening, logs[EXTEND_SHORT + k] + up[k, column])
                    left[k] = _add_logs(opening, logs[EXTEND_SHORT + k] + left[k])
                if back:
                    up[1, column] = _add_logs(up[1, column], swapped)
                else:
                    left[1] = _add_logs(left[1], swapped)
                diagonal = onward[column + 1]
                onward[column + 1] = _add_logs(match, propensity + gaps)
            for j in range(length, end):
                work[1, place + j - first] = 0
            if not back:
                place += end - first
    return sparse_rows(work, band, (height, length), cutoff)
