"""Adding rows without adding columns (--keep-length).

Unless they are few, each row is then placed on its own, so any number can stream through.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from pmsa.aligning.rows.orientation import UNCHANGED, Change, Notice
from pmsa.core.arrays import Array
from pmsa.core.errors import log, quoted, repeat_notices
from pmsa.core.sequences import GAP_BYTE, Sequences
from pmsa.core.workers import Workers, tracked
from pmsa.progressive.profile_counts import fill_slots

Row = TypeVar("Row", covariant=True)  # what a placer gives for each row
INSERTION_FIELDS = ("name", "first_residue", "last_residue", "after_column", "letters")


class Insertion(NamedTuple):
    """A run of inserted residues that was dropped. Residues and columns are numbered from 1."""

    first: int
    last: int
    after_column: int
    letters: str


class PlacedRow(NamedTuple):
    name: str
    row: str
    insertions: list[Insertion]
    change: Change = UNCHANGED


def placed_row(name: str, letters: str, slots: Array, width: int, change: Change) -> PlacedRow:
    row = np.full(width, GAP_BYTE, np.uint8)
    dropped = fill_slots(
        row,
        np.frombuffer(bytearray(letters, "ascii"), np.uint8),
        slots.astype(np.int32, copy=False),
    )
    insertions = [
        Insertion(first + 1, end, int(slots[first]) // 2, letters[first:end])
        for first, end in dropped.tolist()
    ]
    return PlacedRow(name, row.tobytes().decode(), insertions, change)


class Placer(Protocol[Row]):
    def __call__(
        self, chunk: Sequences, workers: Workers = ...
    ) -> tuple[Sequence[Row], list[tuple[int, str]]]:
        """Place a chunk. That may be on another machine, so it gives back its notices too."""

    def suited_to(self, new: Sequences) -> "Placer[Row]":
        """The placer for these rows, if there are no more."""


def in_order(placer: Placer[Row], chunks: Iterable[Sequences], workers: Workers) -> Iterator[Row]:
    chunks = iter(chunks)
    first = list(itertools.islice(chunks, 2))
    if len(first) == 1:
        placer = placer.suited_to(first[0])
    # The threads share the rows of a single chunk, or else take a chunk each.
    if len(first) < 2 and not workers.scheduler:
        results: Iterable[Any] = (placer(chunk, workers) for chunk in first)
    else:
        results = workers.map(placer, itertools.chain(first, chunks), ahead=2)
    said: set[tuple[int, str]] = set()
    for placed, notices in results:
        repeat_notices(notice for notice in notices if notice not in said)
        said.update(notices)
        yield from placed


def placed_rows(
    placer: Placer[PlacedRow],
    chunks: Iterable[Sequences],
    workers: Workers,
    source: str,
    advice: str,
) -> Iterator[PlacedRow]:
    """The rows in their order. At the end, one warning says what was dropped, and gives advice."""
    residues, example, notice = 0, "", Notice()
    for row in tracked(in_order(placer, chunks, workers), 0, "sequences"):
        notice.add(row.name, row.change)
        for first, last, *_ in row.insertions:
            example = example or f"residues {first}-{last} of {quoted(row.name)}"
            residues += last + 1 - first
        yield row
    notice.give(source)
    if residues:
        log.warning("dropped %d inserted residues, such as %s; %s", *(residues, example, advice))
