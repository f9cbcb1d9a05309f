"""Finding the rows that hold several copies of a domain.

A short row fits any of those copies. If such rows met through short ones, one copy would be laid on
another, so the guide tree joins them directly and first.
"""

import itertools

import numpy as np

from pmsa.constants import MOST_PIECES
from pmsa.core.arrays import Array, offsets
from pmsa.core.letters import Encoded
from pmsa.core.workers import Workers
from pmsa.guide.comparing import Comparer, chance_related


def rows_with_copies(encoded: Encoded, candidates: Array, shortest: int, workers: Workers) -> Array:
    """Those `candidates` in which two pieces of at least `shortest` residues are related."""
    counts = np.clip(encoded.lengths[candidates] // shortest, 2, MOST_PIECES)
    pieces: list[Array] = []
    pairs, owners = [], []
    for row, count in zip(candidates.tolist(), counts.tolist(), strict=True):
        own = list(itertools.combinations(range(len(pieces), len(pieces) + count), 2))
        pairs += own
        owners += [row] * len(own)
        pieces += np.array_split(encoded[row], count)
    starts = offsets([len(piece) for piece in pieces])
    cut = Encoded(np.concatenate(pieces), starts, encoded.letters, encoded.is_protein)
    evidence = Comparer(cut).pairs(np.array(pairs), workers)["evidence"]
    return np.unique(
        np.array(owners)[chance_related(evidence - np.log(np.bincount(owners)[owners])) > 0.5]
    )
