"""A corridor around shared k-mers, so that similar long sequences cost about their length."""

import math

import numpy as np

from pmsa.core.arrays import Array
from pmsa.kernels.similarity import chain_anchors, kmer_words
from pmsa.paths.constants import CORRIDOR_MARGIN


def word_length(height: int, width: int, letters: int) -> int:
    """Long enough that a shared k-mer is unlikely to be chance."""
    return min(math.ceil(math.log(1000 * height * width, letters)), 31 if letters == 4 else 12)


def anchor_chain(a: Array, b: Array, letters: int) -> Array:
    """The middles of the k-mers that two runs of plain codes share, as increasing (i, j)."""
    k = word_length(len(a), len(b), letters)
    return chain_anchors(kmer_words(a, letters, k), kmer_words(b, letters, k)) - k // 2


def corridor_around(
    chain: Array, height: int, width: int, margin: int = CORRIDOR_MARGIN
) -> Array | None:
    """Each row's first and end column, or None where the whole matrix should be filled.

    Between anchors that lie far apart the corridor is the whole rectangle, so a deletion, a run of
    N or a ragged end is aligned exactly.
    """
    if not len(chain):
        return None
    first, end = np.zeros(height + 1 + margin, np.int64), np.full(height + 1 + margin, width + 1)
    first[chain[:, 0] + margin] = end[chain[:, 0]] = chain[:, 1] + 1
    first, end = np.maximum.accumulate(first), np.minimum.accumulate(end[::-1])[::-1]
    return np.column_stack([np.maximum(first[: height + 1] - 1, 0), end[margin:]])
