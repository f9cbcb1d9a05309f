"""`pmsa.align`: the whole method, in the order of its steps.

    1. Plan         Choose a mode that fits the input.              progressive/plan.py
    2. Guide tree   Compare the rows, and join the closest first.   progressive/guide.py
    3. Model        Estimate the family's rates, and its evidence.  model/estimation.py, evidence/
    4. Consistency  Compute the posteriors of some pairs of rows.   consistency/
    5. Merges       Align profiles up the tree.                     progressive/aligner.py
                    The model scores their columns and gaps.        model/merge_scores.py
                    The family's rates adjust those prices.         model/family.py
    6. Indel sites  Let rows that share an indel agree on it.       model/indel_sites.py

The classic mode has only steps 1, 2 and 5, and scores columns by the sum of pairs. A large family
takes these steps with only its contigs, as bands/contigs.py explains.
"""

import functools
import os
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pmsa.bands.contigs import Contigs
from pmsa.bands.merges import Anchored, QuickAligner
from pmsa.checks.relatives import inspected_family, warn_of_unrelated
from pmsa.checks.strands import require_nucleotides, with_direction_adjusted
from pmsa.compiling.backends import compile_common
from pmsa.consistency.scores import build_consistency
from pmsa.constants import (
    FEW_RESIDUES,
    FEWEST_FOR_CONTIGS,
    FEWEST_FOR_PASSES,
    LONGEST_TRANSLATED,
    RESIDUES_FOR_CONTIGS,
)
from pmsa.core.errors import PmsaError, log, warnings_copied
from pmsa.core.files import FilePath
from pmsa.core.forks import fork_barrier
from pmsa.core.machine import memory_reserved
from pmsa.core.sequences import Alignment, Placement, Sequences
from pmsa.core.settings import Method, Resources, RowSettings
from pmsa.core.tree import GuideTree
from pmsa.core.workers import SERIAL, Workers, derive_seed
from pmsa.evidence.network import Fitted, shipped
from pmsa.genes.codons import Codons, amino_acids_of, grid_width
from pmsa.genes.frames import with_genes_read
from pmsa.genes.grids import with_stops_handled
from pmsa.guide.linkage import in_substitutions, with_closer_pairs
from pmsa.guide.weights import sequence_weights
from pmsa.io.reading import Source, load_unaligned
from pmsa.model.aligner import FittedAligner, fitted_aligner
from pmsa.model.deep import after_further_passes, is_deep, is_full_length, reestimated
from pmsa.model.estimation import estimate_model
from pmsa.model.indel_sites import with_indels_settled
from pmsa.paths.choosers import UNIFORM, Chooser
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.family import Family, gather_family
from pmsa.progressive.guide import Guide, build_guide
from pmsa.progressive.plan import needed_set, peak_bytes, plan_for
from pmsa.progressive.profile import Rows
from pmsa.progressive.sum_of_pairs import SumOfPairs
from pmsa.scoring.settings import Scores


def fitted_for(family: Family, method: Method, mode: str) -> Fitted:
    if method.language_model is None:
        return shipped()
    from pmsa.evidence.language import with_language_model

    return with_language_model(os.fspath(method.language_model), family, mode)


def prepare(
    family: Family,
    method: Method,
    workers: Workers = SERIAL,
    chooser: Chooser | None = None,
    *,
    with_consistency: bool = True,
    warns: bool = False,
    guide: Guide | None = None,
    fitted: Fitted | None = None,
    longest_gene: float = LONGEST_TRANSLATED,
    trial: Placement | None = None,
) -> Aligner:
    """Steps 1 to 4: all that the merges need. `fitted` stands in for the shipped models."""
    plan = plan_for(family, method)
    fitted = fitted or fitted_for(family, method, plan.mode)
    if plan.mode != "classic" and not family.has_custom_scores:
        compile_common()
        if family.type != "protein":
            family = with_genes_read(family, longest_gene)
    workers = workers if len(family.encoded.codes) > FEW_RESIDUES else SERIAL
    # Among many close relatives, random ties would put one indel at different places in a repeat.
    chooser = chooser or (Chooser("first") if plan.mode == "fast" else UNIFORM)

    tree, linkage, _ = guide or build_guide(family, plan, method, workers)
    if warns:
        warn_of_unrelated(family, linkage.evidence if linkage else None)
    weights = sequence_weights(tree) if method.weights == "tree" else np.ones(len(tree), np.int64)
    if plan.mode == "classic":
        return Aligner(family, tree, weights, SumOfPairs(family.scoring), chooser)
    if plan.mode == "fast" and family.has_custom_scores:
        scorer = Anchored(SumOfPairs(family.scoring), family.encoded)
        return QuickAligner(family, tree, weights, scorer, chooser)

    timed = tree if linkage else in_substitutions(tree, family.encoded, workers)
    hits = linkage.matrix if linkage else None
    model, consistency = estimate_model(family, timed, weights, fitted, trial, hits), None
    log.debug("%s: %s", family.sequences.source, model)
    model = replace(model, is_compact=method.compact)

    if with_consistency and plan.size.representatives:
        size = needed_set(plan.size, timed.lengths.sum() * model.rates.indel_rate)
        consistency, closer = build_consistency(
            family, tree, weights, linkage, size, model.evidence, model.pair_rates, workers
        )
        timed = with_closer_pairs(timed, closer)
    return replace(fitted_aligner(family, timed, weights, model, chooser, consistency), tree=tree)


