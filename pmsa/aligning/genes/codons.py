"""Aligning coding DNA codon by codon."""

from collections.abc import Iterable

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import listed, log, quoted
from pmsa.core.sequences import Alignment, Placement, Sequences
from pmsa.model.evidence.frame_chances import codons_around
from pmsa.model.evidence.reading_frames import codon_places
from pmsa.progressive.family import Family
from pmsa.progressive.profile import Extended, placement_width


def _codon_numbers(places: Array) -> Array:
    """The index of each base's codon, from its codon position (0, 1 or 2).

    A new codon starts wherever the position does not rise.
    """
    return np.r_[0, np.cumsum(np.diff(places) <= 0)]


class Codons:
    """A family of genes whose bases have been aligned, cut into codons.

    A codon at an end or a frameshift may be incomplete (broken). The alignments made here have
    three columns for each codon, even where that leaves a column empty. A base's *place* is its
    position in its codon: 0, 1 or 2.
    """

    def __init__(self, family: Family, placement: Placement, old: Placement) -> None:
        """`old` has the columns of any members that are already in a codon alignment."""
        self._family, self._placement, sequences = family, placement, family.sequences
        self._old = old
        known = {member: columns % 3 for member, columns in old.items()}
        self._places, self._column_places = codon_places(family, placement, known)
        proteins = [""] * len(sequences)
        for member, row in enumerate(family.rows):
            proteins[row] = self._translation(member)
        # The translations have * for a stop, and X for a broken or ambiguous codon.
        self.proteins = Sequences(sequences.names, tuple(proteins), sequences.source)
        self._warn()

    def _starts(self, member: int) -> tuple[Array, Array]:
        """The index of each codon's first base, and the number of bases in that codon."""
        sizes = np.bincount(_codon_numbers(self._places[member]))
        return np.cumsum(sizes) - sizes, sizes

    def _translation(self, member: int) -> str:
        encoded = self._family.encoded
        starts, sizes = self._starts(member)
        codons = codons_around(encoded.plain_index()[encoded[member]])[starts + (sizes > 1)]
        acids = np.array([*self._family.genetic_code, "X"])[codons]
        return "".join(np.where(sizes == 3, acids, "X").tolist())

    def _warn(self) -> None:
        source, ragged = self.proteins.source, []
        for row, member in sorted(
            (row, k) for k, row in enumerate(self._family.rows) if k not in self._old
        ):
            name = self.proteins.names[row]
            starts, sizes = self._starts(member)
            places = self._places[member]
            if len(starts) > 1 and places[0]:
                log.warning(
                    "%s: the first whole codon of %s starts at base %d",
                    source,
                    quoted(name),
                    starts[1] + 1,
                )
            for base in np.flatnonzero(np.diff(places) % 3 != 1).tolist():
                # The codon before the shift is the broken one, unless it is whole.
                codon = np.searchsorted(starts, base, "right") - 1
                start = starts[codon + (sizes[codon] == 3)]
                log.warning(
                    "%s: the frame of %s shifts at about base %d", source, quoted(name), start + 1
                )
            if len(starts) > 1 and places[-1] != 2:
                ragged.append(name)
        if ragged:
            log.warning(
                "%s: the last bases of %s are kept as a partial codon", source, listed(ragged)
            )

    def _base_columns(self, codon_columns: Placement) -> Placement:
        """The column of each base, given the codon column of each codon."""
        return {
            member: 3 * columns[_codon_numbers(self._places[member])] + self._places[member]
            for member, columns in codon_columns.items()
        }

    def as_proteins_are(self, proteins: Alignment) -> Placement:
        """The bases, aligned as their translations are."""
        return self._base_columns(self._family.placement_in(proteins.rows))

    def _gathered(
        self, members: Iterable[int], numbers: Array, kept: Array
    ) -> tuple[Placement, Array]:
        """Put each codon, whole, in the codon column where its middle base was aligned.

        `numbers` gives the codon column for each column of bases, and `kept` lists codon columns
        that must stay even if empty. Returns the columns of the members' bases, and the new index
        of each kept codon column.
        """
        room = np.bincount(kept, minlength=numbers[-1] + 1)
        wanted = {}
        for member in members:
            starts, sizes = self._starts(member)
            wanted[member] = numbers[self._placement[member][starts + (sizes == 3)]]
            np.maximum(room, np.bincount(wanted[member], minlength=len(room)), out=room)
        # Where two codons of a sequence fall in one codon column, the later gets a new one.
        firsts = np.cumsum(room) - room
        placed = {
            member: firsts[own] + np.arange(len(own)) - np.searchsorted(own, own)
            for member, own in wanted.items()
        }
        return self._base_columns(placed), firsts[kept]

    def as_bases_are(self) -> Placement:
        """The codon alignment that follows the alignment of the bases."""
        numbers = _codon_numbers(self._column_places)
        return self._gathered(self._placement, numbers, numbers[:0])[0]

    def added_to(self, old_columns: Array) -> Extended:
        """The new rows among the codons of the old ones, whose columns lie at `old_columns`."""
        places = np.resize(self._column_places, max(len(self._column_places), old_columns[-1] + 1))
        places[old_columns] = np.arange(len(old_columns)) % 3
        numbers = _codon_numbers(places)
        new = self._placement.keys() - self._old.keys()
        placement, codons = self._gathered(sorted(new), numbers, numbers[old_columns[1::3]])
        moved = (3 * codons[:, None] + np.arange(3)).ravel()
        placement |= {member: moved[columns] for member, columns in self._old.items()}
        return Extended(placement, moved, max(grid_width(placement), int(moved[-1]) + 1))


def grid_width(placement: Placement) -> int:
    """The width of an alignment, rounded up to whole codons."""
    return -(-placement_width(placement) // 3) * 3
