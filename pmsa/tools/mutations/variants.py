"""`pmsa.variants`: each row's differences from a reference, with their effects on its proteins."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pmsa.aligning.add import addition_to
from pmsa.aligning.placement.addition import CHUNK_LETTERS
from pmsa.aligning.placement.keep_length import PlacedRow, Placer, in_order, placed_row
from pmsa.aligning.placement.turning import left_out
from pmsa.aligning.rows.inversions import find_inversions
from pmsa.aligning.rows.orientation import Change, Notice
from pmsa.aligning.rows.strands import plain_bases
from pmsa.core.errors import PmsaError, check_choice
from pmsa.core.files import FilePath
from pmsa.core.letters import TYPES, detect_type
from pmsa.core.sequences import GAP, Alignment, Sequences, residue_columns, row_named
from pmsa.core.settings import Method, Resources, RowSettings
from pmsa.core.workers import SERIAL, Workers, tracked
from pmsa.io.chunks import chunks_of
from pmsa.io.decode import Text, read_text
from pmsa.io.gene_annotation import is_genbank, read_coding_sequences
from pmsa.io.reading import Source, load, load_unaligned, parse, text_in
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.profile import slots_of_columns
from pmsa.tools.mutations.differences import Difference, Reference
from pmsa.tools.mutations.effects import Effect, Proteins, change_name


class Variant(NamedTuple):
    """One line of the table: the row has `variant` in place of the letters `reference`.

    `position` counts from 1. It is that of the first of those letters, or for an insertion that of
    the letter before it.
    """

    name: str
    position: int
    reference: str
    variant: str
    kind: str
    gene: str
    protein: str


class Findings(NamedTuple):
    """All that was found in one row."""

    name: str
    change: Change
    differences: list[Difference]
    effects: dict[str, list[Effect]]  # by gene
    lines: list[tuple[int, str, str, str, str, str]]  # a `Variant` each, without the name


@dataclass(frozen=True, eq=False)
class Caller:
    """Finds the variants of rows against one reference. It can be sent to a cluster."""

    reference: Reference
    type: str
    proteins: Proteins
    placer: Placer[PlacedRow] | None = None  # for rows that are not aligned yet

    def suited_to(self, new: Sequences) -> "Caller":
        return replace(self, placer=self.placer and self.placer.suited_to(new))

    def __call__(
        self, chunk: Sequences, workers: Workers = SERIAL
    ) -> tuple[list[Findings], list[tuple[int, str]]]:
        assert self.placer
        placed, notices = self.placer(chunk, workers)
        return [self.findings(row) for row in placed], notices

    def findings(self, placed: PlacedRow) -> Findings:
        differences = self.reference.differences(placed)
        effects = self.proteins.effects(differences)
        names = {
            (gene, cause): effect.name
            for gene, own in effects.items()
            for effect in own
            for cause in effect.causes
        }
        lines = []
        for difference in differences:
            genes = self.proteins.genes_at(difference)
            if difference.kind == "insertion":  # one before a gene can move its start
                genes = [
                    own for own in self.proteins.genes if own in genes or (own, difference) in names
                ]
            meanings = [(gene.name, names.get((gene, difference), "")) for gene in genes]
            for fields in self._fields(difference):
                lines += [fields + meaning for meaning in meanings or self._own(difference)]
        by_name = {gene.name: own for gene, own in effects.items()}
        return Findings(placed.name, placed.change, differences, by_name, lines)

    def _fields(self, difference: Difference) -> list[tuple[int, str, str, str]]:
        start, end, letters, kind = difference
        replaced = self.reference.letters[start:end]
        if self.type == "rna":
            replaced, letters = replaced.replace("T", "U"), letters.replace("T", "U")
        if kind == "replacement":
            return [(start + 1, replaced, "", "deletion"), (end, "", letters, "insertion")]
        return [(start + 1 if replaced else start, replaced, letters, kind)]

    def _own(self, difference: Difference) -> list[tuple[str, str]]:
        """The gene and the protein's change, for a difference that lies in no gene."""
        if self.type != "protein" or difference.kind == "missing":
            return [("", "")]
        return [("", change_name(self.reference.letters, *difference[:3]))]

    def streamed(
        self, chunks: Iterable[Sequences], workers: Workers, source: str
    ) -> Iterator[Findings]:
        notice = Notice()
        for found in tracked(in_order(self, chunks, workers), 0, "sequences"):
            notice.add(found.name, found.change)
            yield found
        notice.give(source)

    def in_alignment(self, alignment: Alignment, row: int) -> Iterator[Findings]:
        """Of every row but the reference, as the alignment pairs them."""
        columns = residue_columns(alignment.rows[row])
        slot_of = slots_of_columns(columns, alignment.width)
        codes = plain_bases(self.reference.letters)
        for number, (name, gapped) in enumerate(alignment):
            if number == row:
                continue
            letters = gapped.replace(GAP, "")
            inverted = (
                [] if self.type == "protein" else find_inversions(plain_bases(letters), codes)
            )
            change = Change(inverted=tuple(inverted))
            slots = left_out(slot_of[residue_columns(gapped)], change.inverted)
            yield self.findings(placed_row(name, letters, slots, len(columns), change))


