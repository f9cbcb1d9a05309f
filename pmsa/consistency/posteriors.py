"""Sparse match posteriors of pairs of rows, each in a band that grows while they reach its edge."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pmsa.bands.pairs import BandFinder, area, most_cells, widened
from pmsa.constants import (
    CLOSER_RATIO,
    CUTOFF,
    LEAST_PAIRING,
    MOST_DESCRIBED,
    PRIOR_EVENTS,
    TIME_FLOOR,
)
from pmsa.core.arrays import Array, offsets
from pmsa.core.letters import Encoded
from pmsa.core.workers import SERIAL, Workers, stop_if_abandoned, tracked
from pmsa.evidence.base import Description, Evidence, FeatureRates
from pmsa.kernels.log_posteriors import posteriors_in_logs
from pmsa.kernels.odds import TILE, Rates, Tiled
from pmsa.kernels.posteriors import FITS, OUT_OF_RANGE, scaled_posteriors
from pmsa.kernels.stems import Stems
from pmsa.kernels.sure_matches import count_sure_matches
from pmsa.paths.strips import scratch_cells
from pmsa.scoring.local import local_scoring
from pmsa.scoring.substitution import SiteModel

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


class PairRates(NamedTuple):
    """Each field has a row for each pair."""

    network: FeatureRates  # its transitions are already mixed with the family's
    times: Array  # distances in substitutions per site
    letter_weights: Array
    bonuses: Array  # added to every match, in bits
    swaps: Array
    sites: SiteModel  # the same for all
    time_scale: float


# Gives the rates for the hits of one sequence with others, from the hits and the lengths.
PairModel = Callable[[Array, tuple[int, Array]], PairRates]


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


_NO_PAIRS = np.empty((0, 2), np.int16), np.empty(0, np.float32)


def _likely_pairs(chances: Array | None) -> tuple[Array, Array]:
    """The folding model is rough, so a pair's strength is the square root of its chance."""
    if chances is None:
        return _NO_PAIRS
    is_likely = chances > LEAST_PAIRING
    return np.argwhere(is_likely).astype(np.int16, order="C"), np.sqrt(chances[is_likely])


class _Member(NamedTuple):
    codes: Array
    profile: Array  # for finding bands
    whole: Tiled
    base_pairs: tuple[Array, Array]  # the likely ones, and their strengths


class PairSource:
    """Posteriors between members of a family."""

    def __init__(
        self, encoded: Encoded, evidence: Evidence, model: PairModel, kept: Array, workers: Workers
    ) -> None:
        """The members `kept` are needed throughout, and others only while their pairs are done."""
        self._model, self._lengths = model, encoded.lengths
        self._local, index = local_scoring(encoded.is_protein), encoded.plain_index()
        self._bands = bands = BandFinder(encoded)

        def describe(member: int) -> _Member:
            described = evidence.describe(codes := index[encoded[member]])
            pairs = _likely_pairs(described.pairing)
            return _Member(codes, bands.profile(codes), tiled(described, codes), pairs)

        self._describe = functools.lru_cache(MOST_DESCRIBED)(describe)
        workers = workers if len(kept) > 50 or evidence.is_slow else SERIAL
        described = tracked(workers.map(describe, kept.tolist(), len(kept)), len(kept), "sequences")
        self._kept = dict(zip(kept.tolist(), described, strict=True))

    def _described(self, member: int) -> _Member:
        return self._kept.get(member) or self._describe(member)

    def stems(self) -> Stems | None:
        """Of the members that are kept."""
        pairs, strengths = zip(*(one.base_pairs for one in self._kept.values()), strict=True)
        starts = offsets([len(some) for some in pairs])
        return (
            Stems(starts, np.concatenate(pairs), np.concatenate(strengths)) if starts[-1] else None
        )

    def _posteriors(
        self, a: _Member, b: _Member, rates: PairRates, k: int, band: Array
    ) -> Posteriors:
        """Under row k of `rates`."""
        factors, power, transitions = (field[k] for field in rates.network)
        letters = rates.sites.log2_odds(rates.times[k])
        letters = letters * np.float32(rates.letter_weights[k])
        letters[:-1, :-1] += rates.bonuses[k]
        own = Rates(
            factors, power, transitions, letters.take(b.whole.codes, axis=1), float(rates.swaps[k])
        )
        return pair_posteriors(a.whole, b.whole, own, band)

    def _closer(
        self, a: _Member, b: _Member, found: Posteriors, time: float, scale: float
    ) -> float | None:
        """The pair's distance where it is related, if that is well below `time`.

        A stretch that the two do not share, such as an alternative exon, makes close rows look
        remote. Remote rows tolerate many mismatches, so that stretch would then be aligned.
        """
        _, identities, times = self._local.decay
        same, sure = count_sure_matches(*found, a.codes, b.codes, len(self._local.table))
        same += PRIOR_EVENTS * np.interp(-time, -times, identities)
        measured = np.interp(same / (sure + PRIOR_EVENTS), identities, times)
        measured /= min(scale, 1)
        is_closer = measured + TIME_FLOOR < CLOSER_RATIO * (time + TIME_FLOOR)
        return float(measured) if is_closer else None

    def __call__(
        self, first: int, seconds: list[int], hits: Array
    ) -> tuple[list[Posteriors], dict[tuple[int, int], float]]:
        """Also the distances of those pairs that turned out closer than their hits say."""
        a, height, found, closer = self._described(first), self._lengths[first], [], {}
        rates = self._model(hits, (height, self._lengths[seconds]))
        times = self._local.times(hits["similarity"]).tolist()
        for k, (second, time) in enumerate(zip(seconds, times, strict=True)):
            if first == second:
                steps = np.arange(height + 1, dtype=np.int32)
                found.append(Posteriors(steps, steps[:-1], np.ones(height, np.float32)))
                continue
            b = self._described(second)
            pair = self._posteriors(
                a, b, rates, k, band := self._bands(a.codes, b.codes, b.profile)
            )
            while (time := self._closer(a, b, pair, time, rates.time_scale)) is not None:
                closer[first, second], hit = time, hits[k : k + 1].copy()
                hit["similarity"] = self._local.similarity(time)
                again = self._model(hit, (height, self._lengths[[second]]))
                pair = self._posteriors(a, b, again, 0, band)
            found.append(pair)
        return found, closer
