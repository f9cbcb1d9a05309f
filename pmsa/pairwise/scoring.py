"""From the user's scoring options, and the defaults they leave open, to integer scores."""

import functools
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from pmsa.core.errors import PmsaError
from pmsa.core.letters import BASES, Encoded, meanings
from pmsa.core.options import Options
from pmsa.core.scoring import Matrix, Scoring, exact, scale_to_integers
from pmsa.io.matrices import load_matrix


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


def _stand_ins(matrix: Matrix, letter: str, is_protein: bool) -> str:
    """The matrix's letters whose mean score a letter takes: itself, if the matrix has it."""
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


@functools.lru_cache(maxsize=256)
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


def residue_gap_costs(options: Options, encoded: Encoded) -> list[list[Fraction]] | None:
    """What each letter of A, and of B, costs opposite a gap, if the matrix has a `-` row."""
    if not isinstance(options.matrix, Matrix) or "-" not in options.matrix.letters:
        return None
    scores = options.matrix.scores
    stand_ins = [
        _stand_ins(options.matrix, letter, encoded.is_protein) for letter in encoded.letters
    ]
    costs = [
        [-min(scores[x, "-"] for x in letters) for letters in stand_ins],
        [-min(scores["-", x] for x in letters) for letters in stand_ins],
    ]
    if any(cost < 0 for side in costs for cost in side):
        raise PmsaError(f"{options.matrix.name}: the scores of the - row must be zero or less")
    return costs


def with_matrix_loaded(options: Options) -> Options:
    return options if options.matrix is None else options.but(matrix=load_matrix(options.matrix))


def build_scoring(
    options: Options, defaults: Defaults, encoded: Encoded, also: tuple[Fraction, ...] = ()
) -> Scoring:
    """Integer scores for the letters of `encoded`, at a scale that makes `also` whole too."""
    count = len(encoded.letters)
    if options.match is not None:
        (match, mismatch), matrix_scale = scale_to_integers(
            [exact(options.match), exact(options.mismatch)]
        )
        table = np.where(np.eye(count, dtype=bool), match, mismatch)
    else:
        matrix = defaults.matrix if options.matrix is None else load_matrix(options.matrix)
        scores, matrix_scale = _matrix_scores(matrix, encoded.letters, encoded.is_protein)
        table = np.array(scores, np.int64).reshape(count, count)
    gap_open = exact(defaults.gap_open if options.gap_open is None else options.gap_open)
    extend = exact(defaults.gap_extend if options.gap_extend is None else options.gap_extend)
    largest = Fraction(int(np.abs(table).max(initial=0)), matrix_scale)
    scaled, scale = scale_to_integers([gap_open, extend, Fraction(1, matrix_scale), largest, *also])
    end_gaps = options.end_gaps or defaults.end_gaps
    return Scoring(table * scaled[2], scaled[0], scaled[1], end_gaps, scale)
