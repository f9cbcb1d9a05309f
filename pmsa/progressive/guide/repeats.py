"""Finding the long rows that a family's short rows fit in several places."""

import itertools

import numpy as np

from pmsa.constants import COPIES_GAIN, MOST_PIECES, SAMPLED_ROWS
from pmsa.core.arrays import Array, offsets
from pmsa.core.letters import Encoded
from pmsa.core.workers import Workers
from pmsa.progressive.guide.hits import Comparer, chance_related


def _some(rows: Array) -> list[int]:
    return rows[:: -(-len(rows) // SAMPLED_ROWS)].tolist()


def holds_copies(encoded: Encoded, long: Array, short: Array, workers: Workers) -> bool:
    """Whether the `long` rows share far more with the `short` ones in pieces than whole.

    A single copy gains nothing by being cut up. Of several, the whole row shows only the best.
    """
    probes, typical = [encoded[row] for row in _some(short)], np.median(encoded.lengths[short])
    wholes = [encoded[row] for row in _some(long)]
    pieces: list[Array] = []
    for whole in wholes:
        pieces += np.array_split(whole, int(np.clip(len(whole) // typical, 2, MOST_PIECES)))
    every = probes + wholes + pieces
    starts = offsets([len(one) for one in every])
    cut = Encoded(np.concatenate(every), starts, encoded.letters, encoded.is_protein)
    pairs = np.array(list(itertools.product(range(len(probes)), range(len(probes), len(every)))))
    evidence = Comparer(cut).pairs(pairs, workers)["evidence"].reshape(len(probes), -1)
    of_wholes, of_pieces = np.hsplit(evidence * chance_related(evidence), [len(wholes)])
    return bool(of_pieces.sum() > COPIES_GAIN * of_wholes.sum())
