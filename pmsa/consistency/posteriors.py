"""Sparse match posteriors of one pair, in a band that grows while they reach its edge."""

from typing import NamedTuple

import numpy as np

from pmsa.consistency.bands import area, most_cells, widened
from pmsa.consistency.constants import CUTOFF
from pmsa.consistency.pair_model import Description
from pmsa.core.arrays import Array, offsets
from pmsa.core.workers import stop_if_abandoned
from pmsa.kernels.log_posteriors import posteriors_in_logs
from pmsa.kernels.odds import TILE, Rates, Tiled
from pmsa.kernels.posteriors import FITS, OUT_OF_RANGE, scaled_posteriors
from pmsa.paths.strips import scratch_cells

# Repeats can make the forward and backward sums exceed the range of a float. These are tried in
# turn, fastest first, until one stays in range.
PRECISIONS = (
    (scaled_posteriors, np.dtype(np.float32)),
    (scaled_posteriors, np.dtype(np.float64)),
    (posteriors_in_logs, np.dtype(np.float64)),
)


class Posteriors(NamedTuple):
    """Residue i of A matches columns[starts[i]:starts[i + 1]] of B with those `values`."""

    starts: Array
    columns: Array
    values: Array

    @property
    def rows(self) -> Array:
        return np.repeat(np.arange(len(self.starts) - 1, dtype=np.int32), np.diff(self.starts))

    def transposed(self, height: int) -> "Posteriors":
        order = np.argsort(self.columns, kind="stable")
        starts = offsets(np.bincount(self.columns, minlength=height)).astype(np.int32)
        return Posteriors(starts, self.rows[order], self.values[order])


def tiled(described: Description, plain_codes: Array) -> Tiled:
    """A sequence's features and letters in tiles of TILE residues, as the kernels read them."""
    length, count = described.features.shape
    tiles = -(-length // TILE)
    features, codes = np.zeros((tiles * TILE, count), np.float32), np.zeros(tiles * TILE, np.uint8)
    features[:length], codes[:length] = described.features, plain_codes
    features = features.reshape(tiles, TILE, count).transpose(0, 2, 1).copy()
    return Tiled(features, described.propensity, codes)


def pair_posteriors(a: Tiled, b: Tiled, rates: Rates, band: Array) -> Posteriors:
    """The posteriors above CUTOFF. The band is widened until it holds them or grows too large."""
    tiles = 1
    while True:
        cells = area(band)
        for sums, dtype in PRECISIONS:
            stop_if_abandoned()
            work = scratch_cells(2 * cells, dtype).reshape(2, cells)
            outcome, *found = sums(a, b, rates, band, work, CUTOFF)
            if outcome != OUT_OF_RANGE:
                break
        if outcome == FITS:
            return Posteriors(*found)
        band, tiles = widened(band, tiles, TILE * len(b.features)), 4 * tiles
        if area(band) > most_cells():
            return Posteriors(*found)
