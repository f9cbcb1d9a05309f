"""A file's annotation of its alignment, kept in step when rows or columns change."""

import re
import string
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pmsa.core.arrays import Array

NO_MARK = "."  # Stockholm's mark for a column of which nothing is said
# The opening bracket for each closing bracket of an RNA secondary structure. A pseudoknot opens
# with an upper-case letter and closes with the same letter in lower case.
_OPENERS = dict(zip(">)]}" + string.ascii_lowercase, "<([{" + string.ascii_uppercase, strict=True))


def _without_broken_pairs(structure: str, kept: Sequence[int]) -> str:
    """A base whose partner's column is dropped becomes unpaired, so the brackets still balance."""
    marks, is_kept = list(structure), set(kept)
    open_at: dict[str, list[int]] = {opener: [] for opener in _OPENERS.values()}
    # Some programs open a pseudoknot with the lower-case letter.
    firsts = {mark.upper(): mark for mark in reversed(structure) if mark.isalpha()}
    for column, mark in enumerate(structure):
        mark = mark.swapcase() if firsts.get(mark.upper(), "").islower() else mark
        if mark in open_at:
            open_at[mark].append(column)
        elif waiting := open_at.get(_OPENERS.get(mark, "")):
            partner = waiting.pop()
            if not {column, partner} <= is_kept:
                marks[column] = marks[partner] = NO_MARK
    return "".join(marks)


def _marks_at(tag: str, marks: str, columns: Sequence[int]) -> str:
    # A protein's structure is letters too, but they do not come in upper and lower case alike.
    is_paired = re.search(r"[<(\[{]", marks) or sorted(marks) == sorted(marks.swapcase())
    if tag.startswith("SS") and is_paired:
        marks = _without_broken_pairs(marks, columns)
    return "".join(marks[column] for column in columns)


def _widened_marks(marks: str, columns: Sequence[int], width: int) -> str:
    spread = [NO_MARK] * width
    for column, mark in zip(columns, marks, strict=True):
        spread[column] = mark
    return "".join(spread)


def _widened_set(mask: Array, columns: Array, width: int) -> Array:
    # The stride is the shift under which the set changes least: 3 for a codon position.
    stride = min(
        range(1, min(len(mask), 7)), key=lambda k: (mask[k:] != mask[:-k]).sum(), default=1
    )
    # Each end of the set goes on past that end of the alignment.
    longer = np.r_[mask[:stride], mask, mask[-stride:]]
    wide = np.zeros(width, bool)
    wide[columns], edges = mask, np.r_[-1, columns, width]
    for k in np.flatnonzero(np.diff(edges) > 1).tolist():
        before = longer[k : k + stride]
        after = longer[k + stride : k + 2 * stride]
        count = edges[k + 1] - edges[k] - 1
        if before.any() and after.any():
            # Columns before the first old one are counted back from it.
            wide[edges[k] + 1 : edges[k + 1]] = (before | after)[
                (np.arange(count) - count * (k == 0)) % stride
            ]
    return wide


@dataclass(frozen=True, eq=False)
class Annotation:
    """Stockholm and NEXUS annotation. Rows and columns count from 0.

    "Marks" are strings with one character for each column, such as a secondary structure.
    """

    column_marks: Mapping[str, str] = field(default_factory=dict)  # Stockholm's #=GC, by tag
    residue_marks: Mapping[tuple[int, str], str] = field(
        default_factory=dict
    )  # #=GR, by row and tag
    file_notes: tuple[tuple[str, str], ...] = ()  # #=GF: tag and text
    row_notes: tuple[tuple[int, str, str], ...] = ()  # #=GS: row, tag and text
    column_sets: Mapping[str, Array] = field(default_factory=dict)  # NEXUS charsets, as masks
    chains: str = ""  # the first line of a complex's A3M, as ColabFold writes it
    # The names of parts of the file that no output format can hold, such as a TREES block.
    unread: tuple[str, ...] = ()

    def stockholm_parts(self) -> list[str]:
        tags = [*self.column_marks, *(f"#=GR {tag}" for _, tag in self.residue_marks)]
        tags += ["#=GF lines"] * bool(self.file_notes) + ["#=GS lines"] * bool(self.row_notes)
        return list(dict.fromkeys(tags))

    def nexus_parts(self) -> list[str]:
        return [f"charset {name}" for name in self.column_sets]

    def of_rows(self, rows: Sequence[int]) -> "Annotation":
        """The annotation of the alignment that has only these rows, in this order."""
        if not self.residue_marks and not self.row_notes:
            return self
        places: dict[int, list[int]] = {}
        for place, row in enumerate(rows):
            places.setdefault(row, []).append(place)
        return replace(
            self,
            residue_marks={
                (place, tag): marks
                for (row, tag), marks in self.residue_marks.items()
                for place in places.get(row, ())
            },
            row_notes=tuple(
                (place, tag, text)
                for row, tag, text in self.row_notes
                for place in places.get(row, ())
            ),
        )

    def of_columns(self, columns: Array) -> "Annotation":
        """The annotation of the alignment that has only these columns."""
        kept = columns.tolist() if self.column_marks or self.residue_marks else []
        return replace(
            self,
            column_marks={tag: _marks_at(tag, m, kept) for tag, m in self.column_marks.items()},
            residue_marks={
                key: _marks_at(key[1], m, kept) for key, m in self.residue_marks.items()
            },
            column_sets={name: mask[columns] for name, mask in self.column_sets.items()},
        )

    def widened(self, columns: Array, width: int) -> "Annotation":
        """The annotation of a wider alignment, in which the old columns lie at `columns`.

        New columns join a set that lies on both sides of them, and continue its stride.
        """
        places = columns.tolist()
        return replace(
            self,
            column_marks={
                tag: _widened_marks(m, places, width) for tag, m in self.column_marks.items()
            },
            residue_marks={
                key: _widened_marks(m, places, width) for key, m in self.residue_marks.items()
            },
            column_sets={
                name: _widened_set(mask, columns, width) for name, mask in self.column_sets.items()
            },
        )


NO_ANNOTATION = Annotation()
