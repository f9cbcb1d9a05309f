"""Placing one new row, after turning or rotating it to lie as the alignment does."""

import math
from typing import NamedTuple

import numpy as np

from pmsa.aligning.placement.target import Found, Target
from pmsa.aligning.rows.circles import Circle, has_terminal_repeat
from pmsa.aligning.rows.inversions import find_inversions
from pmsa.aligning.rows.orientation import UNCHANGED, Change
from pmsa.aligning.rows.strands import plain_bases, turned
from pmsa.core.arrays import Array
from pmsa.core.lazy import lazy
from pmsa.core.settings import Method, RowSettings
from pmsa.core.tuning import tuning
from pmsa.progressive.family import Family
from pmsa.progressive.guide.hits import chance_related


class Placed(NamedTuple):
    row: str  # as it was turned and rotated
    slots: Array
    significance: float  # as in `Found`
    change: Change = UNCHANGED
    seems_reversed: bool = False  # though it was left as given
    is_plain: bool = False  # whether it is so like the consensus that posteriors would add nothing


def left_out(slots: Array, inverted: tuple[range, ...]) -> Array:
    """The slots with each of these stretches as an insertion."""
    for stretch in inverted:
        slots[stretch.start : stretch.stop] = slots[stretch.start] // 2 * 2
    return slots


class RowPlacer:
    def __init__(
        self,
        target: Target,
        family: Family,
        method: Method,
        settings: RowSettings,
        is_circle: bool = False,
    ) -> None:
        self._target, self._family = target, family
        self._is_eager = settings.adjust_direction
        self._may_turn = settings.may_turn(method)
        self._may_rotate = settings.may_rotate(method)
        self._is_circle = is_circle
        self._finds_inversions = method.mode != "classic" and family.type != "protein"

    @lazy
    def _circle(self) -> Circle:
        consensus, encoded = self._target.consensus_codes, self._family.encoded
        longest = encoded.plain(encoded[int(encoded.lengths.argmax())])
        return Circle(consensus, has_terminal_repeat(consensus) or has_terminal_repeat(longest))

    def _found(self, row: str) -> Found:
        return self._target.place(self._family.codes_of(row))

    def _differences(self, row: str, found: Found) -> int:
        codes = self._family.encoded.plain(self._family.codes_of(row))
        return self._target.count_differences(codes, found.slots)

    def _is_reversed(self, row: str, found: Found) -> bool:
        """The other strand is not aligned if the consensus or shared words plainly favour this."""
        if self._differences(row, found) < (1 - tuning().plainly_close) * len(row):
            return False
        strands = [self._family.codes_of(one) for one in (row, turned(row))]
        words_along, words_against = (self._target.sketches.kinship(x).max() for x in strands)
        if words_along >= 2 * max(words_against, tuning().clear_kinship):
            return False
        along, against = map(self._target.significance, strands)
        return against > max(along, 0) and (self._is_eager or chance_related(against - along) > 0.5)

    def _overhangs(self, slots: Array) -> bool:
        """Whether a few letters or more at either end are in no column."""
        few = tuning().telling_words
        return len(slots) > few and not (slots[few] % 2 and slots[-few] % 2)

    def _past_origin(self, slots: Array) -> int:
        """The cut that takes an overhang round to the other end, if the row leaves room there.

        A few bases cannot show that they belong there, so this is only for a known circle.
        """
        matched = np.flatnonzero(slots % 2)
        if not len(matched):
            return 0
        first, last = matched[[0, -1]].tolist()
        room_before, room_after = slots[first] // 2, self._target.width - 1 - slots[last] // 2
        tail = len(slots) - 1 - last
        if tail > room_after and room_before > first:
            return len(slots) - int(min(tail - room_after, room_before - first))
        if first > room_before and room_after > tail:
            return int(min(first - room_before, room_after - tail))
        return 0

    def _placed(self, row: str, found: Found, change: Change) -> Placed:
        differences = self._differences(row, found)
        # A row with hardly a mismatch or an insertion has no inversion, which spares the search.
        if self._finds_inversions and differences >= tuning().shortest_inversion / 2:
            inverted = find_inversions(plain_bases(row), self._target.consensus_codes)
            change = change._replace(inverted=tuple(inverted))
        is_plain = differences <= (1 - tuning().plainly_close) * len(row)
        slots = left_out(found.slots, change.inverted)
        return Placed(row, slots, found.significance, change, is_plain=is_plain)

    def __call__(self, row: str) -> Placed:
        if not row:
            return Placed(row, np.empty(0, np.int32), math.inf, is_plain=True)
        found, change = self._found(row), UNCHANGED
        if self._family.type == "protein":
            return self._placed(row, found, change)
        if self._is_reversed(row, found):
            if not self._may_turn:
                return Placed(row, *found, seems_reversed=True)
            row = turned(row)
            change = Change(is_turned=True)
            found = self._found(row)
        if self._may_rotate and self._overhangs(found.slots):
            change = change._replace(cut=self._circle.cut_in(plain_bases(row)) or 0)
        if change.cut:
            row = Change(cut=change.cut).applied_to(row)
            found = self._found(row)
        if self._may_rotate and self._is_circle and (cut := self._past_origin(found.slots)):
            row = Change(cut=cut).applied_to(row)
            change = change._replace(cut=(change.cut + cut) % len(row))
            found = self._found(row)
        return self._placed(row, found, change)

    def again(self, placed: Placed) -> Placed:
        """A row that lies right already, in this target."""
        if placed.is_plain:
            return placed
        return placed._replace(
            slots=left_out(self._found(placed.row).slots, placed.change.inverted)
        )
