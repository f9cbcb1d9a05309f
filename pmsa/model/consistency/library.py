"""The library: choosing the pairs of rows that get posteriors, and holding those.

Comparing all pairs through all third sequences, as ProbCons does, costs the cube of the family's
size. Here a sample of *representatives* stands for the family, and each is compared with a fixed
number of third sequences, the *intermediates*, so the cost is linear. *Common* intermediates are
compared with every representative, and serve the merges near the root. In a large family, each
representative also has *near* intermediates from among its close relatives.
"""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array, offsets
from pmsa.core.letters import Encoded
from pmsa.core.tuning import SetSize, tuning
from pmsa.core.workers import Workers, tracked
from pmsa.model.consistency.pair_posteriors import PairModel, PairSource, Posteriors
from pmsa.model.consistency.posterior_table import PosteriorTable, levels_of
from pmsa.model.consistency.representatives import Side
from pmsa.model.consistency.stems import Stems
from pmsa.model.evidence.source import Evidence
from pmsa.progressive.guide.candidates import ROWS_A_TASK
from pmsa.progressive.guide.gotoh_distances import BlockFunction
from pmsa.progressive.guide.hits import FEWEST_FORKED, strength
from pmsa.progressive.guide.sequence_weights import spread_over_tree
from pmsa.progressive.plan import typical_length

MOST_DESCRIBED = 200  # the features of this many proteins are held at once


@dataclass(frozen=True, eq=False)
class ConsistencySet:
    """The sequences whose posteriors are computed, and for which pairs."""

    representatives: Array  # members of the family
    intermediates: Array  # indices into `representatives`
    weights: Array  # (intermediates,): how much of the family each stands for
    hits: Array  # (intermediates, representatives), as `Comparer` finds them
    compared: Array  # the same shape: whether a pair has posteriors
    groups: Array  # (representatives,): related rows that repeat a domain share a number

    def weights_between(self, a: Side, b: Side) -> Array:
        """The `weights` for one merge.

        Within a group of long rows, a short intermediate would match any copy of a repeated domain
        with any other.
        """
        own = self.groups[np.concatenate([a.representatives, b.representatives])]
        if (own != own[0]).any():
            return self.weights
        is_in_group = self.groups[self.intermediates] == own[0]
        return self.weights * np.where(is_in_group, 1, tuning().short_say)


def _common_intermediates(shares: Array, spans: Array, count: int) -> tuple[Array, Array]:
    """The indices and weights of the intermediates that every representative is compared with.

    They are sampled by the square of their sequence weights, which favours outliers, the hardest
    sequences to align. Each then weighs sqrt(sequence weight / probability of being sampled).
    A long row among short ones is favoured by the number of those that it `spans`, and a fragment
    spans only part of a row.
    """
    sampling_weights = (shares * spans) ** 2
    places = spread_over_tree(np.arange(len(shares)), sampling_weights, count)
    chances = np.minimum(count * sampling_weights[places] / sampling_weights.sum(), 1)
    weights = np.sqrt(shares[places] / chances) if len(places) < len(shares) else np.sqrt(shares)
    return places, weights / weights.sum()


