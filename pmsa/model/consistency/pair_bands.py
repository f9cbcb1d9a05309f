"""Finding the band of a pair's matrix in which posteriors are worth computing.

Remote sequences get the whole matrix, and close ones a few dozen cells per row. A band is an array
with a first and an end column for each block of ROWS rows, both multiples of TILE.
"""

import numpy as np

from pmsa.core.arrays import Array, runs_of
from pmsa.core.letters import Encoded
from pmsa.core.machine import spare_memory
from pmsa.core.tuning import tuning
from pmsa.model.consistency.band_passes import GUARD, band_around, likely_edges
from pmsa.model.consistency.match_odds import ROWS, TILE
from pmsa.pairwise.scoring.local_scoring import local_scoring
from pmsa.progressive.bands.anchors import anchor_chain, corridor_around

BAND_MARGIN = 5  # columns that a path may stray from those of the cheap pass


def most_cells() -> int:
    """The most cells that a band may have, at 16 bytes each for its forward and backward sums."""
    return min(tuning().largest_bytes, spare_memory() // 2) // 16


def area(band: Array) -> int:
    """The number of cells in a band."""
    edges = band.ravel().tolist()  # on so few numbers, Python is quicker than NumPy
    return ROWS * (sum(edges[1::2]) - sum(edges[::2]))


def widened(band: Array, tiles: int, width: int) -> Array:
    """The band with that many more tiles on every side."""
    blocks = np.arange(len(band))
    reach = tiles * TILE // ROWS
    first = band[np.maximum(blocks - reach, 0), 0] - TILE * tiles
    end = band[np.minimum(blocks + reach, len(band) - 1), 1] + TILE * tiles
    return np.column_stack([first, end]).clip(0, width)


def _thinned(band: Array, cells: int) -> Array:
    """The band cut down to about `cells` cells, by narrowing wide stretches to their diagonals."""
    widest = max(cells // (len(band) * ROWS * TILE), 2)
    widths = np.diff(band)[:, 0] // TILE
    is_wide = widths > widest
    band = band.copy()
    for start, stop in runs_of(is_wide):
        first = np.linspace(band[start, 0], band[stop - 1, 1] - TILE * widest, stop - start)
        first = (first // TILE * TILE).clip(
            band[start:stop, 0], band[start:stop, 1] - TILE * widest
        )
        band[start:stop] = first[:, None] + [0, TILE * widest]
    return np.maximum.accumulate(band)


class BandFinder:
    def __init__(self, encoded: Encoded) -> None:
        scoring = local_scoring(encoded.is_protein)
        self._letters = encoded.plain_letters
        self._most = most_cells()
        self._costs = tuple(
            round(cost / scoring.nats)
            for cost in (tuning().band_shift, tuning().band_jump, tuning().band_loss)
        )
        # The bound that selects the integer type. The cheap pass may score a column twice, but
        # never a row, so the longest sequence limits the score.
        self._table = scoring.lane_table(int(encoded.lengths.max()) + 100)[:-1]

    def profile(self, codes: Array) -> Array:
        """The query profile for the cheap pass: the score of each letter against each residue."""
        table = self._table
        profile = np.zeros((len(table), (len(codes) // GUARD + 3) * GUARD), table.dtype)
        profile[:, GUARD : GUARD + len(codes)] = table.take(codes, axis=1)
        return profile

    def _by_words(self, a: Array, b: Array) -> Array | None:
        """The edges of a band around shared k-mers, or None if they give no narrow one."""
        corridor = corridor_around(anchor_chain(a, b, self._letters), len(a), len(b))
        if corridor is None or np.diff(corridor).mean() > tuning().narrow_corridor:
            return None
        tops = np.arange(0, len(a), ROWS)
        return np.column_stack([corridor[tops, 0], corridor[np.minimum(tops + ROWS, len(a)), 1]])

    def __call__(self, a: Array, b: Array, profile: Array) -> Array:
        """The band for two sequences of plain letter codes. `profile` is `self.profile(b)`."""
        cells = len(a) * len(b)
        edges = self._by_words(a, b) if cells > tuning().large_pair else None
        if edges is None:
            edges = likely_edges(a, profile, self._costs, cells // tuning().large_pair + 1)
        band = band_around(edges, BAND_MARGIN, len(b))
        if cells > self._most and area(band) > self._most:
            return _thinned(band, self._most)
        return band
