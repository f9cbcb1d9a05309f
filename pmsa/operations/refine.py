"""`pmsa.refine`: a search that starts from anyone's alignment."""

import functools
import itertools
import logging
import random
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pmsa.checks.relatives import inspected_family
from pmsa.constants import CLEAR_GAIN
from pmsa.core.errors import PmsaError, log, warnings_copied
from pmsa.core.files import FilePath
from pmsa.core.sequences import GAP_BYTE, Alignment, Placement
from pmsa.core.settings import Method, Resources
from pmsa.core.workers import deadline
from pmsa.ensemble.moves import Moves, Part
from pmsa.ensemble.objectives import Goal, Objectives, settings_for
from pmsa.ensemble.search import Limit, SearchResult, run_search
from pmsa.ensemble.strategies import averaged, by_objective
from pmsa.evaluate.reference import Judge
from pmsa.io.reading import Source, load_alignment, warn_of_lost_annotation
from pmsa.operations.align import merge_all, prepare
from pmsa.operations.objective import likelihood_of
from pmsa.progressive.profile import without_empty_columns
from pmsa.scoring.settings import Scores

DEFAULT_ROUNDS = 20


def _proposals(fresh: Part, moves: Moves, start: Part, is_cautious: bool) -> Iterator[Part]:
    """The first round tries `fresh`, pmsa's own alignment of the sequences. Each later one splits
    the best alignment at a branch of the guide tree, and realigns the two sides.

    If it `is_cautious`, only the stretches that are clearly better are taken.
    """
    own, dice, best, other = moves.using(weights="equal"), random.Random(moves.seed), start, fresh
    nodes = moves.tree.children.ravel()[:-1].tolist()
    for node in itertools.cycle(dice.sample(nodes, len(nodes))):
        yield (trial := own.mix(best, other, CLEAR_GAIN) if is_cautious else other)
        best = max(best, trial, key=by_objective)
        other = own.merge(*own.split(best, node), dice.getrandbits(63))


def _refining(fresh: Placement, goal: Goal, moves: Moves, start: Part) -> Iterator[Part]:
    """The search strategy of `refine`."""
    own, first = Part(moves, fresh), None
    if goal != "likelihood":
        yield from _proposals(own, moves, start, is_cautious=goal == "accuracy")
        return
    for part in averaged(moves, own):
        with deadline(None):
            mixed = first if part is own and first else moves.mix(start, part, CLEAR_GAIN)
        yield (first := mixed)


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
    language_model: FilePath | None = None,
) -> SearchResult:
    """Improve an alignment from any program. The objective never falls.

    Parameters
    ----------
    alignment
        As `read` takes it.
    time, rounds
        Stop after this many seconds or, reproducibly, this many rounds (20 by default).
    objective
        "accuracy" for the accurate mode's own score, "likelihood", "sum-of-pairs", or
        `objective(alignment)`. Under the first two, a stretch changes only on clear evidence.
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
    language_model
        For proteins: a protein language model, by its name on Hugging Face's hub or as a folder.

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
    scores, method = settings_for(
        objective, scores, Method("auto", seed=seed, language_model=language_model)
    )
    if language_model and objective == "sum-of-pairs":
        raise PmsaError(
            "--language-model has no part in the sum of pairs; give another --objective"
        )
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
        start = without_empty_columns(family.placement_in(given.rows))
        strategy = functools.partial(_refining, dict(rows().columns), objective)
        objectives = Objectives(
            aligner, objective, lambda: likelihood_of(family, resources.workers)
        )
        result = run_search(objectives, strategy, start, seed, resources.workers, limit, judge)
        if log.isEnabledFor(logging.INFO):
            _report_changes(given, result.alignment)
        return replace(result, alignment=replace(result.alignment, notices=tuple(notices)))
