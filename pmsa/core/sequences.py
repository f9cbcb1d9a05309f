"""Named sequences, aligned or not."""

import collections
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self, cast, overload

import numpy as np

from pmsa.core.annotation import NO_ANNOTATION, Annotation
from pmsa.core.arrays import Array, as_bytes
from pmsa.core.errors import PmsaError, listed, quoted
from pmsa.core.letters import looks_like_nucleotides
from pmsa.core.machine import require_memory
from pmsa.core.trees import GuideTree
from pmsa.core.views import html_preview, text_preview

if TYPE_CHECKING:
    from Bio.Align import MultipleSeqAlignment
    from Bio.SeqRecord import SeqRecord

BLOCKS_SPELLED = 10  # of a sparse alignment, at a time
GAP = "-"
GAP_BYTE = ord(GAP)

# An alignment without its letters: for each sequence's number, the column of each of its residues.
Placement = dict[int, Array]
# An index that selects several rows or several columns.
Many = slice | Array | list[int] | list[bool] | range


def _without_gaps(row: str) -> str:
    """In a wide alignment, which is mostly gaps, bytes are ten times as quick as `str.replace`."""
    if GAP in row and row.isascii():
        return row.encode().translate(None, GAP.encode()).decode()
    return row.replace(GAP, "")


def _picked(items: Sequence[Any], many: Many) -> list[Any]:
    return [items[k] for k in _positions(len(items), many)]


def _positions(count: int, many: Many) -> Array:
    is_empty = not isinstance(many, slice) and not len(many)
    return np.arange(count)[slice(0) if is_empty else many]


def _letters(row: str, many: Many) -> str:
    if isinstance(many, slice):
        return row[many]
    return as_bytes(row)[_positions(len(row), many)].tobytes().decode()


@dataclass(frozen=True, repr=False)
class Sequences:
    """Rows of letters, each with its whole header as its name.

    Iteration gives (name, row) pairs; indexing by position, by name or by a name's first word gives
    a row. Slices work as in Biopython: `rows[:2]`, `rows[:, 10:20]`, and `rows[:, 5]` for a column.
    As in NumPy, a list of positions or a boolean mask may stand for a slice.
    """

    names: tuple[str, ...]
    rows: tuple[str, ...]
    source: str = field(default="input", compare=False)  # their name in messages, such as a path

    def __post_init__(self) -> None:
        object.__setattr__(self, "names", tuple(self.names))
        object.__setattr__(self, "rows", tuple(self.rows))
        if len(self.names) != len(self.rows):
            raise PmsaError(f"{self.source}: {len(self.names)} names for {len(self.rows)} rows")

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[tuple[str, str]]:
        return zip(self.names, self.rows, strict=True)

    def _find(self, name: str) -> int | None:
        if name in self.names:
            return self.names.index(name)
        rows = [row for row, own in enumerate(self.names) if first_word(own) == name]
        return rows[0] if len(rows) == 1 else None

    def __contains__(self, item: object) -> bool:
        return (
            self._find(item) is not None
            if isinstance(item, str)
            else any(item == own for own in self)
        )

    @overload
    def __getitem__(
        self, key: int | str | tuple[int | str | Many, int] | tuple[int | str, Many]
    ) -> str: ...

    @overload
    def __getitem__(self, key: Many | tuple[Many, Many]) -> Self: ...

    def __getitem__(self, key: Any) -> Any:
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        is_one_column = isinstance(columns, int | np.integer)
        if not isinstance(rows, str | int | np.integer):
            if is_one_column:
                return "".join(row[columns] for row in _picked(self.rows, rows))
            return self._part(rows, columns)
        row = self._find(rows) if isinstance(rows, str) else rows
        if row is None:
            raise KeyError(rows)
        return self.rows[row][columns] if is_one_column else _letters(self.rows[row], columns)

    def _part(self, rows: Many, columns: Many) -> "Sequences":
        pieces = tuple(_letters(row, columns) for row in _picked(self.rows, rows))
        return Sequences(tuple(_picked(self.names, rows)), pieces, self.source)

    def __repr__(self) -> str:
        return text_preview(f"Sequences: {len(self)} rows", self.names, self.rows)

    def _repr_html_(self) -> str:
        return html_preview(repr(self).partition("\n")[0], self.names, self.rows)

    def ungapped(self) -> "Sequences":
        return Sequences(self.names, tuple(map(_without_gaps, self.rows)), self.source)

    def to_records(self) -> "list[SeqRecord]":
        """The rows as Biopython records."""
        from Bio.Seq import Seq
        from Bio.SeqRecord import SeqRecord

        return [SeqRecord(Seq(row), id=first_word(name), description=name) for name, row in self]


