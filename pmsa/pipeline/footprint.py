"""How much memory the parts of an alignment take."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.settings import SetSize
from pmsa.pipeline.constants import (
    COPIED_RESIDUE_BYTES,
    MATRIX_BYTES,
    POSTERIOR_BYTES,
    RESIDUE_BYTES,
    ROW_BYTES,
)


def typical_length(lengths: Array) -> float:
    """The mean length weighted by length, so that many fragments do not hide a few genomes."""
    return float(np.average(lengths, weights=lengths))


def row_bytes(lengths: Array, copies: Array) -> int:
    """The memory that the sequences take: as text, as codes, in the tree and in the result."""
    residues = RESIDUE_BYTES * lengths + COPIED_RESIDUE_BYTES * lengths * (copies - 1)
    return int((residues + ROW_BYTES * copies).sum())


def matrix_bytes(count: int) -> int:
    return MATRIX_BYTES * count**2


def library_bytes(size: SetSize, lengths: Array) -> float:
    """The peak memory of the posteriors of a consistency set."""
    pairs = size.representatives * (size.common + size.near)
    return POSTERIOR_BYTES * pairs * typical_length(lengths)
