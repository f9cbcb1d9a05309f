"""The bands in which posteriors are computed, since nearly all cells have no probability.

Remote sequences get the whole matrix, and close ones a few dozen cells a row.
"""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.letters import Encoded
from pmsa.core.machine import spare_memory
from pmsa.core.workers import stop_if_abandoned
from pmsa.kernels.bands import likely_edges
from pmsa.kernels.odds import TILE
from pmsa.kernels.vector import VECTOR_BYTES
from pmsa.paths.anchors import corridor_between
from pmsa.scoring.local import local_scoring

JUMP = 8.0  # nats
LOSS = 12.0  # nats; the letters' scores are only a rough guide to the pair model's
MARGIN = 3  # columns
LARGEST_BYTES = 96 << 20  # of the sums of one pair
CHECKPOINT_BYTES = 8 << 20
NARROW = 256  # columns; shared words that leave no more than this make the cheap pass needless


def most_cells() -> int:
    return min(LARGEST_BYTES, spare_memory() // 2) // 16


def area(band: Array) -> int:
    first, end = band.sum(axis=0).tolist()
    return TILE * (end - first)


def widened(band: Array, tiles: int, width: int) -> Array:
    """The band with that many more tiles on every side."""
    blocks = np.arange(len(band))
    first = band[np.maximum(blocks - tiles, 0), 0] - TILE * tiles
    end = band[np.minimum(blocks + tiles, len(band) - 1), 1] + TILE * tiles
    return np.column_stack([first, end]).clip(0, width)


def _in_tiles(first: Array, end: Array, lengths: Array | int) -> Array:
    """Bands from columns for each block of rows, which is the last axis."""
    first = np.minimum.accumulate(first[..., ::-1], axis=-1)[..., ::-1] - MARGIN
    end = np.maximum.accumulate(end, axis=-1) + MARGIN
    first, end = np.maximum(np.minimum(first, lengths - 1), 0), np.minimum(end, lengths)
    return np.stack([first // TILE, -(-end // TILE)], axis=-1) * TILE


def _thinned(band: Array, cells: int) -> Array:
    """A band of about that many cells: its widest stretches keep only their diagonals."""
    widest, widths = max(cells // len(band) // TILE**2, 4), np.diff(band)[:, 0] // TILE
    is_wide = widths > widest
    band = band.copy()
    for start, stop in np.flatnonzero(np.diff(np.r_[False, is_wide, False])).reshape(-1, 2):
        first = np.linspace(band[start, 0], band[stop - 1, 1] - TILE * widest, stop - start)
        first = (first // TILE * TILE).clip(
            band[start:stop, 0], band[start:stop, 1] - TILE * widest
        )
        band[start:stop] = first[:, None] + [0, TILE * widest]
    return np.maximum.accumulate(band)


class BandFinder:
    def __init__(self, encoded: Encoded) -> None:
        self._encoded, self._codes, self._lengths = encoded, encoded.plain_codes(), encoded.lengths
        self._scoring = scoring = local_scoring(encoded.is_protein)
        opening, extend = scoring.gap_open + scoring.gap_extend, scoring.gap_extend
        self._costs = opening, extend, round(JUMP / scoring.nats), round(LOSS / scoring.nats)

    def _by_words(self, query: int, target: int) -> Array | None:
        starts = self._encoded.starts
        a, b = (self._codes[starts[member] : starts[member + 1]] for member in (query, target))
        corridor = corridor_between(a, b, self._encoded.plain_letters)
        if corridor is None or np.diff(corridor).mean() > NARROW:
            return None
        tops = np.arange(0, len(a), TILE)
        return _in_tiles(corridor[tops, 0], corridor[np.minimum(tops + TILE, len(a)), 1], len(b))

    def _by_scores(self, query: int, targets: Array) -> list[Array]:
        """The targets rise in length, so that those in one vector are alike."""
        height, bands = int(self._lengths[query]), []
        table = self._scoring.lane_table(min(height, int(self._lengths[targets[-1]])) + 100)
        lanes = VECTOR_BYTES // table.itemsize
        for group in np.split(targets, range(len(targets) % lanes or lanes, len(targets), lanes)):
            stop_if_abandoned()
            lengths = self._lengths[group]
            tiles = height * int(lengths[-1]) * VECTOR_BYTES // (TILE * CHECKPOINT_BYTES) + 1
            arguments = self._codes, self._encoded.starts, query, group, table, self._costs
            edges = likely_edges(*arguments, TILE * tiles)[: len(group)]
            rows = np.arange(-(-height // TILE)) // tiles
            bands += list(_in_tiles(edges[:, rows, 0], edges[:, rows + 1, 1], lengths[:, None]))
        return bands

    def __call__(self, query: int, targets: list[int]) -> list[Array]:
        bands = {target: self._by_words(query, target) for target in targets}
        found = {target: band for target, band in bands.items() if band is not None}
        if others := sorted(bands.keys() - found.keys(), key=lambda k: (self._lengths[k], k)):
            found |= zip(others, self._by_scores(query, np.array(others)), strict=True)
        most, height = most_cells(), self._lengths[query]
        for target in targets:
            if height * self._lengths[target] > most and area(found[target]) > most:
                found[target] = _thinned(found[target], most)
        return [found[target] for target in targets]
