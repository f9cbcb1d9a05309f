"""Laying rows of DNA alike before they are aligned: on one strand, and circles from one start.

The majority decides, and at a tie the first row.
"""

import collections
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from pmsa.aligning.rows.circles import Circle, are_whole_copies, has_terminal_repeat
from pmsa.aligning.rows.inversions import find_inversions
from pmsa.aligning.rows.strands import (
    clearly_reversed,
    find_reversed,
    plain_bases,
    require_nucleotides,
    turned,
)
from pmsa.core.arrays import Array, evenly_spaced
from pmsa.core.errors import log, quoted
from pmsa.core.letters import detect_type
from pmsa.core.sequences import Sequences, first_word
from pmsa.core.settings import Method, RowSettings
from pmsa.core.tuning import tuning
from pmsa.core.workers import SERIAL, Workers
from pmsa.progressive.plan import typical_length

Found = TypeVar("Found")
SAME_START = 0.01  # starts within this share of a circle vote together
MOST_NAMED, LONGEST_NAMED = 10, 40  # rows in the notice for each kind of change, and their letters


class Change(NamedTuple):
    """What was done to one row. Positions count in the row as it then is, but for `cut`."""

    is_turned: bool = False
    cut: int = 0  # so many bases went from its start to its end, after any turn
    inverted: tuple[range, ...] = ()  # stretches that are left unaligned

    def applied_to(self, row: str) -> str:
        row = turned(row) if self.is_turned else row
        return row[self.cut :] + row[: self.cut]

    def findings(self) -> Iterable[tuple[str, str]]:
        """For each part of the change, its kind and its details."""
        if self.is_turned:
            yield "reversed", "it was reverse-complemented"
        if self.cut:
            yield "rotated", f"it now starts at base {self.cut + 1}"
        for stretch in self.inverted:
            yield "inverted", f"bases {stretch.start + 1}-{stretch.stop} match on the other strand"


UNCHANGED = Change()


@dataclass
class Notice:
    """The one notice of what was done to a file's rows. It takes no more memory for more rows."""

    counts: collections.Counter[str] = field(default_factory=collections.Counter)
    examples: dict[str, list[str]] = field(default_factory=dict)

    def add(self, name: str, change: Change) -> None:
        name = name if len(name) <= LONGEST_NAMED else first_word(name)
        entries = [("reverse-complemented", quoted(name))] if change.is_turned else []
        if change.cut:
            entries.append(("rotated", f"{quoted(name)} to base {change.cut + 1}"))
        for stretch in change.inverted:
            where = f"{stretch.start + 1}-{stretch.stop} of {quoted(name)}"
            entries.append(("left unaligned, as inverted,", where))
        for verb, entry in entries:
            log.debug("%s %s", verb, entry)
            self.counts[verb] += 1
            if self.counts[verb] <= MOST_NAMED:
                self.examples.setdefault(verb, []).append(entry)

    def give(self, source: str) -> None:
        parts = []
        for verb, entries in self.examples.items():
            rest = self.counts[verb] - len(entries)
            more = f" and {rest} more" if rest else ""
            parts.append(f"{verb} {', '.join(entries)}{more}")
        if max(self.counts.values(), default=0) > MOST_NAMED:
            parts.append("--verbose names them all")
        if parts:
            log.warning("%s: %s", source, "; ".join(parts))


class Oriented(NamedTuple):
    sequences: Sequences
    changes: dict[int, Change]  # by row


def _some(rows: list[str], most: int) -> list[str]:
    """A sample that the order of the rows does not affect."""
    return evenly_spaced(sorted(rows), most)


def _whole_rows(rows: Iterable[str]) -> list[str]:
    lengths = np.sort([len(row) for row in rows])
    typical = lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)]
    return [row for row in rows if are_whole_copies(len(row), typical)]


def _typical_row(rows: list[str]) -> str:
    length = typical_length(np.array([len(row) for row in rows]))
    return min(rows, key=lambda row: (abs(len(row) - length), row))


