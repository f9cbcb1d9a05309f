"""The default scores of a multiple alignment, for each sequence type."""

import functools
from fractions import Fraction

from pmsa.core.letters import AMINO_ACIDS
from pmsa.core.scoring import Matrix
from pmsa.io.matrices import named_matrix
from pmsa.pairwise.scoring import Defaults, base_matrix


def _protein_matrix() -> Matrix:
    """PFASUM43 plus a half, rounded to halves so that distances fit 16-bit lanes."""
    exact = named_matrix("PFASUM43").scores
    pairs = [(a, b) for a in AMINO_ACIDS for b in AMINO_ACIDS]
    return Matrix("default", {pair: Fraction(round(2 * exact[pair] + 1), 2) for pair in pairs})


@functools.cache
def default_scores(sequence_type: str) -> Defaults:
    if sequence_type == "protein":
        return Defaults(_protein_matrix(), 14, 0.5, "reduced")
    if sequence_type == "rna":
        return Defaults(base_matrix(4, 1, -1), 12, 2, "charged")
    return Defaults(base_matrix(5, -1, -3), 12, 1, "reduced")
