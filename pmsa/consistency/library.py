"""The library of a consistency set: the posteriors of each intermediate and representative."""

import numpy as np

from pmsa.consistency.pair_model import PairModel
from pmsa.consistency.posteriors import Posteriors, from_entries, pair_posteriors
from pmsa.consistency.selection import ConsistencySet
from pmsa.consistency.windows import LARGEST_WHOLE, windowed_posteriors
from pmsa.core.arrays import Array, offsets
from pmsa.core.letters import Encoded
from pmsa.core.progress import tracked
from pmsa.core.workers import Workers
from pmsa.guide.gotoh import Similarity
from pmsa.kernels.consistency import PosteriorTable
from pmsa.pairwise.affine import AffineProblem, Strand
from pmsa.paths.anchors import corridor_between
from pmsa.paths.choosers import Chooser, Paths
from pmsa.scoring.building import build_scoring
from pmsa.scoring.defaults import default_scores
from pmsa.scoring.settings import Scores


class PairSource:
    """Posteriors between members of a family."""

    def __init__(self, encoded: Encoded, model: PairModel, members: Array) -> None:
        self._encoded, self._model = encoded, model
        # The model was fitted to similarities under the default scores, whatever the user's are.
        self.scoring = build_scoring(Scores(), default_scores(encoded.is_protein), encoded)
        index = encoded.plain_index()
        self._described = {
            member: model.describe(index[encoded[member]]) for member in members.tolist()
        }

    def __call__(self, first: int, second: int, similarity: float) -> Posteriors:
        a, b, rates = self._described[first], self._described[second], self._model.rates(similarity)
        if first == second:
            steps = np.arange(len(a.features) + 1, dtype=np.int32)
            return Posteriors(steps, steps[:-1], np.ones(len(a.features), np.float32))
        if len(a.features) * len(b.features) <= LARGEST_WHOLE:
            return pair_posteriors(a, b, rates)
        return windowed_posteriors(a, b, rates, self._best_path(first, second))

    def _best_path(self, first: int, second: int) -> Array:
        encoded, scoring = self._encoded, self.scoring
        (inner, end), index = scoring.end_shares, encoded.plain_index()
        extends = np.full(len(encoded.letters), scoring.gap_extend)
        a, b = (
            Strand(
                codes, scoring.gap_open, extends, np.r_[end, np.full(len(codes) - 1, inner), end]
            )
            for codes in (encoded[first], encoded[second])
        )
        corridor = corridor_between(index[a.codes], index[b.codes], encoded.plain_letters)
        problem = AffineProblem(a, b, scoring.table * inner, 1, False, corridor=corridor)
        return Paths(problem.trace, 1, Chooser("first"), single=True).draw(0).moves


def _pack(table: list[list[Posteriors]]) -> PosteriorTable:
    pairs = [pair for row in table for pair in row]
    entries = offsets([len(pair.values) for pair in pairs])
    return PosteriorTable(
        offsets([len(pair.starts) for pair in pairs])[:-1].reshape(len(table), -1),
        np.concatenate([pair.starts + entry for pair, entry in zip(pairs, entries, strict=False)]),
        np.concatenate([pair.columns for pair in pairs]),
        np.concatenate([pair.values for pair in pairs]),
        np.array([len(row[0].starts) - 1 for row in table]),
    )


def build_library(
    encoded: Encoded,
    chosen: ConsistencySet,
    model: PairModel,
    workers: Workers,
    similarities: Array | None = None,
) -> PosteriorTable:
    """`similarities`, between all members, saves computing those of the set again."""
    source = PairSource(encoded, model, chosen.representatives)
    representatives, intermediates = chosen.representatives.tolist(), chosen.intermediates.tolist()
    if similarities is None:
        known = Similarity(encoded, source.scoring)(
            chosen.representatives[chosen.intermediates], chosen.representatives
        )
    else:
        known = similarities[
            np.ix_(chosen.representatives, chosen.representatives[chosen.intermediates])
        ]
    rank = {place: z for z, place in enumerate(intermediates)}

    def compare(z: int) -> dict[int, Posteriors]:
        # A pair of intermediates is computed by the earlier one.
        places = (x for x in range(len(representatives)) if rank.get(x, z) >= z)
        return {
            x: source(representatives[intermediates[z]], representatives[x], known[x, z])
            for x in places
        }

    found = list(
        tracked(workers.map(compare, range(len(intermediates))), len(intermediates), "posteriors")
    )
    for z, place in enumerate(intermediates):
        for earlier in range(z):
            mirror = found[earlier][place]
            height = len(found[z][place].values)
            found[z][intermediates[earlier]] = from_entries(
                mirror.columns, mirror.rows, mirror.values, height
            )
    return _pack([[row[x] for x in range(len(representatives))] for row in found])
