"""`pmsa.align`: the checks of the rows, the `pipeline`, and codons."""

from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import NamedTuple

from pmsa.aligning.genes.codon_grids import with_stops_handled
from pmsa.aligning.genes.codons import Codons, grid_width
from pmsa.aligning.genes.genetic_codes import amino_acids_of, announced_code, code_by_stops
from pmsa.aligning.pipeline import run_pipeline
from pmsa.aligning.rows.inspection import oriented_family, warn_of_unrelated
from pmsa.aligning.rows.orientation import Change
from pmsa.aligning.rows.strands import require_nucleotides
from pmsa.core.errors import PmsaError, log, warnings_copied
from pmsa.core.files import FilePath
from pmsa.core.machine import memory_reserved
from pmsa.core.sequences import Alignment, Sequences, SparseAlignment
from pmsa.core.settings import Method, Resources, RowSettings
from pmsa.core.trees import GuideTree
from pmsa.core.workers import Workers
from pmsa.io.reading import Source, load_unaligned
from pmsa.pairwise.paths.choosers import Chooser
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.family import Family, gather_family
from pmsa.progressive.plan import peak_bytes, plan_for
from pmsa.progressive.profile import placement_width
from pmsa.runtime.backends import compile_common


class Aligned(NamedTuple):
    written: Alignment  # it may be sparse, and then only suits being written row by row
    family: Family
    aligner: Aligner | None = None  # with its posteriors, if they were asked for
    unmasked: Alignment | None = None  # under --codon, before any stop was masked
    changes: Mapping[int, Change] = MappingProxyType({})  # of the rows that were turned or rotated

    @property
    def alignment(self) -> Alignment:
        written = self.written
        return written.spelled_out() if isinstance(written, SparseAlignment) else written


def align_family(
    family: Family,
    method: Method,
    workers: Workers,
    chooser: Chooser | None = None,
    warns: bool = False,
    keeps_posteriors: bool = False,
) -> Aligned:
    """All the steps, once other threads have left room for them."""
    # Twice the estimate, for the working space that threads keep from one family to the next.
    with memory_reserved(2 * peak_bytes(plan_for(family, method), *family.shape)):
        aligner, rows = run_pipeline(family, method, workers, chooser, warns=warns)
        tree = aligner.tree
        kept = aligner if keeps_posteriors else None
        del aligner
        placement = rows()
        return Aligned(
            family.sparse_alignment(placement, placement_width(placement), tree), family, kept
        )


def _align_codons(
    genes: Family, scores: Scores, method: Method, settings: RowSettings, workers: Workers
) -> Aligned:
    """Align the bases, which shows their reading frames, and then make their codons whole."""
    number = settings.genetic_code or code_by_stops(genes)
    chooser = _chooser(settings)
    genes = replace(genes, genetic_code=amino_acids_of(number), are_genes=True)
    # The classic mode and the user's own scores apply to the amino acids.
    by_proteins = method.mode == "classic" or scores.are_custom
    if by_proteins and method.language_model:
        raise PmsaError("--language-model cannot go with --mode classic or with scoring flags")
    for_bases = Method(seed=method.seed, compact=method.compact) if by_proteins else method
    guiding = align_family(genes, for_bases, workers, chooser).alignment
    codons = Codons(genes, genes.placement_in(guiding.rows), {})
    if by_proteins:
        proteins = gather_family(codons.proteins, replace(scores, type="protein"))
        guiding = align_family(proteins, method, workers, chooser, warns=True).alignment
        placement = codons.as_proteins_are(guiding)
    else:
        warn_of_unrelated(gather_family(codons.proteins, Scores("protein")), None)
        placement = codons.as_bases_are()
    grid = replace(genes.alignment(placement, grid_width(placement)), tree=guiding.tree)
    if not settings.genetic_code:
        genes = replace(genes, genetic_code=amino_acids_of(announced_code(grid, number)))
    handled = with_stops_handled(grid, genes.genetic_code, settings.stops)
    return Aligned(handled, genes, unmasked=grid)


def _chooser(settings: RowSettings) -> Chooser | None:
    return None if settings.ties is None else Chooser(settings.ties)


