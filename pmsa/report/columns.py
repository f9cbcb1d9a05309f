"""What is shown of each column."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.sequences import GAP, Alignment
from pmsa.evaluate.consensus import count_votes


def consensus_of(alignment: Alignment, sequence_type: str) -> tuple[str, Array]:
    """Each column's commonest letter, and the share of the rows spanning it that have that letter.

    It is in lower case where half of them or fewer do. Where most have a gap, so has the consensus.
    """
    votes = count_votes(alignment, sequence_type)
    shares = votes.letters.max(axis=1) / np.maximum(votes.depth, 1)
    letters = np.array(list(votes.alphabet))[votes.letters.argmax(axis=1)]
    letters = np.where(shares > 0.5, letters, np.char.lower(letters))
    letters[shares == 0], letters[votes.are_gaps] = votes.unknown, GAP
    return "".join(letters.tolist()), shares
