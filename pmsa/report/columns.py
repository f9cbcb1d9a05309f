"""What is shown of each column."""

import numpy as np

from pmsa.core.arrays import Array, as_bytes
from pmsa.core.letters import looks_like_nucleotides
from pmsa.core.sequences import GAP, GAP_BYTE, Alignment


def consensus_of(alignment: Alignment) -> tuple[str, Array]:
    """Each column's commonest letter, and the share of rows that have it: its conservation.

    It is in lower case where half the rows or fewer have it. Mostly empty columns get a gap.
    """
    text = "".join(alignment.rows).upper()
    if looks_like_nucleotides(alignment.rows):
        text = (
            text.replace("T", "U") if text.count("U") > text.count("T") else text.replace("U", "T")
        )
    grid = as_bytes(text).reshape(len(alignment), -1)
    letters = np.setdiff1d(np.flatnonzero(np.bincount(grid.ravel())), [GAP_BYTE]).tolist()
    shares = np.array([(grid == letter).mean(axis=0) for letter in letters or [0]])
    consensus = (
        GAP if filled < 0.5 else chr(letters[best]) if share > 0.5 else chr(letters[best]).lower()
        for filled, best, share in zip(
            shares.sum(axis=0), shares.argmax(axis=0), shares.max(axis=0), strict=True
        )
    )
    return "".join(consensus), shares.max(axis=0)
