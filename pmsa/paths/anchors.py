"""A corridor around shared k-mers, so that similar long sequences cost about their length."""

import math

import numpy as np

from pmsa.core.arrays import Array
from pmsa.kernels.similarity import chain_anchors, kmer_words

SMALLEST_ANCHORED = 4_000_000  # cells; a smaller merge is always exact
MARGIN = 24  # columns that a path may stray from the anchors


def anchor_chain(a: Array, b: Array, letters: int) -> Array:
    """Anchors between two runs of plain codes, as increasing (i, j)."""
    # Long enough that a shared k-mer is unlikely to be chance.
    k = min(math.ceil(math.log(1000 * len(a) * len(b), letters)), 31 if letters == 4 else 12)
    return chain_anchors(kmer_words(a, letters, k), kmer_words(b, letters, k)) - k // 2


def corridor_between(a: Array, b: Array, letters: int, margin: int = MARGIN) -> Array | None:
    """Each row's first and end column, or None where the whole matrix should be filled.

    Between anchors that lie far apart the corridor is the whole rectangle, so a deletion, a run of
    N or a ragged end is aligned exactly. `a` and `b` are plain codes.
    """
    if len(a) * len(b) < SMALLEST_ANCHORED:
        return None
    chain = anchor_chain(a, b, letters)
    if not len(chain):
        return None
    first, end = (
        np.zeros(len(a) + 1 + margin, np.int64),
        np.full(len(a) + 1 + margin, len(b) + 1),
    )
    first[chain[:, 0] + margin] = end[chain[:, 0]] = chain[:, 1] + 1
    first, end = np.maximum.accumulate(first), np.minimum.accumulate(end[::-1])[::-1]
    return np.column_stack([np.maximum(first[: len(a) + 1] - 1, 0), end[margin:]])
