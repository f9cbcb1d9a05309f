"""The library of a consistency set: the posteriors of each intermediate and representative."""

import math
from typing import NamedTuple

import numpy as np

from pmsa.consistency.bands import BandFinder
from pmsa.consistency.pair_model import Description, PairModel
from pmsa.consistency.posteriors import Posteriors, pair_posteriors, tiled
from pmsa.consistency.selection import ConsistencySet
from pmsa.core.arrays import Array, offsets
from pmsa.core.letters import Encoded
from pmsa.core.progress import tracked
from pmsa.core.workers import SERIAL, Workers
from pmsa.kernels.consistency import PosteriorTable, packed
from pmsa.kernels.odds import ROWS, TILE, Rates, Tiled, fill_odds
from pmsa.kernels.stems import Stems

LEAST_PARTIAL, WHOLLY_PARTIAL = 0.02, 0.3  # of the similarity that only a local alignment sees
SURPLUS = 1.0  # bits off each match if all of it is; the drift misses what neighbours share
LEAST_PAIRING = 0.002
_NO_PAIRS = np.empty((0, 2), np.int16), np.empty(0, np.float32)
PAIRS_A_TASK = 200
SAMPLED = 3 * TILE  # residues
WHOLE_SAMPLE = np.tile([0, SAMPLED], (SAMPLED // ROWS, 1))


def _sample(features: Array) -> Tiled:
    """Some known residues, evenly spread."""
    known = features[features[:, -1] > 0] if features[:, -1].any() else features
    chosen = known[np.arange(SAMPLED) * len(known) // SAMPLED]
    return tiled(Description(chosen, np.zeros(SAMPLED + 1, np.float32)))


def _drift(a: Tiled, b: Tiled, rates: Rates) -> float:
    """The bits that each step of a path gains on unrelated residues, by its matches and its gaps.

    That gain rightly pulls whole relatives together end to end, but would also lay two reads
    over each other in place of their short true overlap.
    """
    fill_odds(a, b, rates.factors, WHOLE_SAMPLE, odds := np.empty(SAMPLED**2, np.float32))
    open_short, open_long, extend_short, extend_long, _ = rates.transitions.tolist()
    gaps = 2 * (open_short / (1 - extend_short) + open_long / (1 - extend_long))
    return max(math.log2(float(odds.sum()) / len(odds) * (1 + gaps)), 0)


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
    sample: Tiled
    pairs: Array  # its likely base pairs
    strengths: Array


class PairSource:
    """Posteriors between members of a family."""

    def __init__(
        self, encoded: Encoded, model: PairModel, members: Array, workers: Workers
    ) -> None:
        self._model, self._lengths, self._bands = model, encoded.lengths, BandFinder(encoded)
        index = encoded.plain_index()

        def describe(member: int) -> _Member:
            described = model.describe(codes := index[encoded[member]])
            return _Member(
                codes,
                self._bands.profile(codes),
                tiled(described),
                _sample(described.features),
                *_likely_pairs(described.pairing),
            )

        described = (workers if len(members) > 50 else SERIAL).run(describe, members.tolist())
        self._described = dict(zip(members.tolist(), described, strict=True))

    def stems(self) -> Stems | None:
        pairs, strengths = zip(
            *((one.pairs, one.strengths) for one in self._described.values()), strict=True
        )
        starts = offsets([len(some) for some in pairs])
        return (
            Stems(starts, np.concatenate(pairs), np.concatenate(strengths)) if starts[-1] else None
        )

    def __call__(self, first: int, seconds: list[int], hits: Array) -> list[Posteriors]:
        a, height, found = self._described[first], self._lengths[first], []
        rates = self._model.rates(
            hits["similarity"], hits["partial"], (height, self._lengths[seconds])
        )
        for second, partial, factors, power, transitions in zip(
            seconds,
            hits["partial"].tolist(),
            rates.factors,
            rates.propensity_power,
            rates.transitions,
            strict=True,
        ):
            b, own = self._described[second], Rates(factors, power, transitions)
            if first == second:
                steps = np.arange(height + 1, dtype=np.int32)
                found.append(Posteriors(steps, steps[:-1], np.ones(height, np.float32)))
                continue
            if partial > LEAST_PARTIAL:
                share = min(partial / WHOLLY_PARTIAL, 1)
                factors[-1] -= share * _drift(a.sample, b.sample, own) + SURPLUS * partial
            band = self._bands(a.codes, b.codes, b.profile)
            found.append(pair_posteriors(a.whole, b.whole, own, band))
        return found


class _Block(NamedTuple):
    """The posteriors that one intermediate's task made, laid out as in the table."""

    pairs: list[tuple[int, int]]  # intermediate, representative
    rows: Array  # where each pair's starts begin
    starts: Array
    entries: Array


def _block_of(found: dict[tuple[int, int], Posteriors]) -> _Block:
    starts, columns, values = zip(*found.values(), strict=True)
    rows, firsts = offsets([len(some) for some in starts]), offsets([len(some) for some in values])
    shifted = np.concatenate(starts) + np.repeat(firsts[:-1].astype(np.int32), np.diff(rows))
    return _Block(
        list(found), rows[:-1], shifted, packed(np.concatenate(columns), np.concatenate(values))
    )


def _table_of(
    blocks: list[_Block], shape: tuple[int, ...], heights: Array, workers: Workers
) -> PosteriorTable:
    rows, firsts = (offsets([len(block[field]) for block in blocks]) for field in (-2, -1))
    table = PosteriorTable(
        np.full(shape, -1), np.empty(rows[-1], np.int32), np.empty(firsts[-1], np.uint32), heights
    )

    def copy(number: int) -> None:
        block, end = blocks[number], number + 1
        table.pairs[tuple(zip(*block.pairs, strict=True))] = rows[number] + block.rows
        np.add(block.starts, int(firsts[number]), out=table.starts[rows[number] : rows[end]])
        table.entries[firsts[number] : firsts[end]] = block.entries

    (workers if firsts[-1] > 1 << 22 else SERIAL).run(copy, range(len(blocks)))
    return table


def build_library(
    encoded: Encoded, chosen: ConsistencySet, model: PairModel, workers: Workers
) -> tuple[PosteriorTable, Stems | None]:
    source = PairSource(encoded, model, chosen.representatives, workers)
    members, intermediates = chosen.representatives.tolist(), chosen.intermediates.tolist()
    # Two intermediates that both need their pair leave it to the earlier one.
    between = chosen.compared[:, intermediates]
    is_shared = np.triu(between & between.T, 1)
    own = chosen.compared.copy()
    own[:, intermediates] &= ~is_shared.T
    heights = encoded.lengths[chosen.representatives[intermediates]]

    def compare(task: tuple[int, Array]) -> _Block:
        z, places = task
        pairs = source(
            members[intermediates[z]], [members[x] for x in places], chosen.hits[z, places]
        )
        found = {(z, x): pair for x, pair in zip(places.tolist(), pairs, strict=True)}
        for later in np.flatnonzero(is_shared[z]).tolist():
            if pair := found.get((z, intermediates[later])):
                found[later, intermediates[z]] = pair.transposed(heights[later])
        return _block_of(found)

    tasks = [
        (z, places[start : start + PAIRS_A_TASK])
        for z, places in enumerate(map(np.flatnonzero, own))
        for start in range(0, len(places), PAIRS_A_TASK)
    ]
    blocks = list(tracked(workers.map(compare, tasks), len(tasks), "posteriors"))
    return _table_of(blocks, own.shape, heights, workers), source.stems()