def _proteins(
    reference: Reference, annotation: Text | None, is_asked_for: bool, genetic_code: int | None
) -> Proteins:
    if annotation is None or (reference.is_protein and not is_asked_for):
        return Proteins([], "")
    if reference.is_protein:
        raise PmsaError(f"{annotation.source}: --genes needs DNA or RNA, and the rows are protein")
    coding = read_coding_sequences(annotation, reference.name, len(reference.letters))
    if is_asked_for and not coding:
        raise PmsaError(f"{annotation.source}: it holds no CDS")
    coding = [cds._replace(genetic_code=genetic_code or cds.genetic_code) for cds in coding]
    proteins = Proteins(coding, reference.letters)
    proteins.check_fit(annotation.source)
    return proteins


def caller_for(
    source: Source,
    row: str | None,
    genes: FilePath | None,
    genetic_code: int | None,
    sequence_type: str | None,
) -> tuple[Caller, Sequences, int]:
    """The caller whose reference is one row of `source`, that file's rows, and the row's number."""
    if sequence_type is not None:
        check_choice("type", sequence_type, TYPES)
    text = text_in(source)
    rows = load(parse(text) if text else source)
    number = 0 if row is None else row_named(rows, row)
    letters = rows.rows[number].replace(GAP, "")
    if not letters:
        raise PmsaError(f"{rows.source}: the reference {rows.names[number]!r} has no residues")
    sequence_type = sequence_type or detect_type(rows, rows.source)
    reference = Reference(rows.names[number], letters, sequence_type == "protein")
    own_genes = text if text and is_genbank(text) else None
    annotation = read_text(genes) if genes else own_genes
    proteins = _proteins(reference, annotation, bool(genes), genetic_code)
    return Caller(reference, sequence_type, proteins), rows, number


def placing(caller: Caller, references: Sequences, row: str | None, as_given: bool) -> Caller:
    """The caller, for rows that must first be placed on its reference."""
    if len(references) > 1 and row is None:
        raise PmsaError(
            f"{references.source}: it has {len(references)} rows; name the reference with --row"
        )
    alone = Alignment((caller.reference.name,), (caller.reference.letters,), references.source)
    settings = RowSettings(as_given=as_given)
    addition = addition_to(alone, alone[:0], Scores(caller.type), Method(), settings, True)
    return replace(caller, placer=replace(addition, is_circle=caller.proteins.is_circle))


def as_aligned(rows: Sequences) -> Alignment:
    if len(rows) < 2 or np.ptp([len(row) for row in rows.rows]):
        raise PmsaError(f"{rows.source}: not an alignment of two or more rows; give --to REFERENCE")
    return Alignment(rows.names, rows.rows, rows.source)


def variants(
    sequences: Source,
    to: Source | None = None,
    *,
    row: str | None = None,
    genes: FilePath | None = None,
    genetic_code: int | None = None,
    as_given: bool = False,
    type: str | None = None,
    threads: int | None = None,
    max_memory: int | str | None = None,
    scheduler: str | None = None,
) -> list[Variant]:
    """List how each row differs from a reference, in the reference's positions.

    Parameters
    ----------
    sequences
        As `read` takes them: genomes, or without `to` an alignment.
    to
        The reference. One in GenBank's format brings its own genes.
    row
        The name of the reference among the rows of `to`, or of the alignment. By default the first.
    genes, genetic_code
        A GFF3 or GenBank file of the reference's genes, and NCBI's table if it names none.
    as_given
        Turn and rotate nothing.
    type
        "protein", "dna" or "rna". By default it is detected.
    threads, max_memory
        Limits, such as 4 and "2G". By default, all that the machine allows.
    scheduler
        With `to`, the address of a Dask cluster to run on.

    Returns
    -------
    list of Variant
        One for each row, change and gene.

    Examples
    --------
    >>> [one.protein for one in pmsa.variants({"b": "MKTGYAKQRQISF"}, to={"a": "MKTAYIAKQRQISF"})]
    ['A4G', 'I6del']
    """
    resources = Resources(threads, max_memory)
    with resources.capped():
        caller, rows, number = caller_for(
            sequences if to is None else to, row, genes, genetic_code, type
        )
        if to is None:
            found = caller.in_alignment(as_aligned(rows), number)
        else:
            new = load_unaligned(sequences)
            detect_type(
                [*([] if type else new), (rows.names[number], caller.reference.letters)], new.source
            )
            workers = replace(resources.workers, scheduler=scheduler)
            chunks = chunks_of(new, CHUNK_LETTERS)
            found = placing(caller, rows, row, as_given).streamed(chunks, workers, new.source)
        return [Variant(one.name, *line) for one in found for line in one.lines]
