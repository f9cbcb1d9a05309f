"""The default scores of a multiple alignment."""

import functools
from dataclasses import dataclass
from fractions import Fraction

from pmsa.core.arrays import Array
from pmsa.core.letters import AMINO_ACIDS, BASES
from pmsa.scoring.matrices import Matrix, named_matrix

LONGEST_STRUCTURAL_RNA = 350  # bases


@dataclass(frozen=True)
class Defaults:
    matrix: Matrix
    gap_open: float
    gap_extend: float
    end_gaps: str


@functools.cache
def base_matrix(match: int, transition: int, transversion: int) -> Matrix:
    def score(a: str, b: str) -> int:
        return (
            match if a == b else transition if {a, b} in ({"A", "G"}, {"C", "T"}) else transversion
        )

    return Matrix("default", {(a, b): Fraction(score(a, b)) for a in BASES for b in BASES})


def _protein_matrix() -> Matrix:
    """PFASUM43 with 0.5 added to every score, rounded to the nearest half.

    Coarse scores stay small as integers, so pairwise distances can be computed in 16 bits.
    """
    exact = named_matrix("PFASUM43").scores
    pairs = [(a, b) for a in AMINO_ACIDS for b in AMINO_ACIDS]
    halves = functools.cache(lambda score: Fraction(round(2 * score + 1), 2))
    return Matrix("default", {pair: halves(float(exact[pair])) for pair in pairs})


@functools.cache
def default_scores(is_protein: bool, are_long: bool = False) -> Defaults:
    """The default matrix and gap costs for proteins, or for short or long nucleotide sequences.

    Short nucleotide sequences, such as structural RNAs, tend to be complete, so their end gaps are
    charged in full. Genes and genomes have ragged ends, so theirs cost half. Length decides this,
    and not U against T, because RNA is often written with T.
    """
    if is_protein:
        return Defaults(_protein_matrix(), 14, 0.5, "reduced")
    return Defaults(base_matrix(4, 0, -2), 14, 1, "reduced" if are_long else "charged")


def are_long(lengths: Array) -> bool:
    """Whether most sequences are longer than structural RNAs usually are."""
    return 2 * int((lengths > LONGEST_STRUCTURAL_RNA).sum()) > len(lengths)