def select_set(
    order: Array,
    shares: Array,
    lengths: Array,
    groups: Array,
    size: SetSize,
    compare: BlockFunction,
) -> ConsistencySet:
    """Choose the representatives and intermediates, and the pairs of them to compare.

    `order` holds the distinct members in the tree's order, and `shares` their sequence weights.
    Long sequences are likelier to be chosen, since columns that only they fill need posteriors too.
    """
    # Many fragments together cover a row, but in a small set one may be all that a profile has.
    power = 1 if size.representatives >= tuning().always_needed[1] else 3
    chosen = spread_over_tree(order, shares * lengths.astype(float) ** power, size.representatives)
    # In a sample, each row stands for at least an equal part of the family.
    least = shares[order].sum() / size.representatives if len(chosen) < len(order) else 0
    shares = np.maximum(shares[chosen], least)
    is_long = np.bincount(groups[order])[groups[chosen]] > 1  # in a group that repeats a domain
    spans = np.where(is_long, tuning().full_length_share * lengths[chosen] / np.median(lengths), 1)
    full_length = tuning().full_length_share * typical_length(lengths[chosen])
    covered = np.minimum(lengths[chosen] / full_length, 1)
    places, weights = _common_intermediates(shares, np.maximum(spans, 1) * covered, size.common)
    common = len(places)
    if size.near:
        others = np.setdiff1d(np.arange(len(chosen)), places)
        pool_size = np.clip(len(others) // tuning().pool_one_in, size.near, tuning().largest_pool)
        pool = spread_over_tree(others, shares * lengths[chosen], int(pool_size))
        places = np.r_[places, pool]
        weights = np.r_[weights, np.full(len(pool), 1 / common)]
    hits = compare(chosen[places], chosen).T
    hits[np.arange(len(places)), places] = 0  # a row is not its own relative
    compared = np.zeros(hits.shape, bool)
    compared[:common] = compared[np.arange(len(places)), places] = True
    nearest = np.argsort(-strength(hits[common:]), axis=0, kind="stable")[: size.near]
    compared[common + nearest, np.arange(len(chosen))] = True
    return ConsistencySet(chosen, places, weights, hits, compared, groups[chosen])


class _Block(NamedTuple):
    """The posteriors that one intermediate's task made, laid out as in the table."""

    pairs: list[tuple[int, int]]  # intermediate, representative
    places: Array  # (2, pairs): where each pair's starts begin, and where its entries do
    starts: Array
    partners: Array
    levels: Array
    closer: dict[tuple[int, int], float]  # as `PairSource` gives them


def _block_of(
    found: dict[tuple[int, int], Posteriors], closer: dict[tuple[int, int], float]
) -> _Block:
    starts, columns, values = zip(*found.values(), strict=True)
    places = np.array([offsets(list(map(len, some)))[:-1] for some in (starts, values)])
    entries = np.concatenate(columns), levels_of(np.concatenate(values))
    return _Block(list(found), places, np.concatenate(starts), *entries, closer)


class _Growing:
    """An array that grows in place, so that nothing is held twice. It widens only if it must."""

    def __init__(self, dtype: type) -> None:
        self._array: Array = np.empty(0, dtype)
        self.used = 0

    def append(self, values: Array) -> None:
        if values.max(initial=0) > np.iinfo(self._array.dtype).max:
            self._array = self._array.astype(values.dtype)
        end = self.used + len(values)
        if end > len(self._array):
            self._array.resize(end + end // 32, refcheck=False)
        self._array[self.used : end], self.used = values, end

    def finished(self) -> Array:
        return self._array[: self.used]


def _table_of(
    blocks: Iterable[_Block], shape: tuple[int, ...], heights: Array
) -> tuple[PosteriorTable, dict[tuple[int, int], float]]:
    pairs = np.full(shape, -1)
    firsts = np.zeros(shape, np.int64)
    starts, partners, levels = map(_Growing, (np.uint16, np.uint16, np.uint8))
    closer: dict[tuple[int, int], float] = {}
    for block in blocks:
        own = tuple(zip(*block.pairs, strict=True))
        pairs[own], firsts[own] = starts.used + block.places[0], levels.used + block.places[1]
        starts.append(block.starts)
        partners.append(block.partners)
        levels.append(block.levels)
        closer |= block.closer
    arrays = starts.finished(), partners.finished(), levels.finished()
    return PosteriorTable(pairs, firsts, *arrays, heights), closer


def build_library(
    encoded: Encoded, chosen: ConsistencySet, evidence: Evidence, model: PairModel, workers: Workers
) -> tuple[PosteriorTable, Stems | None, dict[tuple[int, int], float]]:
    """The posteriors, the likely base pairs, and the distances that `PairSource` corrected."""
    # A small set is described at once, on all threads. So are bases, which may pair.
    is_small = len(chosen.representatives) <= MOST_DESCRIBED or not encoded.is_protein
    kept = chosen.representatives[slice(None) if is_small else chosen.intermediates]
    source = PairSource(encoded, evidence, model, kept, workers)
    members = chosen.representatives.tolist()
    intermediates = chosen.intermediates.tolist()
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
            for z, wanted in enumerate(own[:, start : start + ROWS_A_TASK])
            if wanted.any()
        ]
        for start in range(0, len(members), ROWS_A_TASK)
    ]
    if is_small:
        batches = [[task] for batch in batches for task in batch]
    workers = workers.forking(own.sum() >= FEWEST_FORKED)
    found = workers.map(lambda batch: list(map(compare, batch)), batches, 8 if is_small else 2)
    blocks = itertools.chain.from_iterable(tracked(found, len(batches), "posteriors"))
    table, closer = _table_of(blocks, own.shape, heights)
    return table, source.stems(), closer