class Merged(NamedTuple):
    aligner: Aligner  # of the last pass
    # Writes out the rows. It holds no posteriors, so a caller that drops the aligner first never
    # has both them and the rows, the two largest things in a run.
    rows: Callable[[], Rows]


def merge_all(aligner: Aligner, method: Method, workers: Workers = SERIAL) -> Merged:
    """Steps 5 and 6. A deep family is merged several times, unless the user chose its tree."""
    family, seed = aligner.family, derive_seed(method.seed, 0)
    profile = aligner.run(seed, workers)
    if not isinstance(aligner, FittedAligner):
        return Merged(aligner, lambda: Rows(profile.rows(), profile.width))
    may_change_tree = aligner.consistency and method.tree is None and method.guide is None
    if may_change_tree and len(family.distinct) >= FEWEST_FOR_PASSES and is_deep(aligner, profile):
        if not is_full_length(family).all():
            return _fragments_last(aligner, method, workers)
        aligner = after_further_passes(aligner, profile, seed, workers)
        profile = aligner.run(seed, workers)
    tree, model = aligner.ancestry.tree, aligner.ancestry.model
    return Merged(aligner, functools.partial(with_indels_settled, family, tree, profile, model))


def _fragments_last(aligner: FittedAligner, method: Method, workers: Workers) -> Merged:
    """Align the full-length rows of a deep family, and then add the fragments.

    In such a family a fragment's best hit is often a chance one, which would spoil the tree.
    """
    with fork_barrier:  # few runs need these, so start-up does not pay for them
        from pmsa.placement.extending import extended
        from pmsa.placement.target import Target

    family, seed = aligner.family, derive_seed(method.seed, 0)
    members = np.array(family.distinct)[is_full_length(family)].tolist()
    own = prepare(family.take(members), method, workers, aligner.chooser)
    rows, width = merge_all(own, method, workers).rows()
    old = {members[k]: columns for k, columns in rows}
    target = Target(aligner.scoring_with(consistency=None), old, width, seed)
    pieces = [member for member in range(len(family)) if member not in old]
    codes = [family.encoded[member] for member in pieces]
    columns, old_columns, _ = extended(
        target, codes, [one.slots for one in workers.run(target.place, codes)]
    )
    placement = {member: old_columns[own] for member, own in old.items()} | dict(
        zip(pieces, columns, strict=True)
    )
    return Merged(reestimated(aligner, placement, seed), lambda: Rows.of(placement))


class Aligned(NamedTuple):
    alignment: Alignment
    family: Family
    aligner: Aligner | None = None  # with its posteriors, if they were asked for
    unmasked: Alignment | None = None  # under --codon, before any stop was masked


def contigs_of(family: Family, method: Method) -> Contigs | None:
    """A large family's contigs, unless the user has asked for something that needs every row."""
    lengths = family.shape[0]
    is_large = len(lengths) >= FEWEST_FOR_CONTIGS or lengths.sum() >= RESIDUES_FOR_CONTIGS
    has_own_tree = method.tree is not None or method.guide or method.weights != "tree"
    is_free = method.mode in ("auto", "fast") and not has_own_tree and not family.has_custom_scores
    return Contigs(family) if is_large and is_free else None


