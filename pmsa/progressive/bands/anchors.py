"""Limiting the matrix to a corridor around shared k-mers (anchors).

Long, similar sequences can then be aligned in roughly linear time.
"""

import math

import numpy as np

from pmsa.core.arrays import Array
from pmsa.pairwise.words import chain_anchors, kmer_words

# The columns that a path may stray from shared words under the sum of pairs, whose ties are wide.
# It is also how far a gap may slide into an exact run.
CORRIDOR_MARGIN = 24


def word_length(height: int, width: int, letters: int) -> int:
    """The least k for which at most 0.001 shared k-mers are expected by chance.

    It is capped so that a k-mer fits in 64 bits.
    """
    return min(math.ceil(math.log(1000 * height * width, letters)), 31 if letters == 4 else 12)


def anchor_chain(a: Array, b: Array, letters: int) -> Array:
    """The midpoints (i, j) of the longest collinear chain of k-mers unique in both sequences.

    `a` and `b` are plain codes, and `letters` is the size of the alphabet.
    """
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
    first = np.zeros(height + 1 + margin, np.int64)
    end = np.full(height + 1 + margin, width + 1)
    first[chain[:, 0] + margin] = end[chain[:, 0]] = chain[:, 1] + 1
    first = np.maximum.accumulate(first)
    end = np.minimum.accumulate(end[::-1])[::-1]
    return np.column_stack([np.maximum(first[: height + 1] - 1, 0), end[margin:]])