def _of_each(
    find: Callable[[Array], Found], rows: Iterable[str], workers: Workers
) -> dict[str, Found]:
    """What is found in the bases of each distinct row."""
    distinct = list(dict.fromkeys(rows))
    are_long = max(map(len, distinct)) > tuning().long_row  # or threads would only wait for Python
    found = (workers if are_long else SERIAL).run(lambda row: find(plain_bases(row)), distinct)
    return dict(zip(distinct, found, strict=True))


def _commonest_start(whole: list[str], has_repeats: bool, workers: Workers) -> str:
    """A row that starts where most do."""
    pivot = _typical_row(whole)
    codes = plain_bases(pivot)
    voters = _some(whole, tuning().most_voting)
    cuts = _of_each(lambda own: Circle(own, has_repeats).cut_in(codes), voters, workers)
    votes = np.array([cuts[row] for row in voters if cuts[row] is not None])
    if not votes.any():
        return pivot

    def support(row: str) -> tuple[int, int]:
        distances = np.abs(votes - cuts[row])
        is_near = np.minimum(distances, len(pivot) - distances) <= SAME_START * len(pivot)
        return int(is_near.sum()), int((distances == 0).sum())

    first = max((row for row in whole if cuts.get(row) is not None), key=support)
    return _typical_row([row for row, cut in cuts.items() if cut == cuts[first]])


def find_cuts(rows: tuple[str, ...], workers: Workers = SERIAL) -> dict[int, int]:
    """For each circle that starts elsewhere than most, the base at which it should."""
    whole = _whole_rows(rows)
    if len(whole) < 2:
        return {}
    longest = sorted(set(whole), key=lambda row: (-len(row), row))[: tuning().most_remembered]
    has_repeats = any(has_terminal_repeat(plain_bases(row)) for row in longest)
    circle = Circle(plain_bases(_commonest_start(whole, has_repeats, workers)), has_repeats)
    cuts = _of_each(circle.cut_in, whole, workers)
    return {number: cut for number, row in enumerate(rows) if (cut := cuts.get(row))}


def find_inverted(rows: tuple[str, ...], workers: Workers) -> dict[int, list[range]]:
    """For each row that has them, the stretches that most rows have on the other strand."""
    if not (whole := _whole_rows(rows)):
        return {}

    def against(reference: str) -> dict[str, list[range]]:
        codes = plain_bases(reference)
        return _of_each(lambda own: find_inversions(own, codes), rows, workers)

    found = against(_typical_row(whole))
    differing = [row for row in whole if found[row]]
    tie_break = 1 if found[whole[0]] else 0  # the first row's
    if 2 * len(differing) + tie_break > len(whole):
        found = against(_typical_row(differing))
    return {number: found[row] for number, row in enumerate(rows) if found[row]}


def oriented(
    sequences: Sequences,
    sequence_type: str | None,
    method: Method,
    settings: RowSettings,
    workers: Workers = SERIAL,
) -> Oriented:
    """The rows as they are to be aligned, after a notice of any change."""
    if settings.adjust_direction:
        sequence_type = require_nucleotides(sequences, sequence_type, "--adjust-direction")
    if (sequence_type or detect_type(sequences, sequences.source)) == "protein":
        return Oriented(sequences, {})
    changes: dict[int, Change] = collections.defaultdict(Change)

    def changed() -> tuple[str, ...]:
        return tuple(
            changes[number].applied_to(row) if number in changes else row
            for number, row in enumerate(sequences.rows)
        )

    if settings.may_turn(method):
        if settings.adjust_direction:
            rows = find_reversed(sequences, tuning().likely_reversed)
        else:
            rows = clearly_reversed(sequences)
        changes |= {row: Change(is_turned=True) for row in rows}
    if settings.may_rotate(method):
        for row, cut in find_cuts(changed(), workers).items():
            changes[row] = changes[row]._replace(cut=cut)
    if method.mode != "classic" and not method.compact:
        for row, stretches in find_inverted(changed(), workers).items():
            changes[row] = changes[row]._replace(inverted=tuple(stretches))
    notice = Notice()
    for row in sorted(changes):
        notice.add(sequences.names[row], changes[row])
    notice.give(sequences.source)
    return Oriented(replace(sequences, rows=changed()), dict(changes))
