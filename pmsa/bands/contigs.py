"""Aligning a large family by way of its contigs.

Many rows of a large family fit a close relative without a gap. They can tell nothing about where
gaps belong, so they are laid on that relative to form a *contig*. Only the contigs are aligned, and
each row then takes the columns of its part of one.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pmsa.constants import CONTIG_GROWTH, CONTIG_RUN, CONTIG_SAMPLING, CONTIG_WORDS
from pmsa.core.arrays import Array
from pmsa.core.letters import AMINO_ACIDS, BASES
from pmsa.core.sequences import Sequences
from pmsa.core.tree import GuideTree, add_siblings, relabel
from pmsa.kernels.contigs import END, FIRST, NO_CONTIG, lay_rows
from pmsa.progressive.family import Family, gather_family
from pmsa.progressive.profile import Rows
from pmsa.scoring.settings import Scores


def _laid(family: Family, order: Array) -> tuple[Array, ...]:
    """The letters of all contigs, and then what `lay_rows` returns."""
    encoded, (slots_a_row, contigs_a_slot) = family.encoded, CONTIG_WORDS
    slots = 1 << int(slots_a_row * len(order) + encoded.lengths.max()).bit_length()
    seen = np.full((slots, contigs_a_slot, 2), NO_CONTIG, np.int32)
    residues = int(encoded.lengths[order].sum())
    laid = np.empty(residues + 2 * residues // CONTIG_GROWTH, np.uint8)
    scores = encoded.plain_letters, *CONTIG_RUN[encoded.is_protein]
    rows = encoded.codes, encoded.starts, encoded.plain_index()
    shares = CONTIG_SAMPLING[encoded.is_protein], CONTIG_GROWTH
    return laid, *lay_rows(rows, order, scores, shares, seen, laid)


class Contigs:
    """`family` has a member for each contig, which is named after its longest row."""

    def __init__(self, whole: Family) -> None:
        self._lengths, distinct = whole.encoded.lengths, np.array(whole.distinct)
        order = distinct[np.argsort(-self._lengths[distinct], kind="stable")]
        laid, bounds, found, differing = _laid(whole, order)
        contigs, places = found[whole.duplicate_of].T
        founders = order[np.unique(contigs[order], return_index=True)[1]]

        alphabet = AMINO_ACIDS + "X" if whole.encoded.is_protein else BASES + "N"
        table = alphabet.encode().ljust(256)
        rows = (laid[one[FIRST] : one[END]].tobytes().translate(table).decode() for one in bounds)
        names = (whole.sequences.names[whole.rows[member]] for member in founders)
        sequences = Sequences(tuple(names), tuple(rows), whole.sequences.source)
        own = gather_family(sequences, Scores(whole.type))
        self.family = replace(
            own,
            genetic_code=whole.genetic_code,
            are_genes=whole.are_genes,
            multiplicities=np.bincount(contigs)[own.rows],
        )
        self._founders = founders[own.rows]
        # For each member of the whole family: its contig, where it starts there, and how far from
        # it it is.
        self._contigs = np.argsort(own.rows)[contigs]
        self._starts = places - bounds[contigs, FIRST]
        self._distances = differing[whole.duplicate_of]

    def rows(self, aligned: Rows) -> Rows:
        """The alignment of the whole family, from that of the contigs."""
        order = np.argsort(self._contigs, kind="stable")
        members = np.split(order, np.flatnonzero(np.diff(self._contigs[order])) + 1)
        starts, ends = self._starts.tolist(), (self._starts + self._lengths).tolist()

        def each_row() -> Iterator[tuple[int, Array]]:
            for contig, columns in aligned.columns:
                for member in members[contig].tolist():
                    yield member, columns[starts[member] : ends[member]]

        return Rows(each_row(), aligned.width)

    def tree(self, of_contigs: GuideTree) -> GuideTree:
        """The tree of the whole family. Rows join their contig's longest, the closest first."""
        others = np.setdiff1d(np.arange(len(self._contigs)), self._founders, assume_unique=True)
        others = others[np.argsort(self._distances[others], kind="stable")]
        tree = add_siblings(of_contigs, self._contigs[others].tolist())
        tree.lengths[len(self._founders) : len(tree)] = self._distances[others]
        return relabel(tree, np.r_[self._founders, others])
