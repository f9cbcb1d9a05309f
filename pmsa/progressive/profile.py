"""Profiles: aligned groups of sequences, kept as column counts and a record of their merges."""

import functools
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.letters import Encoded
from pmsa.core.sequences import Placement
from pmsa.progressive.profile_counts import EXTRA_FIELDS, count_rows, join_counts, split_columns


class Merge(NamedTuple):
    """Two groups and the path between them. Rows are only worked out when they are asked for."""

    a: "Merge | Placement"
    b: "Merge | Placement"
    moves: Array | None  # None for duplicates, which fill the same columns


@dataclass(frozen=True, eq=False, slots=True)
class Profile:
    counts: Array  # (columns, letters + EXTRA_FIELDS), as `profile_counts` describes
    weight: int  # the sum of its sequences' weights
    size: int  # the number of sequences
    # The lowest and highest member numbers. `lowest` identifies the profile on any shape of tree.
    lowest: int
    highest: int
    layout: Merge | Placement
    summary: Any = None  # whatever else the column scorer keeps about these rows
    log_chance: float = 0.0  # the log probability of the paths drawn in all its merges

    @property
    def width(self) -> int:
        return len(self.counts)

    def _parts(self, whole: Container[int] = ()) -> Iterator[tuple[Merge | Placement, Array]]:
        """Undo the merges, and yield each original group with its columns in this profile.

        A merge whose `id` is in `whole` is yielded as one group.
        """
        stack = [(self.layout, np.arange(self.width, dtype=np.int32))]
        while stack:
            layout, columns = stack.pop()
            if isinstance(layout, Merge) and id(layout) not in whole:
                is_plain = layout.moves is None
                sides = (columns, columns) if is_plain else split_columns(columns, layout.moves)
                # Side a, the smaller, is popped first, which keeps the stack and its memory small.
                stack += [(layout.b, sides[1]), (layout.a, sides[0])]
            else:
                yield layout, columns

    def placement(self) -> Placement:
        placement: Placement = {}
        for layout, columns in self._parts():
            placement |= _moved(cast(Placement, layout), columns)
        return placement

    def flattened(self) -> "Profile":
        """With its rows in place of the record of its merges, which may be too deep to pickle."""
        return replace(self, layout=self.placement())

    def columns_of(self, parts: Iterable["Profile"]) -> list[Array]:
        """For each profile that was merged into this one, where its columns now lie."""
        ids = [id(part.layout) for part in parts]
        found = {id(layout): columns for layout, columns in self._parts(ids)}
        return [found[own] for own in ids]


def _moved(placement: Mapping[int, Array], new_columns: Array) -> Placement:
    """The placement with column k renumbered `new_columns[k]`.

    A row without gaps gets `new_columns` itself, so that its duplicates cost no memory.
    """
    return {
        member: new_columns if len(columns) == len(new_columns) else new_columns.take(columns)
        for member, columns in placement.items()
    }


@functools.lru_cache(maxsize=256)
def gapless_columns(length: int) -> Array:
    """The columns 0 to `length` - 1 of a row without gaps. The array is shared: never change it."""
    return np.arange(length, dtype=np.int32)


def placement_width(placement: Placement) -> int:
    return max((int(columns[-1]) + 1 for columns in placement.values() if len(columns)), default=0)


def without_empty_columns(placement: Placement) -> Placement:
    used = np.zeros(placement_width(placement), bool)
    for columns in placement.values():
        used[columns] = True
    return _moved(placement, np.cumsum(used, dtype=np.int32) - 1)


def profile_of(
    placement: Placement, width: int, encoded: Encoded, weights: Array, summary: Any = None
) -> Profile:
    members = np.array(list(placement))
    counts = np.zeros((width, len(encoded.letters) + EXTRA_FIELDS), np.int32)
    columns = np.concatenate(list(placement.values()))
    count_rows(encoded.codes, encoded.starts, members, columns, weights, counts)
    weight = sum(weights[members].tolist())
    return Profile(counts, weight, len(members), min(placement), max(placement), placement, summary)


def join(
    a: Profile, b: Profile, moves: Array, summary: Any = None, log_chance: float = 0.0
) -> Profile:
    return Profile(
        join_counts(a.counts, b.counts, moves),
        a.weight + b.weight,
        a.size + b.size,
        min(a.lowest, b.lowest),
        max(a.highest, b.highest),
        Merge(a.layout, b.layout, moves),
        summary,
        a.log_chance + b.log_chance + log_chance,
    )


class Extended(NamedTuple):
    placement: Placement  # of the old rows and the new
    old_columns: Array  # where each column of the old alignment now lies
    width: int


def slots_of_columns(old_columns: Array, width: int) -> Array:
    """The slot of each column of an extended alignment whose old columns lie at `old_columns`."""
    is_old = np.isin(np.arange(width), old_columns)
    return 2 * np.cumsum(is_old) - is_old
