"""Adding sequences without adding columns (--keep-length).

Each sequence is then placed independently, so any number can stream through in chunks.
"""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pmsa.checks.strands import directed_like
from pmsa.constants import CHUNK_LETTERS, SMALLEST_ANCHORED
from pmsa.core.arrays import Array, as_bytes
from pmsa.core.errors import log, notices_kept, quoted, repeat_notices
from pmsa.core.lazy import lazy
from pmsa.core.sequences import GAP_BYTE, Sequences
from pmsa.core.workers import SERIAL, Workers, tracked
from pmsa.model.aligner import FittedAligner
from pmsa.operations.addition import Addition, Base
from pmsa.operations.between_runs import RunFollower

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


def _placed(name: str, letters: str, slots: Array, width: int) -> PlacedRow:
    row, is_dropped = np.full(width + 1, GAP_BYTE, np.uint8), slots & 1 == 0
    row[np.where(is_dropped, width, slots >> 1)] = as_bytes(letters)
    dropped = np.flatnonzero(is_dropped)
    pieces = np.split(dropped, np.flatnonzero(np.diff(slots[dropped])) + 1) if len(dropped) else []
    insertions = [
        Insertion(first + 1, last + 1, int(slots[first]) // 2, letters[first : last + 1])
        for first, last in (piece[[0, -1]].tolist() for piece in pieces)
    ]
    return PlacedRow(name, row[:width].tobytes().decode(), insertions)


@dataclass(frozen=True, eq=False)
class Placer:
    """Places chunks of rows. It can be sent to a cluster."""

    base: Base
    adjusts_direction: bool = False

    def __reduce__(self) -> tuple[Any, ...]:
        base = self.base  # a worker makes its own aligner and index
        return Placer, (
            Base(base.alignment, base.scores, base.method, base.genetic_code),
            self.adjusts_direction,
        )

    @property
    def chunk_letters(self) -> float:
        """Letters per chunk: at least the alignment's size, since each chunk must read all of it.

        The accurate mode needs all sequences for its posteriors, so it takes a single chunk.
        """
        old = self.base.alignment
        is_whole = self.base.method.mode == "accurate"
        return np.inf if is_whole else max(CHUNK_LETTERS, len(old) * old.width)

    @lazy
    def _follower(self) -> RunFollower | None:
        base = self.base
        if base.scores.type == "protein" or base.genetic_code or base.method.mode == "accurate":
            return None
        return RunFollower(base, base.aligner) if isinstance(base.aligner, FittedAligner) else None

    def _by_runs(self, row: str) -> Array | None:
        if len(row) * self.base.alignment.width < SMALLEST_ANCHORED or not self._follower:
            return None
        return self._follower.slots(row)

    def _place(self, chunk: Sequences, workers: Workers) -> list[PlacedRow]:
        old, placed, others = self.base.alignment, {}, []
        for number, (name, row) in enumerate(chunk):
            if (slots := self._by_runs(row) if row else np.empty(0, int)) is None:
                others.append(number)
            else:
                placed[number] = _placed(name, row, slots, old.width)
        if others:
            rest = directed_like(old, chunk[others]) if self.adjusts_direction else chunk[others]
            for number, slots in Addition(self.base, rest, workers).slots_by_row().items():
                placed[others[number]] = _placed(rest.names[number], rest[number], slots, old.width)
        return [placed[number] for number in range(len(chunk))]

    def __call__(
        self, chunk: Sequences, workers: Workers = SERIAL
    ) -> tuple[list[PlacedRow], list[tuple[int, str]]]:
        with notices_kept() as notices:
            return self._place(chunk, workers), notices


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
        log.warning(
            "dropped %d inserted residues, such as %s; %s",
            *(residues, example, advice),
        )
