"""Substitution matrices: by name, or from a file in NCBI's format."""

import functools
import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from pmsa.core.errors import PmsaError, quoted
from pmsa.core.files import FilePath
from pmsa.core.forks import fork_barrier
from pmsa.core.lazy import lazy
from pmsa.io.decode import Text, read_text

_NUMBER = re.compile(r"[-+]?(\d{1,12}\.?\d{0,12}|\.\d{1,12})([eE][-+]?\d{1,2})?", re.ASCII)


@dataclass(frozen=True, eq=False)
class Matrix:
    """Substitution scores. A `-` among the letters gives each residue its own gap score."""

    name: str
    scores: Mapping[tuple[str, str], Fraction]

    @lazy
    def letters(self) -> frozenset[str]:
        return frozenset(letter for letter, _ in self.scores)


def parse_matrix(text: Text) -> Matrix:
    """A line of column letters, then a row for each: its letter and its scores."""
    columns: list[str] = []
    scores: dict[tuple[str, str], Fraction] = {}
    for number, line in text.numbered_lines():
        words = line.partition("#")[0].replace("\u2212", "-").upper().split()
        if not words:
            continue
        if not columns:
            columns = words
            if any(len(word) != 1 for word in words) or len(set(words)) < len(words):
                raise text.error(number, "a matrix starts with a line of different single letters")
            continue
        letter, *values = words
        if letter not in columns or (letter, letter) in scores:
            raise text.error(number, f"row {quoted(letter)} is repeated or has no column")
        if len(values) != len(columns):
            raise text.error(number, f"{len(values)} scores for {len(columns)} columns")
        for column, value in zip(columns, values, strict=True):
            if not _NUMBER.fullmatch(value):
                raise text.error(number, f"{quoted(value)} is not a number such as -1 or 0.5")
            scores[letter, column] = Fraction(value)
    missing = [letter for letter in columns if (letter, letter) not in scores]
    if missing or not columns:
        raise PmsaError(
            f"{text.source}: the matrix has no row for {' '.join(missing) or 'any letter'}"
        )
    return Matrix(text.source, scores)


@functools.cache
def named_matrix(name: str) -> Matrix:
    with fork_barrier:
        from scoring_matrices import ScoringMatrix

    key = name.upper()
    # Biopython has none of these, and takes long to import.
    if key.startswith(("PFASUM", "VTML")) and key in ScoringMatrix.BUILTIN_MATRICES:
        known = ScoringMatrix.from_name(key)
    else:
        with fork_barrier:
            from Bio.Align import substitution_matrices

        if key in substitution_matrices.load():
            known = substitution_matrices.load(key)
        elif key in ScoringMatrix.BUILTIN_MATRICES:
            known = ScoringMatrix.from_name(key)
        else:
            raise PmsaError(
                f"unknown matrix {quoted(name)}: it is not a file, nor a name that Biopython or "
                "scoring-matrices knows (such as BLOSUM62, PAM250, PFASUM43 or NUC.4.4)"
            )
    return _from_library(known, key)


def _from_library(known: Any, name: str) -> Matrix:
    letters = list(known.alphabet)
    if any(len(letter) > 1 for letter in letters):
        raise PmsaError(f"matrix {name} scores codons, not single letters")
    values = {
        (a.upper(), b.upper()): float(known[i, j])
        for i, a in enumerate(letters)
        for j, b in enumerate(letters)
    }
    if not all(map(math.isfinite, values.values())):
        raise PmsaError(f"matrix {name} has scores that are not finite, so it cannot be used")
    # The libraries hold binary floats; the published values have at most four decimals.
    fractions = {value: Fraction(round(value * 10_000), 10_000) for value in set(values.values())}
    return Matrix(name, {pair: fractions[value] for pair, value in values.items()})


def load_matrix(name_or_path: FilePath | Matrix) -> Matrix:
    if isinstance(name_or_path, Matrix):
        return name_or_path
    if hasattr(name_or_path, "alphabet") and getattr(name_or_path, "ndim", 2) == 2:
        return _from_library(name_or_path, "given")
    if not isinstance(name_or_path, str | os.PathLike):
        raise PmsaError(
            f"matrix must be a name, a path or one of Biopython's, not {name_or_path!r}"
        )
    if isinstance(name_or_path, str) and name_or_path != "-" and not os.path.exists(name_or_path):
        return named_matrix(name_or_path)
    return parse_matrix(read_text(name_or_path))
