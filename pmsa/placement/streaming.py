"""Adding rows without adding columns (--keep-length).

Each row is then placed independently, so any number can stream through in chunks.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import log, quoted, repeat_notices
from pmsa.core.sequences import GAP_BYTE, Sequences
from pmsa.core.workers import Workers, tracked
from pmsa.kernels.profiles import fill_slots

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


def placed_row(name: str, letters: str, slots: Array, width: int) -> PlacedRow:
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
    return PlacedRow(name, row.tobytes().decode(), insertions)


# Places a chunk, perhaps on another machine, and so gives back its notices too.
Placer = Callable[..., tuple[list[PlacedRow], list[tuple[int, str]]]]


def _in_order(placer: Placer, chunks: Iterable[Sequences], workers: Workers) -> Iterator[PlacedRow]:
    first = list(itertools.islice(chunks := iter(chunks), 2))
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
    placer: Placer, chunks: Iterable[Sequences], workers: Workers, advice: str
) -> Iterator[PlacedRow]:
    """The rows in their order. At the end, one warning says what was dropped, and gives advice."""
    residues, example = 0, ""
    for row in tracked(_in_order(placer, chunks, workers), 0, "sequences"):
        for first, last, *_ in row.insertions:
            example = example or f"residues {first}-{last} of {quoted(row.name)}"
            residues += last + 1 - first
        yield row
    if residues:
        log.warning("dropped %d inserted residues, such as %s; %s", *(residues, example, advice))
