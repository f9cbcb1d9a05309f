"""How one placed row differs from the reference.

An indel in a repeat could lie in several places. It always gets the leftmost, as VCF asks (Tan,
Abecasis and Kang, 2015), so it has one position in all rows.
"""

import itertools
import re
from typing import NamedTuple

import numpy as np

from pmsa.aligning.placement.keep_length import PlacedRow
from pmsa.core.arrays import as_bytes
from pmsa.core.letters import AMINO_ACIDS, BASES, fold_letters
from pmsa.core.sequences import GAP, GAP_BYTE
from pmsa.core.tuning import tuning


class Difference(NamedTuple):
    """The row has `letters` in place of the reference's, from `start` up to `end`."""

    start: int
    end: int
    letters: str
    kind: str  # substitution, ambiguous, insertion, deletion, replacement, inversion or missing


def _indel(start: int, end: int, letters: str) -> Difference:
    kind = "insertion" if start == end else "replacement" if letters else "deletion"
    return Difference(start, end, letters, kind)


def _with_missing_joined(differences: list[Difference]) -> list[Difference]:
    joined = differences[:1]
    for one in differences[1:]:
        last = joined[-1]
        if one.kind == last.kind == "missing" and one.start == last.end:
            joined[-1] = Difference(last.start, one.end, last.letters + one.letters, "missing")
        else:
            joined.append(one)
    return joined


class Reference:
    def __init__(self, name: str, letters: str, is_protein: bool) -> None:
        self.name, self.is_protein = name, is_protein
        self.unknown = "X" if is_protein else "N"
        self._as_unknown = str.maketrans(dict.fromkeys("X?" if is_protein else "X?*", self.unknown))
        self._plain = AMINO_ACIDS + "UO*" if is_protein else BASES
        self.letters = self.folded(letters)
        self._bytes = as_bytes(self.letters)

    def folded(self, letters: str) -> str:
        letters = fold_letters(letters, self.is_protein)
        has_odd_letters = any(letter in letters for letter in "X?*")
        return letters.translate(self._as_unknown) if has_odd_letters else letters

    def differences(self, placed: PlacedRow) -> list[Difference]:
        """In the reference's order."""
        text = self.folded(placed.row)
        row = bytearray(text, "ascii")
        indels = self._left_aligned(row, self._indels(placed, text))
        inserted_at = [indel.start for indel in indels if indel.start == indel.end]
        return _with_missing_joined(sorted(indels + self._other_differences(row, inserted_at)))

    def _indels(self, placed: PlacedRow, row: str) -> list[Difference]:
        """The insertions, and the gaps that are deletions. Other gaps are missing data."""
        found = []
        for first, last, after, letters in placed.insertions:
            is_inverted = any(
                first <= own.stop and own.start < last for own in placed.change.inverted
            )
            kind = "inversion" if is_inverted else "insertion"
            found.append(Difference(after, after, self.folded(letters), kind))
        start = row.find(GAP)
        gap = re.compile(GAP + "+")
        while run := gap.match(row, start) if start >= 0 else None:
            if self._is_deletion(placed, row, *run.span()):
                cuts = [one.start for one in found if start < one.start < run.end()]
                edges = [start, *cuts, run.end()]
                found += [_indel(a, b, "") for a, b in itertools.pairwise(edges)]
            start = row.find(GAP, run.end())
        return sorted(found)

    def _is_deletion(self, placed: PlacedRow, row: str, start: int, end: int) -> bool:
        """A gap is none at the row's own ends, or beside a run of N, whose length is a guess."""
        unknown_run = self.unknown * tuning().shortest_replaced
        if row.endswith(unknown_run, 0, start) or row.startswith(unknown_run, end):
            return False
        if not placed.change.cut:
            return start > 0 and end < len(row)
        # A rotated circle has its own two ends side by side, `cut` letters before its new end.
        inserted = sum(len(one.letters) for one in placed.insertions if one.after_column >= end)
        letters_after = len(row) - end - row.count(GAP, end) + inserted
        return abs(letters_after - placed.change.cut) > tuning().shared_word[False]

    def _left_aligned(self, row: bytearray, indels: list[Difference]) -> list[Difference]:
        """Indels that meet become one. `row` keeps only its substitutions and missing letters."""
        done: list[Difference] = []
        for indel in indels:
            while True:
                if done and done[-1].end == indel.start:
                    before = done.pop()
                    is_inversion = "inversion" in (before.kind, indel.kind)
                    indel = _indel(before.start, indel.end, before.letters + indel.letters)
                    indel = indel._replace(kind="inversion") if is_inversion else indel
                moved = indel if indel.kind == "inversion" else self._simpler(row, indel)
                if moved is indel:
                    break
                indel = moved
            if indel.letters or indel.start < indel.end:
                done.append(indel)
        for start, end, *_ in done:
            row[start:end] = self.letters[start:end].encode()
        return [self._named(indel) for indel in done]

    def _named(self, indel: Difference) -> Difference:
        if indel.letters and not indel.letters.strip(self.unknown):
            return indel._replace(kind="missing")
        return _indel(*indel[:3]) if indel.start == indel.end else indel

    def _simpler(self, row: bytearray, indel: Difference) -> Difference:
        """The indel one letter shorter or further left, if the row then still spells the same."""
        start, end, letters, _ = indel
        reference = self.letters
        if letters and start < end:
            if letters[-1] == reference[end - 1]:
                row[end - 1] = ord(letters[-1])
                return _indel(start, end - 1, letters[:-1])
            if letters[0] == reference[start]:
                row[start] = ord(letters[0])
                return _indel(start + 1, end, letters[1:])
        elif letters and start and letters[-1] == reference[start - 1]:
            passed = chr(row[start - 1]).strip(GAP)
            row[start - 1] = ord(letters[-1])
            return _indel(start - 1, start - 1, passed + letters[:-1])
        elif 0 < start < end and reference[start - 1] == reference[end - 1]:
            if row[start - 1] == GAP_BYTE:  # it has reached a missing end, and is part of that
                row[start:end] = GAP.encode() * (end - start)
                return _indel(start, start, "")
            row[end - 1] = row[start - 1]
            return _indel(start - 1, end - 1, "")
        return indel

    def _other_differences(self, row: bytearray, inserted_at: list[int]) -> list[Difference]:
        ours = np.frombuffer(row, np.uint8)
        places = np.flatnonzero(ours != self._bytes)
        letters = ours[places]
        is_missing = (letters == GAP_BYTE) | (letters == ord(self.unknown))
        found = []
        for place in places[~is_missing].tolist():
            letter = chr(row[place])
            is_plain = letter in self._plain and self.letters[place] in self._plain
            kind = "substitution" if is_plain else "ambiguous"
            found.append(Difference(place, place + 1, letter, kind))
        missing = places[is_missing]
        if len(missing):
            is_apart = np.diff(missing) > 1
            for place in inserted_at:  # so that no line lies inside another
                is_apart |= missing[1:] == place
            breaks = np.flatnonzero(is_apart).tolist()
            for first, last in zip([-1, *breaks], [*breaks, -1], strict=True):
                start, end = int(missing[first + 1]), int(missing[last]) + 1
                unknowns = row[start:end].decode().replace(GAP, "")
                found.append(Difference(start, end, unknowns, "missing"))
        return found