@dataclass(frozen=True, repr=False)
class Alignment(Sequences):
    """Rows of one length, with `-` for gaps. `tree` is the guide tree, where there was one.

    `notices` are the warnings that were logged while it was made.
    """

    tree: GuideTree | None = field(default=None, compare=False)
    notices: tuple[str, ...] = field(default=(), compare=False, kw_only=True)
    _annotation: Annotation = field(default=NO_ANNOTATION, compare=False, kw_only=True)
    _type: str | None = field(default=None, compare=False, kw_only=True)  # if it is known

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, row in self:
            if len(row) != self.width:
                raise PmsaError(
                    f"{self.source}: not an alignment: {quoted(name)} has {len(row)} columns and "
                    f"{quoted(self.names[0])} has {self.width}"
                )

    def _part(self, rows: Many, columns: Many) -> "Alignment":
        part = super()._part(rows, columns)
        annotation = self._annotation
        annotation = annotation.of_rows(_positions(len(self), rows).tolist())
        annotation = annotation.of_columns(_positions(self.width, columns))
        return Alignment(
            part.names, part.rows, self.source, _annotation=annotation, _type=self._type
        )

    @property
    def width(self) -> int:
        return len(self.rows[0]) if self.rows else 0

    def __repr__(self) -> str:
        title = f"Alignment: {len(self)} rows, {self.width} columns"
        return text_preview(title, self.names, self.rows)

    def _holds_nucleotides(self) -> bool:
        return self._type != "protein" if self._type else looks_like_nucleotides(self.rows)

    def to_array(self) -> Array:
        """The letters as ASCII codes, shape (rows, columns)."""
        return as_bytes("".join(self.rows)).reshape(len(self), self.width)

    def _byte_rows(self) -> Iterator[Array]:
        return map(as_bytes, self.rows)

    def _blocks(self, size: int) -> Iterator[list[str]]:
        """The rows' pieces of so many columns, one block after another."""
        for start in range(0, self.width, size):
            yield [row[start : start + size] for row in self.rows]

    def to_biopython(self) -> "MultipleSeqAlignment":
        from Bio.Align import MultipleSeqAlignment

        return MultipleSeqAlignment(self.to_records())

    def take_rows(self, order: Iterable[int]) -> Self:
        order = list(order)
        names, rows = (tuple(items[k] for k in order) for items in (self.names, self.rows))
        annotation = self._annotation.of_rows([row % len(self) for row in order])
        return replace(self, names=names, rows=rows, _annotation=annotation)

    def take_columns(self, keep: Array) -> Self:
        """Only the columns where the boolean array `keep` is true."""
        columns = np.arange(self.width)[keep]
        rows = tuple(as_bytes(row)[columns].tobytes().decode() for row in self.rows)
        return replace(self, rows=rows, _annotation=self._annotation.of_columns(columns))

    def without_empty_columns(self) -> Self:
        return self.take_columns((self.to_array() != GAP_BYTE).any(axis=0))


def residue_columns(row: str) -> Array:
    """The column of each residue of a gapped row."""
    return np.flatnonzero(as_bytes(row) != GAP_BYTE).astype(np.int32)


def spread_row(letters: str, columns: Array, width: int) -> str:
    """The gapped row that has `letters` in `columns`."""
    row = np.full(width, GAP_BYTE, np.uint8)
    row[columns.astype(np.intp)] = as_bytes(letters)  # twice as quick as with 32-bit indices
    return row.tobytes().decode()


class SpreadRows(Sequence[str]):
    """Gapped rows that are spelled out each time they are read."""

    def __init__(self, letters: Sequence[str], columns: Placement, width: int) -> None:
        self._letters, self._columns, self._width = letters, columns, width

    def __len__(self) -> int:
        return len(self._letters)

    def __getitem__(self, row: Any) -> Any:
        row = range(len(self))[row]  # past the end, this ends an iteration
        if row not in self._columns:
            return GAP * self._width
        return spread_row(self._letters[row], self._columns[row], self._width)

    def between(self, start: int, end: int) -> tuple[str, ...]:
        """The piece of each row between two columns."""
        pieces = [GAP * (end - start)] * len(self)
        for row, columns in self._columns.items():
            first, last = columns.searchsorted((start, end)).tolist()
            if first < last:
                letters = self._letters[row][first:last]
                pieces[row] = spread_row(letters, columns[first:last] - start, end - start)
        return tuple(pieces)


class SparseAlignment(Alignment):
    """An alignment whose `rows` are `SpreadRows`, for writing row by row.

    The width of a large family grows with its rows, so its text would grow as their square.
    """

    def __post_init__(self) -> None:
        pass

    def _blocks(self, size: int) -> Iterator[list[str]]:
        rows = cast(SpreadRows, self.rows)
        step = BLOCKS_SPELLED * size
        for start in range(0, self.width, step):
            part = rows.between(start, min(start + step, self.width))
            yield from Alignment(self.names, part)._blocks(size)

    def spelled_out(self) -> Alignment:
        """With rows that are plain text, as the public `Alignment` promises."""
        require_memory(
            self.width * len(self), f"{self.source}: an alignment of {self.width:,} columns"
        )
        return Alignment(self.names, tuple(self.rows), self.source, self.tree, _type=self._type)


def first_word(name: str) -> str:
    return (name.split(maxsplit=1) or [""])[0]


def row_named(sequences: Sequences, name: str) -> int:
    """The one row that has this header, or this first word."""
    rows = [row for row, own in enumerate(sequences.names) if own == name]
    rows = rows or [row for row, own in enumerate(sequences.names) if first_word(own) == name]
    if len(rows) != 1:
        count = f"{len(rows)} rows are" if rows else "no row is"
        raise PmsaError(f"{sequences.source}: {count} named {quoted(name)}")
    return rows[0]


def span_in_name(name: str, residues: int) -> tuple[int, int]:
    """The number of a row's first residue, and the step to the next, by a name such as x/25-272.

    A span of another length than the row's is part of a name, such as that of a flu season.
    """
    span = re.search(r"/(\d{1,12})-(\d{1,12})$", first_word(name))
    if not span or abs(int(span[2]) - int(span[1])) + 1 != residues:
        return 1, 1
    return int(span[1]), 1 if int(span[1]) <= int(span[2]) else -1


def repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in collections.Counter(names).items() if count > 1]


def require_unique_names(sequences: Sequences, purpose: str) -> None:
    if twice := repeated(sequences.names):
        raise PmsaError(
            f"{sequences.source}: {purpose} needs unique names, and these repeat: {listed(twice)}"
        )
