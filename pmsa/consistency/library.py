"""The library of a consistency set: the posteriors of each intermediate and representative."""

import numpy as np

from pmsa.consistency.pair_model import PairModel, without_drift
from pmsa.consistency.posteriors import Posteriors, from_entries, pair_posteriors
from pmsa.consistency.selection import ConsistencySet
from pmsa.consistency.windows import best_path, windowed_posteriors
from pmsa.core.arrays import Array, offsets
from pmsa.core.letters import Encoded
from pmsa.core.progress import tracked
from pmsa.core.workers import Workers
from pmsa.kernels.consistency import PosteriorTable

LEAST_PARTIAL, WHOLLY_PARTIAL = 0.02, 0.3  # of the similarity that only a local alignment sees


class PairSource:
    """Posteriors between members of a family."""

    def __init__(self, encoded: Encoded, model: PairModel, members: Array) -> None:
        self._is_protein, self._model, index = encoded.is_protein, model, encoded.plain_index()
        self._codes = {member: index[encoded[member]] for member in members.tolist()}
        self._described = {member: model.describe(codes) for member, codes in self._codes.items()}

    def __call__(self, first: int, second: int, hit: np.void) -> Posteriors:
        a, b = self._described[first], self._described[second]
        if first == second:
            steps = np.arange(len(a.features) + 1, dtype=np.int32)
            return Posteriors(steps, steps[:-1], np.ones(len(a.features), np.float32))
        similarity, partial = float(hit["similarity"]), float(hit["partial"])
        rates = self._model.rates(similarity, partial, (len(a.features), len(b.features)))
        if partial > LEAST_PARTIAL:
            rates = without_drift(rates, a, b, min(partial / WHOLLY_PARTIAL, 1))
        return pair_posteriors(a, b, rates) or windowed_posteriors(
            a, b, rates, best_path(self._codes[first], self._codes[second], self._is_protein)
        )


def _pack(
    found: list[dict[int, Posteriors]], chosen: ConsistencySet, lengths: Array
) -> PosteriorTable:
    pairs = [row[x] for row in found for x in sorted(row)]
    entries, places = (
        offsets([len(pair.values) for pair in pairs]),
        np.full(chosen.compared.shape, -1),
    )
    places[chosen.compared] = offsets([len(pair.starts) for pair in pairs])[:-1]
    return PosteriorTable(
        places,
        np.concatenate(
            [pair.starts + np.int32(entry) for pair, entry in zip(pairs, entries, strict=False)]
        ),
        np.concatenate([pair.columns for pair in pairs]),
        np.concatenate([pair.values for pair in pairs]),
        lengths[chosen.representatives[chosen.intermediates]],
    )


def build_library(
    encoded: Encoded, chosen: ConsistencySet, model: PairModel, workers: Workers
) -> PosteriorTable:
    source = PairSource(encoded, model, chosen.representatives)
    members, intermediates = chosen.representatives.tolist(), chosen.intermediates.tolist()
    # Two intermediates that both need their pair leave it to the earlier one.
    between = chosen.compared[:, intermediates]
    mirrored = np.argwhere(np.tril(between & between.T, -1))
    own = chosen.compared.copy()
    own[mirrored[:, 0], chosen.intermediates[mirrored[:, 1]]] = False

    def compare(z: int) -> dict[int, Posteriors]:
        places, first = np.flatnonzero(own[z]).tolist(), members[intermediates[z]]
        return {x: source(first, members[x], chosen.hits[z, x]) for x in places}

    found = list(tracked(workers.map(compare, range(len(own))), len(own), "posteriors"))
    lengths = encoded.lengths
    for z, earlier in mirrored.tolist():
        pair, height = found[earlier][intermediates[z]], lengths[members[intermediates[z]]]
        found[z][intermediates[earlier]] = from_entries(
            pair.columns, pair.rows, pair.values, height
        )
    return _pack(found, chosen, lengths)
