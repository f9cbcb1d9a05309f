"""The default scores of a multiple alignment."""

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
def default_scores(is_protein: bool, are_long: bool = False) -> Defaults:
    """RNA is often written with T, so length, not spelling, tells what nucleotides need.

    Short ones, as structural RNAs are, tend to be whole. Genes and genomes have ragged ends.
    """
    if is_protein:
        return Defaults(_protein_matrix(), 14, 0.5, "reduced")
    return Defaults(base_matrix(4, 0, -2), 14, 1, "reduced" if are_long else "charged")
