"""The default scores of a multiple alignment."""

import functools
from dataclasses import dataclass
from fractions import Fraction

from pmsa.core.arrays import Array
from pmsa.core.letters import AMINO_ACIDS, BASES
from pmsa.scoring.matrices import Matrix, named_matrix

LONGEST_STRUCTURAL_RNA = 350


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
    """PFASUM43 plus a half, rounded to halves so that distances fit 16-bit lanes."""
    exact = named_matrix("PFASUM43").scores
    pairs = [(a, b) for a in AMINO_ACIDS for b in AMINO_ACIDS]
    halves = functools.cache(lambda score: Fraction(round(2 * score + 1), 2))
    return Matrix("default", {pair: halves(float(exact[pair])) for pair in pairs})


@functools.cache
def default_scores(is_protein: bool, are_long: bool = False) -> Defaults:
    """RNA is often written with T, so length, not spelling, tells what nucleotides need.

    Short ones, as structural RNAs are, tend to be whole. Genes and genomes have ragged ends.
    """
    if is_protein:
        return Defaults(_protein_matrix(), 14, 0.5, "reduced")
    return Defaults(base_matrix(4, 0, -2), 14, 1, "reduced" if are_long else "charged")


def are_long(lengths: Array) -> bool:
    """Whether most sequences are longer than structural RNAs usually are."""
    return 2 * int((lengths > LONGEST_STRUCTURAL_RNA).sum()) > len(lengths)
