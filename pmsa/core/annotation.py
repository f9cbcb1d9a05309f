"""What a file says about its alignment besides the rows, and how that follows an edit."""

import re
import string
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pmsa.core.arrays import Array

NO_MARK = "."  # Stockholm's mark for a column of which nothing is said
# The brackets of RNA structure. A pseudoknot opens with a capital and closes with its small letter.
_OPENERS = dict(zip(">)]}" + string.ascii_lowercase, "<([{" + string.ascii_uppercase, strict=True))


def _without_broken_pairs(structure: str, kept: Sequence[int]) -> str:
    """A base whose partner's column is dropped becomes unpaired, so the brackets still balance."""
    marks, is_kept = list(structure), set(kept)
    open_at: dict[str, list[int]] = {opener: [] for opener in _OPENERS.values()}
    for column, mark in enumerate(structure):
        if mark in open_at:
            open_at[mark].append(column)
        elif waiting := open_at.get(_OPENERS.get(mark, "")):
            partner = waiting.pop()
            if not {column, partner} <= is_kept:
                marks[column] = marks[partner] = NO_MARK
    return "".join(marks)


def _picked(tag: str, marks: str, columns: Sequence[int]) -> str:
    if tag.startswith("SS") and re.search(r"[<(\[{]", marks):
        marks = _without_broken_pairs(marks, columns)
    return "".join(marks[column] for column in columns)


def _spread(marks: str, columns: Sequence[int], width: int) -> str:
    spread = [NO_MARK] * width
    for column, mark in zip(columns, marks, strict=True):
        spread[column] = mark
    return "".join(spread)


@dataclass(frozen=True, eq=False)
class Annotation:
    """Rows and columns count from 0. Marks are text with one character for each column."""

    column_marks: Mapping[str, str] = field(default_factory=dict)  # Stockholm's #=GC, by tag
    residue_marks: Mapping[tuple[int, str], str] = field(default_factory=dict)  # #=GR, by row too
    file_notes: tuple[tuple[str, str], ...] = ()  # #=GF: tag and text
    row_notes: tuple[tuple[int, str, str], ...] = ()  # #=GS: row, tag and text
    column_sets: Mapping[str, Array] = field(default_factory=dict)  # NEXUS charsets, as masks
    unread: tuple[str, ...] = ()  # the names of what no output can hold, such as a TREES block

    def stockholm_parts(self) -> list[str]:
        tags = [*self.column_marks, *(f"#=GR {tag}" for _, tag in self.residue_marks)]
        tags += ["#=GF lines"] * bool(self.file_notes) + ["#=GS lines"] * bool(self.row_notes)
        return list(dict.fromkeys(tags))

    def nexus_parts(self) -> list[str]:
        return [f"charset {name}" for name in self.column_sets]

    def of_rows(self, rows: Sequence[int]) -> "Annotation":
        """For the alignment that has these rows, in this order."""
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
        """For the alignment that has only these columns."""
        kept = columns.tolist() if self.column_marks or self.residue_marks else []
        return replace(
            self,
            column_marks={tag: _picked(tag, m, kept) for tag, m in self.column_marks.items()},
            residue_marks={key: _picked(key[1], m, kept) for key, m in self.residue_marks.items()},
            column_sets={name: mask[columns] for name, mask in self.column_sets.items()},
        )

    def widened(self, columns: Array, width: int) -> "Annotation":
        """For a wider alignment, in which the old columns lie at `columns`.

        A new column joins a set if the old columns on both sides of it belong to that set.
        """
        places, everywhere = columns.tolist(), np.arange(width)
        after = np.searchsorted(columns, everywhere)
        before = np.searchsorted(columns, everywhere, "right") - 1
        return replace(
            self,
            column_marks={tag: _spread(m, places, width) for tag, m in self.column_marks.items()},
            residue_marks={key: _spread(m, places, width) for key, m in self.residue_marks.items()},
            column_sets={
                name: mask.take(before, mode="clip") & mask.take(after, mode="clip")
                for name, mask in self.column_sets.items()
            },
        )


NO_ANNOTATION = Annotation()
