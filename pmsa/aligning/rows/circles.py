"""Finding where a circular sequence must be cut, to start as its relatives do.

A row is a circle with another start if it runs off one end of a reference, and goes straight on at
the other. Rows are plain codes here.
"""

import math

import numpy as np

from pmsa.core.arrays import Array, offsets
from pmsa.core.letters import BASES, Encoded
from pmsa.core.tuning import tuning
from pmsa.pairwise.best_pairing import UNPAIRED, best_pairing
from pmsa.pairwise.scoring.local_scoring import pair_scores
from pmsa.pairwise.words import chain_anchors, kmer_words
from pmsa.progressive.guide.hits import Comparer

JUNCTION = 200  # bases at each end of the reference, which are aligned to find the exact cut
# As shares of the genome: how far a reference's two ends may overlap in a circle, and lie apart.
MOST_OVERLAP, MOST_MISSING = 0.02, 0.1
LONGEST_TERMINAL = 0.1  # the share that a terminal repeat may have; in HIV it is 0.07


def word_length(length: int) -> int:
    """Two unrelated rows of this length seldom share a word of so many bases."""
    return min(math.ceil(math.log(max(length, 2), 2)) + 1, 24)


def are_whole_copies(length: int, other: int) -> bool:
    return min(length, other) >= max(
        tuning().shortest_circle, tuning().whole_circle * max(length, other)
    )


def has_terminal_repeat(codes: Array) -> bool:
    reach = int(LONGEST_TERMINAL * len(codes))
    head, tail = (
        kmer_words(end, 4, word_length(len(codes)))
        for end in (codes[:reach], codes[len(codes) - reach :])
    )
    return len(chain_anchors(head, tail)) >= 2 * tuning().telling_words


class Circle:
    """A reference, on whose start other rows are lined up.

    A row that has only the first copy of a terminal repeat, beside one that has only the last,
    would look like a circle. So in a family that `has_repeats`, no piece that short is moved.
    """

    def __init__(self, reference: Array, has_repeats: bool) -> None:
        self._reference = reference
        self._k = word_length(len(reference))
        self._shortest_piece = LONGEST_TERMINAL * len(reference) if has_repeats else 0
        self._words = kmer_words(reference, 4, self._k)

    def cut_in(self, row: Array) -> int | None:
        """The base at which the row should start. None if it is no whole copy of the reference."""
        size = len(self._reference)
        words = kmer_words(row, 4, self._k)
        if not are_whole_copies(len(row), size):
            return None
        chain = chain_anchors(words, self._words)
        if len(chain) < tuning().telling_words:
            return None
        # Where the chain's diagonals reach the reference's start, and its end.
        start = int(chain[0, 0] - chain[0, 1])
        end = int(chain[-1, 0] - chain[-1, 1]) + size
        if start > 0 and end > len(row):
            return self._cut_near(row, start, words[: chain[0, 0]], 0, int(chain[-1, 1]) + 1, size)
        if start < 0 and end < len(row):
            after = int(chain[-1, 0]) + 1
            return self._cut_near(row, end, words[after:], after, 0, int(chain[0, 1]))
        return 0

    def _cut_near(
        self, row: Array, guess: int, rest: Array, first: int, low: int, high: int
    ) -> int:
        """The cut, if the `rest` of the row's words continue at the reference's other end; or 0.

        `rest` begins at base `first`, and may match the reference from `low` to `high`.
        """
        size = len(self._reference)
        is_head = first == 0
        if min(guess, len(row) - guess) < self._shortest_piece:
            return 0
        chain = chain_anchors(rest, self._words[low:high])
        if len(chain) < tuning().telling_words:
            piece = row[:guess] if is_head else row[guess:]
            return self._junction(row, guess) if self._is_end(piece, is_head, high - low) else 0
        ours, theirs = chain[-1 if is_head else 0] + (first, low)
        other = int(ours - theirs) + (size if is_head else 0)  # where the rest would put the cut
        apart = guess - other if is_head else other - guess
        if not -MOST_OVERLAP * size <= apart <= MOST_MISSING * size:
            return 0
        return self._junction(row, guess if is_head else other)

    def _is_end(self, piece: Array, is_last: bool, room: int) -> bool:
        """Whether a piece that is too short or too remote for words aligns with that end."""
        reach = min(int((1 + MOST_MISSING) * len(piece)), room)
        if reach < tuning().telling_words:
            return False
        end = self._reference[-reach:] if is_last else self._reference[:reach]
        both = Encoded(np.r_[piece, end], offsets([len(piece), reach]), BASES + "N", False)
        return bool(
            Comparer(both).pairs(np.array([[0, 1]]))["significance"][0] > tuning().clear_circle
        )

    def _junction(self, row: Array, guess: int) -> int:
        """The base that faces the reference's first."""
        reach = min(JUNCTION, len(self._reference) // 2)
        joined = np.r_[self._reference[-reach:], self._reference[:reach]]
        first = max(guess - 2 * reach, 0)
        scores = pair_scores(False)
        window = row[first : guess + 2 * reach]
        partners = best_pairing(joined, window, scores, np.True_, np.True_)
        paired = np.flatnonzero(partners != UNPAIRED)
        is_after = paired >= reach
        score = scores.table[joined[paired], window[partners[paired]]].sum()
        score -= scores.open * np.count_nonzero(np.diff([paired, partners[paired]]) > 1)
        if is_after.all() or not is_after.any() or score < 2 * tuning().clear_circle:
            return guess
        last, following = paired[~is_after][-1], paired[is_after][0]
        cut = max(partners[following] - (following - reach), partners[last] + 1)
        return first + int(cut)
