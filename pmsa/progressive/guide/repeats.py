"""Finding the long rows that a family's short rows fit in several places."""

import itertools

import numpy as np

from pmsa.core.arrays import Array, evenly_spaced, offsets
from pmsa.core.letters import Encoded
from pmsa.core.tuning import tuning
from pmsa.core.workers import Workers
from pmsa.progressive.guide.hits import Comparer, chance_related


def _some(rows: Array) -> list[int]:
    return evenly_spaced(rows, tuning().sampled_rows).tolist()


def holds_copies(encoded: Encoded, long: Array, short: Array, workers: Workers) -> bool:
    """Whether the `long` rows share far more with the `short` ones in pieces than whole.

    A single copy gains nothing by being cut up. Of several, the whole row shows only the best.
    """
    probes = [encoded[row] for row in _some(short)]
    typical = np.median(encoded.lengths[short])
    wholes = [encoded[row] for row in _some(long)]
    pieces: list[Array] = []
    for whole in wholes:
        pieces += np.array_split(
            whole, int(np.clip(len(whole) // typical, 2, tuning().most_pieces))
        )
    every = probes + wholes + pieces
    starts = offsets([len(one) for one in every])
    cut = Encoded(np.concatenate(every), starts, encoded.letters, encoded.is_protein)
    pairs = np.array(list(itertools.product(range(len(probes)), range(len(probes), len(every)))))
    significance = Comparer(cut).pairs(pairs, workers)["significance"].reshape(len(probes), -1)
    of_wholes, of_pieces = np.hsplit(significance * chance_related(significance), [len(wholes)])
    return bool(of_pieces.sum() > tuning().copies_gain * of_wholes.sum())
