"""The consensus letter and conservation that a report shows for each column."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.sequences import GAP, Alignment
from pmsa.tools.consensus import count_votes


def consensus_of(alignment: Alignment, sequence_type: str) -> tuple[str, Array]:
    """Each column's commonest letter, and the share of the rows spanning it that have that letter.

    The letter is in lower case if that share is a half or less. Where most of those rows have a
    gap, the consensus has a gap.
    """
    votes = count_votes(alignment, sequence_type)
    shares = votes.letters.max(axis=1) / np.maximum(votes.depth, 1)
    letters = np.array(list(votes.alphabet))[votes.letters.argmax(axis=1)]
    letters = np.where(shares > 0.5, letters, np.char.lower(letters))
    letters[shares == 0], letters[votes.are_gaps] = votes.unknown, GAP
    return "".join(letters.tolist()), shares
