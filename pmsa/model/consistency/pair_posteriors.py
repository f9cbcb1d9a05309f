"""Sparse match posteriors of pairs of rows, each in a band that grows while they reach its edge."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array, offsets
from pmsa.core.letters import Encoded
from pmsa.core.tuning import tuning
from pmsa.core.workers import SERIAL, Workers, stop_if_abandoned, tracked
from pmsa.model.consistency.forward_backward import FITS, OUT_OF_RANGE, scaled_posteriors
from pmsa.model.consistency.log_forward_backward import posteriors_in_logs
from pmsa.model.consistency.match_odds import TILE, Rates, Tiled
from pmsa.model.consistency.pair_bands import BandFinder, area, most_cells, widened
from pmsa.model.consistency.stems import Stems
from pmsa.model.consistency.sure_matches import count_sure_matches
from pmsa.model.evidence.descriptions import Description, FeatureRates
from pmsa.model.evidence.source import Evidence
from pmsa.pairwise.paths.strips import scratch_cells
from pmsa.pairwise.scoring.local_scoring import local_scoring
from pmsa.pairwise.scoring.substitution import SiteModel
from pmsa.progressive.guide.candidates import ROWS_A_TASK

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
    features = np.zeros((tiles * TILE, count), np.float32)
    codes = np.zeros(tiles * TILE, np.uint8)
    features[:length], codes[:length] = described.features, plain_codes
    features = features.reshape(tiles, TILE, count).transpose(0, 2, 1).copy()
    return Tiled(features, described.propensity, codes)


def pair_posteriors(a: Tiled, b: Tiled, rates: Rates, band: Array) -> Posteriors:
    """The posteriors above `cutoff`. The band is widened until it holds them or grows too large."""
    tiles = 1
    while True:
        cells = area(band)
        for sums, dtype in PRECISIONS:
            stop_if_abandoned()
            work = scratch_cells(2 * cells, dtype).reshape(2, cells)
            outcome, *found = sums(a, b, rates, band, work, tuning().cutoff)
            if outcome != OUT_OF_RANGE:
                break
        if outcome == FITS:
            return Posteriors(*found)
        band = widened(band, tiles, TILE * len(b.features))
        tiles = 4 * tiles
        if area(band) > most_cells():
            return Posteriors(*found)


_NO_PAIRS = np.empty((0, 2), np.int16), np.empty(0, np.float32)


def _likely_pairs(chances: Array | None) -> tuple[Array, Array]:
    """The folding model is rough, so a pair's strength is the square root of its chance."""
    if chances is None:
        return _NO_PAIRS
    is_likely = chances > tuning().least_pairing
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
        self._local = local_scoring(encoded.is_protein)
        index = encoded.plain_index()
        self._bands = bands = BandFinder(encoded)

        def describe(member: int) -> _Member:
            codes = index[encoded[member]]
            described = evidence.describe(codes)
            pairs = _likely_pairs(described.pairing)
            return _Member(codes, bands.profile(codes), tiled(described, codes), pairs)

        self._describe = functools.lru_cache(ROWS_A_TASK * workers.threads)(describe)
        is_much = len(kept) > 50 or self._lengths[kept].sum() > tuning().sampled_residues
        workers = workers if is_much or evidence.is_slow else SERIAL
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

    def _under(self, a: _Member, others: list[_Member], rates: PairRates) -> list[Posteriors]:
        """The posteriors of one row with others, each under its own row of `rates`."""
        letters = np.array([rates.sites.log2_odds(time) for time in rates.times.tolist()])
        letters *= rates.letter_weights.astype(np.float32)[:, None, None]
        letters[:, :-1, :-1] += rates.bonuses[:, None, None]
        each = zip(others, *rates.network, letters, rates.swaps.tolist(), strict=True)
        return [
            pair_posteriors(
                a.whole,
                b.whole,
                Rates(factors, power, transitions, odds.take(b.whole.codes, axis=1), swap),
                self._bands(a.codes, b.codes, b.profile),
            )
            for b, factors, power, transitions, odds, swap in each
        ]

    def _distances(self, counts: Array, times: Array, scale: float) -> Array:
        """The pairs' distances where they are related, from what `count_sure_matches` gives.

        A stretch that two rows do not share, such as an alternative exon, makes close rows look
        remote. Remote rows tolerate many mismatches, so that stretch would then be aligned.
        """
        _, identities, grid = self._local.decay
        identical, matched = counts.T
        expected = np.interp(
            -times, -grid, identities
        )  # negated, since `interp` needs rising values
        prior = tuning().prior_events
        identity = (identical + prior * expected) / (matched + prior)
        return np.interp(identity, identities, grid) / min(scale, 1)

    def __call__(
        self, first: int, seconds: list[int], hits: Array
    ) -> tuple[list[Posteriors], dict[tuple[int, int], float]]:
        """Also the distances of those pairs that turned out closer than their hits say."""
        a = self._described(first)
        height = self._lengths[first]
        closer: dict[tuple[int, int], float] = {}
        steps = np.arange(height + 1, dtype=np.int32)
        found = {first: Posteriors(steps, steps[:-1], np.ones(height, np.float32))}
        members = np.array(seconds)
        members, hits = members[members != first], hits[members != first]
        times = self._local.times(hits["similarity"])
        unknown = len(self._local.table)
        while len(members):
            others = [self._described(member) for member in members.tolist()]
            rates = self._model(hits, (height, self._lengths[members]))
            pairs = self._under(a, others, rates)
            found.update(zip(members.tolist(), pairs, strict=True))
            counts = [
                count_sure_matches(*pair, a.codes, b.codes, unknown)
                for pair, b in zip(pairs, others, strict=True)
            ]
            measured = self._distances(np.array(counts), times, rates.time_scale)
            floor = tuning().time_floor
            is_closer = measured + floor < tuning().closer_ratio * (times + floor)
            members, hits, times = members[is_closer], hits[is_closer], measured[is_closer]
            hits["similarity"] = [self._local.similarity(time) for time in times.tolist()]
            closer |= {(first, k): t for k, t in zip(members.tolist(), times.tolist(), strict=True)}
        return [found[second] for second in seconds], closer
