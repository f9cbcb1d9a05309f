"""Aligning coding DNA codon by codon."""

import itertools

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError, listed, log, quoted
from pmsa.core.letters import BASES
from pmsa.core.sequences import Alignment, Placement, Sequences, residue_columns
from pmsa.core.tree import GuideTree
from pmsa.kernels.reading_frames import codons_around
from pmsa.pipeline.frames import codon_places
from pmsa.progressive.family import Family
from pmsa.progressive.profile import placement_width, without_empty_columns


def amino_acids_of(genetic_code: int) -> str:
    """For each codon from AAA to TTT, under one of NCBI's tables. A stop is *."""
    from Bio.Data import CodonTable

    tables = CodonTable.unambiguous_dna_by_id
    if genetic_code not in tables:
        raise PmsaError(
            f"genetic code {genetic_code!r} is not one of NCBI's: {', '.join(map(str, tables))}"
        )
    acids = tables[genetic_code].forward_table
    return "".join(acids.get("".join(codon), "*") for codon in itertools.product(BASES, repeat=3))


def _codon_numbers(places: Array) -> Array:
    """A new codon starts wherever the place does not rise."""
    return np.r_[0, np.cumsum(np.diff(places) <= 0)]


class Codons:
    """A family of genes whose bases have been aligned, cut into codons. Some may be broken."""

    def __init__(self, family: Family, aligned: Alignment) -> None:
        self._family, self._placement = family, family.placement_in(aligned.rows)
        self._places, self._column_places = codon_places(family, self._placement)
        self._tree, proteins = aligned.tree, [""] * len(aligned)
        for member, row in enumerate(family.rows):
            proteins[row] = self._translation(member)
        # It has * for a stop, and X for a broken or ambiguous codon.
        self.proteins = Sequences(aligned.names, tuple(proteins), aligned.source)
        self._warn()

    def _starts(self, member: int) -> tuple[Array, Array]:
        """The first base of each codon, and how many it has."""
        sizes = np.bincount(_codon_numbers(self._places[member]))
        return np.cumsum(sizes) - sizes, sizes

    def _translation(self, member: int) -> str:
        encoded, (starts, sizes) = self._family.encoded, self._starts(member)
        codons = codons_around(encoded.plain_index()[encoded[member]])[starts + (sizes > 1)]
        acids = np.array([*self._family.genetic_code, "X"])[codons]
        return "".join(np.where(sizes == 3, acids, "X").tolist())

    def _warn(self) -> None:
        source, ragged, stopped = self.proteins.source, [], []
        for row, member in sorted((row, k) for k, row in enumerate(self._family.rows)):
            name, (starts, sizes) = self.proteins.names[row], self._starts(member)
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
            if "*" in self.proteins.rows[row][:-1]:
                stopped.append(name)
        if ragged:
            log.warning(
                "%s: the last bases of %s are kept as a partial codon", source, listed(ragged)
            )
        if stopped:
            log.warning(
                "%s: a stop codon lies inside %s; check --genetic-code", source, listed(stopped)
            )

    def _spelled(self, codon_columns: Placement, tree: GuideTree | None) -> Alignment:
        placement = without_empty_columns(  # a broken codon may have columns to itself
            {
                member: 3 * codon_columns[member][_codon_numbers(places)] + places
                for member, places in self._places.items()
            }
        )
        aligned = self._family.alignment(placement, placement_width(placement))
        return Alignment(aligned.names, aligned.rows, aligned.source, tree)

    def as_proteins_are(self, proteins: Alignment) -> Alignment:
        """The DNA, aligned as its translations are."""
        rows = enumerate(self._family.rows)
        return self._spelled(
            {k: residue_columns(proteins.rows[row]) for k, row in rows}, proteins.tree
        )

    def as_bases_are(self) -> Alignment:
        """Each codon goes whole to where its middle base was."""
        numbers, wanted = _codon_numbers(self._column_places), {}
        room = np.zeros(numbers[-1] + 1, np.int64)
        for member, columns in self._placement.items():
            starts, sizes = self._starts(member)
            wanted[member] = numbers[columns[starts + (sizes == 3)]]
            np.maximum(room, np.bincount(wanted[member], minlength=len(room)), out=room)
        # Where two codons of a row want one place, the later gets a new column.
        firsts = np.cumsum(room) - room
        placed = {
            member: firsts[own] + np.arange(len(own)) - np.searchsorted(own, own)
            for member, own in wanted.items()
        }
        return self._spelled(placed, self._tree)