def align_rows(
    sequences: Sequences,
    scores: Scores,
    method: Method,
    settings: RowSettings,
    workers: Workers,
    keeps_posteriors: bool = False,
) -> Aligned:
    """Check the rows, and align them in the input's order.

    Under --codon, every codon has three columns, even where one of them is empty.
    """
    if method.mode == "accurate" and scores.are_custom:
        log.warning("the accurate mode matches by its fitted model, not by the scoring flags")
    if settings.codon:
        scores = replace(scores, type=require_nucleotides(sequences, scores.type, "--codon"))
    if method.mode != "classic" and not scores.are_custom:
        compile_common()  # before the checks of the input, which need some of those kernels
    family, changes = oriented_family(sequences, scores, method, settings, workers)
    if settings.codon:
        aligned = _align_codons(family, scores, method, settings, workers)
    else:
        chooser = _chooser(settings)
        aligned = align_family(family, method, workers, chooser, True, keeps_posteriors)
    return aligned._replace(changes=changes)


def presented(alignment: Alignment, settings: RowSettings) -> Alignment:
    """The alignment as the user gets it: in the order asked for, and with no empty column."""
    if settings.order == "tree" and alignment.tree:
        alignment = alignment.take_rows(alignment.tree.leaf_order())
    return alignment.without_empty_columns() if settings.codon else alignment


def align(
    sequences: Source,
    *,
    order: str = "input",
    codon: bool = False,
    genetic_code: int | None = None,
    stops: str = "keep",
    adjust_direction: bool = False,
    as_given: bool = False,
    ties: str | None = None,
    compact: bool = False,
    type: str | None = None,
    matrix: FilePath | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    end_gaps: str | None = None,
    seed: int = 0,
    threads: int | None = None,
    max_memory: int | str | None = None,
    mode: str = "auto",
    guide: str | None = None,
    tree: GuideTree | FilePath | None = None,
    weights: str = "tree",
    language_model: FilePath | None = None,
) -> Alignment:
    """Align a family of sequences.

    Parameters
    ----------
    sequences
        A path, an open file, strings, a mapping of names to strings, or Biopython records.
    order
        Of the rows: as in the "input", or as in the guide "tree".
    codon, genetic_code
        Keep the codons of coding DNA whole, and read them under this table of NCBI's. By default
        the table is found.
    stops
        With `codon`: "keep" stop codons, or "mask" them and fill broken codons with N.
    adjust_direction
        Turn a row on weaker signs that it is on the other strand, and in the classic mode too.
    as_given
        Turn and rotate nothing. By default, outside the classic mode, a row that is clearly on the
        other strand is reverse-complemented, and a circle is rotated to the others' start.
    ties
        "uniform", "coin" or "first", as in `sample`. By default uniform; in the fast mode, first.
    compact
        Stack what cannot be aligned, in as few columns as it needs, as MAFFT does.
    type
        "protein", "dna" or "rna". By default it is detected.
    matrix, match, mismatch
        A substitution matrix, by name or file; or the scores of equal and of different letters.
    gap_open, gap_extend, end_gaps
        A gap of k residues costs gap_open + k * gap_extend. At an end that is "charged",
        "reduced" to half, or "free". The defaults suit the type.
    seed
        Fixes every random choice.
    threads, max_memory
        Limits, such as 4 and "2G". By default, all that the machine allows.
    mode
        "classic", "fast", "accurate", or "auto" for the best that is affordable.
    guide, tree
        How to build the guide tree ("nj", "rnj", "upgma" or "single"), or your own tree.
    weights
        Close relatives share their weight by the "tree", or all rows are "equal".
    language_model
        For proteins: a protein language model, by its name on Hugging Face's hub or as a folder.

    Returns
    -------
    Alignment
        With the names, letters and case of the input, the guide `tree`, and any `notices`.

    Examples
    --------
    >>> pmsa.align({"a": "MKTAYIAKQR", "b": "MKTAYAKQR", "c": "MKAYIAKQR"}).rows
    ('MKTAYIAKQR', 'MKTAY-AKQR', 'MK-AYIAKQR')
    """
    scores = Scores(type, matrix, match, mismatch, gap_open, gap_extend, end_gaps)
    method = Method(mode, guide, tree, seed, weights, compact, language_model)
    resources = Resources(threads, max_memory)
    settings = RowSettings(order, codon, genetic_code, adjust_direction, ties, stops, as_given)
    with resources.capped(), warnings_copied() as notices:
        given = load_unaligned(sequences)
        aligned = align_rows(given, scores, method, settings, resources.workers).alignment
        return replace(presented(aligned, settings), notices=tuple(notices))