def align_family(
    family: Family,
    method: Method,
    workers: Workers,
    chooser: Chooser | None = None,
    warns: bool = False,
    keeps_posteriors: bool = False,
    may_be_sparse: bool = False,
) -> Aligned:
    """All the steps, once other threads have left room for them."""
    # Twice the estimate, for the working space that threads keep from one family to the next.
    with memory_reserved(2 * peak_bytes(plan_for(family, method), *family.shape)):
        contigs = contigs_of(family, method)
        merged = contigs.family if contigs else family
        aligner, rows = merge_all(
            prepare(merged, method, workers, chooser, warns=warns), method, workers
        )
        tree, kept = aligner.tree, aligner if keeps_posteriors and not contigs else None
        del aligner
        found, tree = (contigs.rows(rows()), contigs.tree(tree)) if contigs else (rows(), tree)
        return Aligned(family.alignment(*found, tree, may_be_sparse), family, kept)


def _align_codons(
    genes: Family, scores: Scores, method: Method, settings: RowSettings, workers: Workers
) -> Aligned:
    """Align the bases, which shows their reading frames, and then make their codons whole."""
    code, chooser = amino_acids_of(settings.genetic_code), _chooser(settings)
    genes = replace(genes, genetic_code=code, are_genes=True)
    # The classic mode and the user's own scores apply to the amino acids.
    by_proteins = method.mode == "classic" or scores.are_custom
    if by_proteins and method.language_model:
        raise PmsaError("--language-model cannot go with --mode classic or with scoring flags")
    guiding, *_ = align_family(
        genes,
        Method(seed=method.seed, compact=method.compact) if by_proteins else method,
        workers,
        chooser,
    )
    codons = Codons(genes, genes.placement_in(guiding.rows), {})
    if by_proteins:
        proteins = gather_family(codons.proteins, replace(scores, type="protein"))
        guiding, *_ = align_family(proteins, method, workers, chooser, warns=True)
        placement = codons.as_proteins_are(guiding)
    else:
        warn_of_unrelated(gather_family(codons.proteins, Scores("protein")), None)
        placement = codons.as_bases_are()
    grid = replace(genes.alignment(placement, grid_width(placement)), tree=guiding.tree)
    return Aligned(with_stops_handled(grid, code, settings.stops), genes, unmasked=grid)


def _chooser(settings: RowSettings) -> Chooser | None:
    return None if settings.ties is None else Chooser(settings.ties)


def align_rows(
    sequences: Sequences,
    scores: Scores,
    method: Method,
    settings: RowSettings,
    workers: Workers,
    keeps_posteriors: bool = False,
    may_be_sparse: bool = False,
) -> Aligned:
    """Check the rows, and align them in the input's order.

    Under --codon, every codon has three columns, even where one of them is empty.
    """
    if method.mode == "accurate" and scores.are_custom:
        log.warning("the accurate mode matches by its fitted model, not by the scoring flags")
    if settings.adjust_direction or settings.codon:
        flag = "--codon" if settings.codon else "--adjust-direction"
        scores = replace(scores, type=require_nucleotides(sequences, scores.type, flag))
    if settings.adjust_direction:
        sequences = with_direction_adjusted(sequences)
    if method.mode != "classic" and not scores.are_custom:
        compile_common()  # before the checks of the input, which need some of those kernels
    if settings.codon:
        genes = inspected_family(sequences, Scores(scores.type))
        return _align_codons(genes, scores, method, settings, workers)
    family = inspected_family(sequences, scores)
    return align_family(
        family, method, workers, _chooser(settings), True, keeps_posteriors, may_be_sparse
    )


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
    genetic_code: int = 1,
    stops: str = "keep",
    adjust_direction: bool = False,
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
        Keep the codons of coding DNA whole, and read them under this table of NCBI's.
    stops
        With `codon`: "keep" stop codons, or "mask" them and fill broken codons with N.
    adjust_direction
        Reverse-complement the rows that run against the majority.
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
    method, resources = (
        Method(mode, guide, tree, seed, weights, compact, language_model),
        Resources(threads, max_memory),
    )
    settings = RowSettings(order, codon, genetic_code, adjust_direction, ties, stops)
    with resources.capped(), warnings_copied() as notices:
        given = load_unaligned(sequences)
        aligned = align_rows(given, scores, method, settings, resources.workers).alignment
        return replace(presented(aligned, settings), notices=tuple(notices))
