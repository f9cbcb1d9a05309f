"""Rows as sets of hashed words (k-mers), with one bit for each hash, which are quick to compare."""

import math
from collections.abc import Sequence

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.letters import Encoded
from pmsa.core.tuning import tuning
from pmsa.pairwise.words import kmer_words, mark_words, shared_bits


class Sketches:
    """The sketches of some rows, which are coded as those of `encoded` are."""

    def __init__(self, encoded: Encoded, rows: Sequence[Array], fewest_bits: int = 0) -> None:
        """A hash has enough bits to leave most of a sketch empty, and at least `fewest_bits`."""
        self._encoded = encoded
        self.word = tuning().shared_word[encoded.is_protein]
        mean_length = np.mean([len(row) for row in rows])
        self._bits = max(math.ceil(math.log2(8 * mean_length)), fewest_bits)
        self._size = 1 << min(self._bits, tuning().largest_sketch_bits)
        self._sketches = np.zeros((len(rows), self._size // 64), np.int64)
        self.marked = np.array(
            [self._mark(row, sketch) for row, sketch in zip(rows, self._sketches, strict=True)]
        )

    def _mark(self, row: Array, sketch: Array) -> float:
        """Set the bits of a row's words, and count them."""
        words = kmer_words(self._encoded.plain(row), self._encoded.plain_letters, self.word)
        mark_words(words, self._bits, sketch)
        return float(np.bitwise_count(sketch.view(np.uint64)).sum())

    def shared(self, targets: Array, queries: Array) -> tuple[Array, Array]:
        """The bits that each query shares with each target, and how many chance would give."""
        by_chance = self.marked[queries, None] * self.marked[targets] / self._size
        return shared_bits(self._sketches, targets, queries), by_chance

    def kinship(self, row: Array) -> Array:
        """How many standard deviations above chance another row's shared bits are, with each."""
        sketch = np.zeros(self._size // 64, np.int64)
        by_chance = self._mark(row, sketch) * self.marked / self._size
        shared = np.bitwise_count((self._sketches & sketch).view(np.uint64)).sum(axis=1)
        # Chance counts are about Poisson. The 1 keeps a few words of a short row from telling.
        return (shared - by_chance) / np.sqrt(by_chance + 1)
