"""The default scores, and turning them and the user's own into integers."""

import functools
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError
from pmsa.core.letters import AMINO_ACIDS, BASES, Encoded, meanings
from pmsa.core.tuning import tuning
from pmsa.pairwise.scoring.integer_scores import Scoring, exact, scale_to_integers
from pmsa.pairwise.scoring.matrices import Matrix, load_matrix, named_matrix
from pmsa.pairwise.scoring.user_scores import Scores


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
    return 2 * int((lengths > tuning().longest_folded).sum()) > len(lengths)


def _stand_ins(matrix: Matrix, letter: str, is_protein: bool) -> str:
    """The letters of the matrix that stand in for `letter`, which takes their mean score.

    That is the letter itself if the matrix has it. Otherwise it is U for T, X for an unknown amino
    acid, or the residues that an ambiguity code can mean.
    """
    if letter in matrix.letters:
        return letter
    if not is_protein and letter == "T" and "U" in matrix.letters:
        return "U"
    options = meanings(letter, is_protein)
    if is_protein and len(options) > 2 and "X" in matrix.letters:
        return "X"
    if set(options) <= matrix.letters and letter.isascii() and (letter.isalpha() or letter in "*?"):
        return options
    raise PmsaError(
        f"matrix {matrix.name} has no score for {letter!r}; does it suit these sequences?"
    )


def _matrix_scores(matrix: Matrix, letters: str, is_protein: bool) -> tuple[list[int], int]:
    """The scores for all pairs of `letters` as integers, and their scale."""
    scaled, scale = scale_to_integers(list(matrix.scores.values()))
    known = dict(zip(matrix.scores, scaled, strict=True))
    stand_ins = [_stand_ins(matrix, letter, is_protein) for letter in letters]
    return [
        round(sum(known[x, y] for x in a for y in b) / (len(a) * len(b)))
        for a in stand_ins
        for b in stand_ins
    ], scale


def residue_gap_costs(settings: Scores, encoded: Encoded) -> list[list[Fraction]] | None:
    """What each letter of A, and of B, costs opposite a gap, if the matrix has a `-` row."""
    if not isinstance(settings.matrix, Matrix) or "-" not in settings.matrix.letters:
        return None
    scores = settings.matrix.scores
    stand_ins = [
        _stand_ins(settings.matrix, letter, encoded.is_protein) for letter in encoded.letters
    ]
    costs = [
        [-min(scores[x, "-"] for x in letters) for letters in stand_ins],
        [-min(scores["-", x] for x in letters) for letters in stand_ins],
    ]
    if any(cost < 0 for side in costs for cost in side):
        raise PmsaError(f"{settings.matrix.name}: the scores of the - row must be zero or less")
    return costs


@functools.lru_cache(maxsize=64)
def _in_integers(
    scores: Matrix | tuple[Fraction, Fraction],
    costs: tuple[Fraction, ...],
    end_gaps: str,
    letters: str,
    is_protein: bool,
) -> Scoring:
    """Put substitution scores and gap costs on one integer scale.

    `scores` is a matrix, or (match, mismatch). `costs` is open, extend, and then any other costs
    that must be whole numbers at that scale.
    """
    if isinstance(scores, Matrix):
        flat, matrix_scale = _matrix_scores(scores, letters, is_protein)
        table = np.array(flat, np.int64).reshape(len(letters), len(letters))
    else:
        (match, mismatch), matrix_scale = scale_to_integers(list(scores))
        table = np.where(np.eye(len(letters), dtype=bool), match, mismatch)
    largest = Fraction(int(np.abs(table).max(initial=0)), matrix_scale)
    scaled, scale = scale_to_integers([Fraction(1, matrix_scale), largest, *costs])
    return Scoring(table * scaled[0], scaled[2], scaled[3], end_gaps, scale)


def build_scoring(
    settings: Scores, defaults: Defaults, encoded: Encoded, also: tuple[Fraction, ...] = ()
) -> Scoring:
    """Integer scores for the letters of `encoded`.

    The scale is chosen so that the costs in `also` become whole numbers too.
    """
    matrix = defaults.matrix if settings.matrix is None else load_matrix(settings.matrix)
    gap_open = exact(defaults.gap_open if settings.gap_open is None else settings.gap_open)
    extend = exact(defaults.gap_extend if settings.gap_extend is None else settings.gap_extend)
    substitutions = (
        matrix if settings.match is None else (exact(settings.match), exact(settings.mismatch))
    )
    end_gaps = settings.end_gaps or defaults.end_gaps
    return _in_integers(
        substitutions, (gap_open, extend, *also), end_gaps, encoded.letters, encoded.is_protein
    )
