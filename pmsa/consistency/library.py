"""The library of a consistency set: the posteriors of each intermediate and representative."""

import functools
import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pmsa.consistency.bands import BandFinder
from pmsa.consistency.constants import (
    CLOSER_RATIO,
    FEWEST_FORKED,
    LEAST_PAIRING,
    MOST_DESCRIBED,
    PAIRS_A_TASK,
    PRIOR_MATCHES,
    TIME_FLOOR,
)
from pmsa.consistency.pair_scoring import PairRates, PairScoring
from pmsa.consistency.posteriors import Posteriors, pair_posteriors, tiled
from pmsa.consistency.selection import ConsistencySet
from pmsa.core.arrays import Array, offsets
from pmsa.core.letters import Encoded
from pmsa.core.progress import tracked
from pmsa.core.workers import SERIAL, Workers
from pmsa.kernels.consistency import PosteriorTable, packed
from pmsa.kernels.odds import Rates, Tiled
from pmsa.kernels.stems import Stems
from pmsa.kernels.sure_matches import count_sure_matches
from pmsa.scoring.local import local_scoring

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
        self, encoded: Encoded, scoring: PairScoring, kept: Array, workers: Workers
    ) -> None:
        """The members `kept` are needed throughout, and others only while their pairs are done."""
        self._scoring, self._lengths = scoring, encoded.lengths
        self._local, index = local_scoring(encoded.is_protein), encoded.plain_index()
        self._bands = bands = BandFinder(encoded)

        def describe(member: int) -> _Member:
            described = scoring.network.describe(codes := index[encoded[member]])
            pairs = _likely_pairs(described.pairing)
            return _Member(codes, bands.profile(codes), tiled(described, codes), pairs)

        self._describe = functools.lru_cache(MOST_DESCRIBED)(describe)
        described = (workers if len(kept) > 50 else SERIAL).run(describe, kept.tolist())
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
        letters = self._scoring.rates.sites.log2_odds(rates.times[k])
        letters = letters * np.float32(rates.letter_weights[k])
        letters[:-1, :-1] += rates.bonuses[k]
        own = Rates(
            factors, power, transitions, letters.take(b.whole.codes, axis=1), float(rates.swaps[k])
        )
        return pair_posteriors(a.whole, b.whole, own, band)

    def _closer(self, a: _Member, b: _Member, found: Posteriors, time: float) -> float | None:
        """The pair's distance where it is related, if that is well below `time`.

        A stretch that the two do not share, such as an alternative exon, makes close rows look
        remote. Remote rows tolerate many mismatches, so that stretch would then be aligned.
        """
        _, identities, times = self._local.decay
        same, sure = count_sure_matches(*found, a.codes, b.codes, len(self._local.table))
        same += PRIOR_MATCHES * np.interp(-time, -times, identities)
        measured = np.interp(same / (sure + PRIOR_MATCHES), identities, times)
        measured /= min(self._scoring.rates.time_scale, 1)
        is_closer = measured + TIME_FLOOR < CLOSER_RATIO * (time + TIME_FLOOR)
        return float(measured) if is_closer else None

    def __call__(
        self, first: int, seconds: list[int], hits: Array
    ) -> tuple[list[Posteriors], dict[tuple[int, int], float]]:
        """Also the distances of those pairs that turned out closer than their hits say."""
        a, height, found, closer = self._described(first), self._lengths[first], [], {}
        rates = self._scoring(hits, (height, self._lengths[seconds]))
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
            while (time := self._closer(a, b, pair, time)) is not None:
                closer[first, second], hit = time, hits[k : k + 1].copy()
                hit["similarity"] = self._local.similarity(time)
                again = self._scoring(hit, (height, self._lengths[[second]]))
                pair = self._posteriors(a, b, again, 0, band)
            found.append(pair)
        return found, closer


class _Block(NamedTuple):
    """The posteriors that one intermediate's task made, laid out as in the table."""

    pairs: list[tuple[int, int]]  # intermediate, representative
    rows: Array  # where each pair's starts begin
    starts: Array
    entries: Array
    closer: dict[tuple[int, int], float]  # as `PairSource` gives them


