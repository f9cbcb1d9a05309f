"""`pmsa.refine`: a search that starts from anyone's alignment."""

import functools
import itertools
import logging
import random
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pmsa.checks.relatives import inspected_family
from pmsa.constants import LEAST_GAIN
from pmsa.core.errors import log, warnings_copied
from pmsa.core.files import FilePath
from pmsa.core.sequences import GAP_BYTE, Alignment, Placement
from pmsa.core.settings import Method, Resources
from pmsa.ensemble.regions import cuts_of
from pmsa.ensemble.search import Goal, Limit, Search, SearchResult, settings_for
from pmsa.ensemble.strategies import Candidate, SearchContext, unweighted
from pmsa.evaluate.accuracy import AccuracyObjective
from pmsa.evaluate.reference import Judge
from pmsa.io.reading import Source, load_alignment, warn_of_lost_annotation
from pmsa.operations.align import merge_all, prepare
from pmsa.progressive.profile import placement_width, without_empty_columns
from pmsa.scoring.settings import Scores

DEFAULT_ROUNDS = 20


def _better_parts(
    context: SearchContext, objective: AccuracyObjective, a: Placement, b: Placement
) -> Placement:
    """Combine two alignments region by region, keeping `a` unless `b` scores clearly higher.

    The regions lie between the cuts (see `cuts_of`) that the two alignments share.
    """
    cuts_a, cuts_b = (
        cuts_of(context.aligner.family.alignment(one, placement_width(one))) for one in (a, b)
    )
    shared = set(cuts_a) & set(cuts_b)
    bounds = [np.flatnonzero([cut in shared for cut in cuts]) for cuts in (cuts_a, cuts_b)]
    score_a, score_b = (
        np.add.reduceat(objective.by_column(one), own[:-1])
        for one, own in zip((a, b), bounds, strict=True)
    )
    takes_b = objective.plain(score_b - score_a) > LEAST_GAIN
    starts = np.r_[0, np.cumsum(np.where(takes_b, np.diff(bounds[1]), np.diff(bounds[0])))]
    mixed = {}
    for member, columns in a.items():
        part = np.searchsorted(bounds[0], columns, "right") - 1
        within = np.where(takes_b[part], b[member] - bounds[1][part], columns - bounds[0][part])
        mixed[member] = (starts[part] + within).astype(np.int32)
    return mixed


def polish(fresh: Placement, context: SearchContext, start: Candidate) -> Iterator[Candidate]:
    """The search strategy of `refine`.

    The first round tries `fresh`, pmsa's own alignment of the sequences. Each later round splits
    the best alignment at a branch of the guide tree and realigns the two sides. Under the accuracy
    objective, only the regions that improve are taken.
    """
    aligner, dice, best = unweighted(context.aligner), random.Random(context.seed), start
    nodes, other = aligner.tree.children.ravel()[:-1].tolist(), fresh
    for node in itertools.cycle(dice.sample(nodes, len(nodes))):
        if isinstance(context.objective, AccuracyObjective):
            other = _better_parts(context, context.objective, best.placement, other)
        yield (trial := Candidate(context.evaluate(other), other))
        best = max(best, trial, key=lambda candidate: candidate.value)
        other = aligner.merge(
            *aligner.split(best.placement, node), dice.getrandbits(63)
        ).placement()


def _columns_of(alignment: Alignment) -> list[bytes]:
    """Each column as the number of the residue that each row has there, or 0."""
    is_residue = alignment.to_array().T != GAP_BYTE
    return [column.tobytes() for column in np.cumsum(is_residue, 0, np.int32) * is_residue]


def _report_changes(given: Alignment, refined: Alignment) -> None:
    before = Alignment(given.names, tuple(map(str.upper, given.rows))).without_empty_columns()
    changed = len(set(_columns_of(before)) - set(_columns_of(refined)))
    has_pairs = sum(map(len, before.ungapped().rows)) > before.width
    kept = Judge(before, refined.ungapped())(refined).sp if has_pairs else 1
    log.info(
        "changed %d of the input's %d columns, and kept %.1f%% of its residue pairs",
        changed,
        before.width,
        100 * kept,
    )


def refine(
    alignment: Source,
    *,
    time: float | None = None,
    rounds: int | None = None,
    objective: Goal = "accuracy",
    reference: Source | None = None,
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
) -> SearchResult:
    """Improve an alignment from any program. The objective never falls.

    Parameters
    ----------
    alignment
        As `read` takes it.
    time, rounds
        Stop after this many seconds or, reproducibly, this many rounds (20 by default).
    objective
        "accuracy" for the accurate mode's own score, "sum-of-pairs", or `objective(alignment)`.
    reference
        Gives the result a `true_sp` for each step of its trace. It never steers the search.
    type
        "protein", "dna" or "rna". By default it is detected.
    matrix, match, mismatch, gap_open, gap_extend, end_gaps
        The scores of the sum of pairs, as in `align`.
    seed
        Fixes every random choice.
    threads, max_memory
        Limits, such as 4 and "2G". By default, all that the machine allows.

    Returns
    -------
    SearchResult
        The best `alignment`, its `objective`, and the `trace` of improvements.

    Examples
    --------
    >>> pmsa.refine(["MKTAYIAKQR", "MKTAYAKQR-", "MKAYIAKQR-"]).alignment.rows
    ('MKTAYIAKQR', 'MKTAY-AKQR', 'MK-AYIAKQR')
    """
    limit = Limit(time, DEFAULT_ROUNDS if time is None and rounds is None else rounds)
    scores = Scores(type, matrix, match, mismatch, gap_open, gap_extend, end_gaps)
    scores, method = settings_for(objective, scores, Method("auto", seed=seed))
    resources = Resources(threads, max_memory)
    with resources.capped(), warnings_copied() as notices:
        warn_of_lost_annotation(given := load_alignment(alignment))
        family = inspected_family(given.ungapped(), scores)
        judge = None if reference is None else Judge(load_alignment(reference), family.sequences)
        if objective == "sum-of-pairs":
            # Custom scores make merges use the sum of pairs, so they optimise the same objective.
            family = replace(family, has_custom_scores=True)
        aligner, rows = merge_all(
            prepare(family, method, resources.workers), method, resources.workers
        )
        start, strategy = (
            without_empty_columns(family.placement_in(given.rows)),
            functools.partial(polish, dict(rows().columns)),
        )
        result = Search(aligner, strategy, start, objective, seed).run(limit, judge)
        if log.isEnabledFor(logging.INFO):
            _report_changes(given, result.alignment)
        return replace(result, alignment=replace(result.alignment, notices=tuple(notices)))
