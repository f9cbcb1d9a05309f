"""One alignment of two sequences, and the ways to write it down."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.letters import fold_letters
from pmsa.core.sequences import GAP, Alignment, first_word
from pmsa.pairwise.paths.lattice import LEFT, MATCH, UP


@dataclass(frozen=True, repr=False)
class PairAlignment(Alignment):
    """Two rows, their score, and the half-open spans of A and B that they cover."""

    score: int | float = 0
    spans: tuple[tuple[int, int], tuple[int, int]] = ((0, 0), (0, 0))
    _is_protein: bool = True

    @property
    def transcript(self) -> str:
        """The edits that turn A into B: M keeps, R replaces, D deletes and I inserts a letter."""
        a, b = (fold_letters(row, self._is_protein) for row in self.rows)
        return "".join(
            "I" if x == GAP else "D" if y == GAP else "M" if x == y else "R"
            for x, y in zip(a, b, strict=True)
        )

    @property
    def cigar(self) -> str:
        """The CIGAR string, with A as the reference."""
        runs = itertools.groupby(self.transcript.replace("R", "M"))
        return "".join(f"{len(list(run))}{edit}" for edit, run in runs)


def gapped_row(letters: str, start: int, has_letter: Array) -> tuple[str, tuple[int, int]]:
    """One gapped row of an alignment, and the half-open span of `letters` that it covers.

    `has_letter` says which columns take the next letter, beginning with letters[start].
    """
    end = start + int(np.count_nonzero(has_letter))
    row = np.full(len(has_letter), ord(GAP), "<u4")
    row[has_letter] = np.frombuffer(letters[start:end].encode("utf-32-le", "surrogatepass"), "<u4")
    return row.tobytes().decode("utf-32-le", "surrogatepass"), (start, end)


def moves_of(a: str, b: str) -> Array:
    """The path of two gapped rows. Columns of two gaps are passed over."""
    columns = (column for column in zip(a, b, strict=True) if column != (GAP, GAP))
    return np.array([LEFT if x == GAP else UP if y == GAP else MATCH for x, y in columns], np.uint8)


def text_blocks(alignment: PairAlignment, width: int = 60) -> Iterator[str]:
    """The alignment in blocks for reading, with positions counted from 1.

    Between the rows, | marks identical letters and a dot marks different ones.
    """
    names = [first_word(name) for name in alignment.names]
    margin = max(map(len, names))
    digits = len(str(max(end for _, end in alignment.spans) + 1))
    marks = alignment.transcript.translate(str.maketrans("MRID", "|.  "))
    done = [start for start, _ in alignment.spans]
    for start in range(0, alignment.width, width):
        lines = []
        for side, row in enumerate(alignment.rows):
            piece = row[start : start + width]
            before = done[side]
            done[side] = done[side] + len(piece) - piece.count(GAP)
            lines.append(
                f"{names[side]:{margin}} {min(before + 1, done[side]):{digits}} {piece} "
                f"{done[side]}"
            )
        middle = " " * (margin + digits + 2) + marks[start : start + width]
        yield f"\n{lines[0]}\n{middle.rstrip()}\n{lines[1]}\n"