def _block_of(
    found: dict[tuple[int, int], Posteriors], closer: dict[tuple[int, int], float]
) -> _Block:
    starts, columns, values = zip(*found.values(), strict=True)
    rows, firsts = offsets([len(some) for some in starts]), offsets([len(some) for some in values])
    shifted = np.concatenate(starts) + np.repeat(firsts[:-1].astype(np.int32), np.diff(rows))
    return _Block(
        list(found),
        rows[:-1],
        shifted,
        packed(np.concatenate(columns), np.concatenate(values)),
        closer,
    )


def _append(array: Array, used: int, values: Array) -> int:
    """Gives how much of the array is then used. Nothing else may refer to its memory."""
    if (end := used + len(values)) > len(array):
        array.resize(end + end // 32, refcheck=False)
    array[used:end] = values
    return end


def _table_of(
    blocks: Iterable[_Block], shape: tuple[int, ...], heights: Array
) -> tuple[PosteriorTable, dict[tuple[int, int], float]]:
    """The arrays grow in place as the blocks arrive, so that nothing is held twice."""
    pairs, starts, entries = np.full(shape, -1), np.empty(0, np.int32), np.empty(0, np.uint32)
    rows = count = 0
    closer: dict[tuple[int, int], float] = {}
    for block in blocks:
        pairs[tuple(zip(*block.pairs, strict=True))] = rows + block.rows
        rows = _append(starts, rows, block.starts + count)
        count = _append(entries, count, block.entries)
        closer |= block.closer
    return PosteriorTable(pairs, starts[:rows], entries[:count], heights), closer


def build_library(
    encoded: Encoded, chosen: ConsistencySet, scoring: PairScoring, workers: Workers
) -> tuple[PosteriorTable, Stems | None, dict[tuple[int, int], float]]:
    """The posteriors, the likely base pairs, and the distances that `PairSource` corrected."""
    # A small set is described at once, on all threads. So are bases, which may pair.
    is_small = len(chosen.representatives) <= MOST_DESCRIBED or not encoded.is_protein
    kept = chosen.representatives[slice(None) if is_small else chosen.intermediates]
    source = PairSource(encoded, scoring, kept, workers)
    members, intermediates = chosen.representatives.tolist(), chosen.intermediates.tolist()
    # Two intermediates that both need their pair leave it to the earlier one.
    between = chosen.compared[:, intermediates]
    is_shared = np.triu(between & between.T, 1)
    own = chosen.compared.copy()
    own[:, intermediates] &= ~is_shared.T
    heights = encoded.lengths[chosen.representatives[intermediates]]

    def compare(task: tuple[int, Array]) -> _Block:
        z, places = task
        pairs, times = source(
            members[intermediates[z]], [members[x] for x in places], chosen.hits[z, places]
        )
        found = {(z, x): pair for x, pair in zip(places.tolist(), pairs, strict=True)}
        for later in np.flatnonzero(is_shared[z]).tolist():
            if pair := found.get((z, intermediates[later])):
                found[later, intermediates[z]] = pair.transposed(heights[later])
        return _block_of(found, times)

    # A batch holds all the pairs of some representatives, so only one worker has to describe them.
    batches = [
        [
            (z, start + np.flatnonzero(wanted))
            for z, wanted in enumerate(own[:, start : start + PAIRS_A_TASK])
            if wanted.any()
        ]
        for start in range(0, len(members), PAIRS_A_TASK)
    ]
    if is_small:
        batches = [[task] for batch in batches for task in batch]
    workers = workers.forking(own.sum() >= FEWEST_FORKED)
    found = workers.map(lambda batch: list(map(compare, batch)), batches, 8 if is_small else 2)
    blocks = itertools.chain.from_iterable(tracked(found, len(batches), "posteriors"))
    table, closer = _table_of(blocks, own.shape, heights)
    return table, source.stems(), closer
