"""Sparse match posteriors of one pair, exact where they can be and always in bounded memory."""

import math
from typing import NamedTuple

import numpy as np

from pmsa.consistency.pair_model import Description, Rates
from pmsa.core.arrays import Array, offsets
from pmsa.core.machine import spare_memory
from pmsa.core.workers import stop_if_abandoned
from pmsa.kernels import posteriors as kernel
from pmsa.kernels.vector import VECTOR_BYTES
from pmsa.paths.strips import scratch_cells

CUTOFF = 0.01
LARGEST_BYTES = 96 << 20  # of the sums of one pair


class Posteriors(NamedTuple):
    """Residue i of A matches columns[starts[i]:starts[i + 1]] of B with those `values`."""

    starts: Array
    columns: Array
    values: Array

    @property
    def rows(self) -> Array:
        return np.repeat(np.arange(len(self.starts) - 1, dtype=np.int32), np.diff(self.starts))


def from_entries(rows: Array, columns: Array, values: Array, height: int) -> Posteriors:
    order = np.argsort(rows, kind="stable")
    starts = offsets(np.bincount(rows, minlength=height)).astype(np.int32)
    return Posteriors(starts, columns[order].astype(np.int32), values[order].astype(np.float32))


def _propensities(a: Description, b: Description, rates: Rates, dtype: type) -> list[Array]:
    return [np.exp(rates.propensity_power * side.propensity, dtype=dtype) for side in (a, b)]


def _scaled(a: Description, b: Description, rates: Rates, dtype: type) -> Posteriors | None:
    (height, features), length = a.features.shape, len(b.features)
    rows, width = height + -height % kernel.ROW_TILE, length + -length % kernel.PAD
    lanes = VECTOR_BYTES // np.dtype(dtype).itemsize
    features_a: Array = np.zeros((rows, features), dtype)
    features_b: Array = np.zeros((width, features), dtype)
    np.multiply(a.features, rates.factors, out=features_a[:height])
    features_b[:length] = b.features
    striped = np.ascontiguousarray(features_b.reshape(lanes, -1, features).T).reshape(
        features, width
    )
    propensity_a, propensity_b = _propensities(a, b, rates, dtype)
    pair = kernel.PairProblem(features_a, striped, propensity_a, propensity_b, rates.transitions)

    work = scratch_cells((2 * rows + 1 + kernel.STATE_ROWS) * width, np.dtype(dtype)).reshape(
        -1, width
    )
    room = min(height, length) * math.ceil(1 / CUTOFF) + width + 1
    starts, columns, values = (
        np.empty(height + 1, np.int32),
        np.empty(room, np.int32),
        np.empty(room, np.float32),
    )
    if not kernel.scaled_posteriors(pair, work, CUTOFF, starts, columns, values):
        return None
    first = starts[0]
    return Posteriors(starts - first, columns[first:].copy(), values[first:].copy())


def _in_logs(a: Description, b: Description, rates: Rates) -> Posteriors:
    bits = np.einsum(
        "ik,jk->ij", a.features * rates.factors.astype(float), b.features.astype(float)
    )
    log_odds = np.clip(bits, *kernel.LOG_ODDS_RANGE) * math.log(2)
    arguments = log_odds, *_propensities(a, b, rates, np.float64)
    logs = log_odds + kernel.log_arrivals(*arguments, rates.transitions)
    stop_if_abandoned()
    mirrored = (np.flip(array).copy() for array in arguments)
    after = np.flip(kernel.log_arrivals(*mirrored, rates.transitions))
    ends = logs + 2 * math.log(rates.transitions[kernel.FLANK])
    ends[-1] -= math.log(rates.transitions[kernel.FLANK])
    ends[:, -1] -= math.log(rates.transitions[kernel.FLANK])
    logs += after - ends.max() - math.log(np.exp(ends - ends.max()).sum())
    rows, columns = np.nonzero(logs > math.log(CUTOFF))
    return from_entries(rows, columns, np.exp(logs[rows, columns]), len(logs))


def pair_posteriors(a: Description, b: Description, rates: Rates) -> Posteriors | None:
    """Try 32-bit sums, then 64-bit ones, then logs: repeats need more range than a float has.

    None if the pair is too large for the sums that it needs.
    """
    stop_if_abandoned()
    cells, most = len(a.features) * len(b.features), min(LARGEST_BYTES, spare_memory() // 2)
    for dtype in np.float32, np.float64:
        if 2 * np.dtype(dtype).itemsize * cells > most:
            return None
        if found := _scaled(a, b, rates, dtype):
            return found
    return _in_logs(a, b, rates) if 40 * cells <= most else None
