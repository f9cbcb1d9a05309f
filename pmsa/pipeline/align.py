"""`pmsa.align`."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from pmsa.compiling.backends import compile_common
from pmsa.core.errors import log, warnings_copied
from pmsa.core.files import FilePath
from pmsa.core.forks import fork_barrier
from pmsa.core.machine import memory_reserved
from pmsa.core.sequences import Alignment, Sequences
from pmsa.core.settings import Method, Resources
from pmsa.core.tree import GuideTree
from pmsa.core.workers import Workers
from pmsa.io.reading import Source, load_unaligned
from pmsa.paths.choosers import Chooser
from pmsa.pipeline.guiding import plan_for
from pmsa.pipeline.handling import Handling
from pmsa.pipeline.inspection import warn_of_unrelated
from pmsa.pipeline.planning import peak_bytes
from pmsa.pipeline.preparing import deferred_alignment, inspected_family, posteriors_of, prepare
from pmsa.pipeline.strands import require_nucleotides, with_direction_adjusted
from pmsa.progressive.family import Family, gather_family
from pmsa.scoring.settings import Scores

if TYPE_CHECKING:
    from pmsa.consistency.scores import ConsistencyScores
    from pmsa.pipeline.confidence import Confidence


class _Aligned(NamedTuple):
    alignment: Alignment
    family: Family
    posteriors: "ConsistencyScores | None" = None  # if they were asked for, and the mode has them
    proteins: Alignment | None = None  # its translation, under --codon


class Results(NamedTuple):
    alignment: Alignment
    proteins: Alignment | None
    confidence: "Confidence | None"


def _in_input_order(
    sequences: Sequences,
    scores: Scores,
    method: Method,
    handling: Handling,
    workers: Workers,
    keeps_posteriors: bool,
) -> _Aligned:
    if method.mode == "accurate" and scores.are_custom:
        log.warning("the accurate mode matches by its fitted model, not by the scoring flags")
    if handling.adjust_direction or handling.codon:
        flag = "--codon" if handling.codon else "--adjust-direction"
        scores = replace(scores, type=require_nucleotides(sequences, scores.type, flag))
    if handling.adjust_direction:
        sequences = with_direction_adjusted(sequences)

    if method.mode != "classic" and not scores.are_custom:
        compile_common()  # before the checks of the input, which need some of those kernels
    chooser = None if handling.ties is None else Chooser(handling.ties)

    def aligned(family: Family, method: Method, warns: bool = True) -> _Aligned:
        # Reserve twice the estimate, to allow for the working space that the threads keep from one
        # family to the next.
        with memory_reserved(2 * peak_bytes(plan_for(family, method), *family.shape)):
            aligner = prepare(family, method, workers, chooser, warns=warns)
            finish = deferred_alignment(aligner, method, workers)
            posteriors = posteriors_of(aligner) if keeps_posteriors else None
            del aligner
            return _Aligned(finish(), family, posteriors)

    if not handling.codon:
        return aligned(inspected_family(sequences, scores), method)
    with fork_barrier:
        from pmsa.pipeline.codon_grids import translated, with_stops_handled
        from pmsa.pipeline.codons import Codons, amino_acids_of, grid_width

    code = amino_acids_of(handling.genetic_code)
    genes = replace(
        inspected_family(sequences, Scores(scores.type)), genetic_code=code, are_genes=True
    )
    # The classic mode and the user's own scores apply to the amino acids. In those cases the bases
    # are aligned first only to find the reading frames.
    by_proteins = method.mode == "classic" or scores.are_custom
    guiding = aligned(genes, Method(seed=method.seed) if by_proteins else method, False).alignment
    codons = Codons(genes, genes.placement_in(guiding.rows), {})
    if by_proteins:
        proteins = gather_family(codons.proteins, replace(scores, type="protein"))
        guiding = aligned(proteins, method).alignment
        placement = codons.as_proteins_are(guiding)
    else:
        warn_of_unrelated(gather_family(codons.proteins, Scores("protein")), None)
        placement = codons.as_bases_are()
    grid = replace(genes.alignment(placement, grid_width(placement)), tree=guiding.tree)
    grid = with_stops_handled(grid, code, handling.stops)
    return _Aligned(grid.without_empty_columns(), genes, None, translated(grid, code))


def align_and_describe(
    sequences: Sequences,
    scores: Scores,
    method: Method,
    handling: Handling,
    workers: Workers,
    rates: bool = False,
) -> Results:
    """The alignment, its translation under --codon, and with `rates` its confidence.

    The confidence reuses the accurate mode's posteriors where it can.
    """
    reuses = rates and method.mode != "fast" and not handling.codon
    alignment, family, posteriors, proteins = _in_input_order(
        sequences, scores, method, handling, workers, reuses
    )
    rated = None
    if rates:
        from pmsa.pipeline.confidence import rate

        if handling.codon:
            family = gather_family(alignment.ungapped(), Scores(scores.type))
        rated = rate(alignment, family, posteriors, workers)
    if handling.order != "tree" or not alignment.tree:
        return Results(alignment, proteins, rated)
    order = alignment.tree.leaf_order()
    return Results(
        alignment.take_rows(order),
        proteins and proteins.take_rows(order),
        rated and replace(rated, residues=rated.residues[order]),
    )


def align_sequences(
    sequences: Sequences, scores: Scores, method: Method, handling: Handling, workers: Workers
) -> Alignment:
    return align_and_describe(sequences, scores, method, handling, workers).alignment


def align(
    sequences: Source,
    *,
    order: str = "input",
    codon: bool = False,
    genetic_code: int = 1,
    stops: str = "keep",
    adjust_direction: bool = False,
    ties: str | None = None,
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
) -> Alignment:
    """Align a family of sequences.

    Parameters
    ----------
    sequences
        A path, an open file, strings, a mapping of names to strings, or Biopython records.
    order
        Of the rows: as in the "input", or as in the guide "tree".
    codon, genetic_code
        Keep the codons of coding DNA whole, and read them under this table of NCBI's.
    stops
        With `codon`: "keep" stop codons, or "mask" them and fill broken codons with N.
    adjust_direction
        Reverse-complement the rows that run against the majority.
    ties
        "uniform", "coin" or "first", as in `sample`. By default uniform; in the fast mode, first.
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
    method, resources = Method(mode, guide, tree, seed, weights), Resources(threads, max_memory)
    handling = Handling(order, codon, genetic_code, adjust_direction, ties, stops)
    with resources.capped(), warnings_copied() as notices:
        given = load_unaligned(sequences)
        aligned = align_sequences(given, scores, method, handling, resources.workers)
        return replace(aligned, notices=tuple(notices))
