"""`pmsa.refine`: a search that starts from anyone's alignment."""

import functools
import itertools
import logging
import random
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pmsa.aligning.pipeline import run_pipeline
from pmsa.aligning.rows.inspection import inspected_family
from pmsa.core.errors import PmsaError, log, warnings_copied
from pmsa.core.files import FilePath
from pmsa.core.sequences import GAP_BYTE, Alignment, Placement
from pmsa.core.settings import Method, Resources
from pmsa.ensemble.mending import with_sure_pairs
from pmsa.ensemble.moves import Moves, Part, Strategy
from pmsa.ensemble.objectives import Goal, Objectives, scored_for, settled_goal
from pmsa.ensemble.search_loop import Limit, SearchResult, run_search
from pmsa.ensemble.strategies import by_objective, chosen_strategy
from pmsa.io.reading import Source, load_alignment, warn_of_lost_annotation
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.profile import placement_width, without_empty_columns
from pmsa.tools.confidence import rate
from pmsa.tools.objective import likelihood_of
from pmsa.tools.score import Judge

DEFAULT_ROUNDS = 20


def _mending(mended: Callable[[], Placement], moves: Moves, start: Part) -> Iterator[Part]:
    """The default strategy, of one round."""
    yield Part(moves, mended())


def _resplitting(fresh: Placement, moves: Moves, start: Part) -> Iterator[Part]:
    """For the sum of pairs and the user's own objective.

    The first round tries `fresh`, pmsa's own alignment of the sequences. Each later one splits the
    best alignment at a branch of the guide tree, and realigns the two sides.
    """
    own = moves.using(weights="equal")
    dice = random.Random(moves.seed)
    best = start
    other = Part(moves, fresh)
    nodes = moves.tree.children.ravel()[:-1].tolist()
    for node in itertools.cycle(dice.sample(nodes, len(nodes))):
        yield other
        best = max(best, other, key=by_objective)
        other = own.merge(*own.split(best, node), dice.getrandbits(63))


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
    strategy: str | Strategy | None = None,
    objective: Goal | None = None,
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
    """Change what is surely wrong in an alignment from any program. The objective never falls.

    Parameters
    ----------
    alignment
        As `read` takes it.
    time, rounds
        Stop after this many seconds or, reproducibly, this many rounds (20 by default).
    strategy
        Search from the alignment with this strategy of `search`, or with your own.
    objective
        "accuracy" for the accurate mode's own score, "likelihood", "sum-of-pairs", or
        `objective(alignment)`. By default the first; with scores of your own, the sum of pairs.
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
    method = Method(seed=seed, language_model=language_model)
    if objective is None and not scores.are_custom:
        objective = "likelihood" if strategy == "consensus" else "accuracy"
    objective = settled_goal(objective, scores, method)
    chosen = None if strategy is None else chosen_strategy(strategy)
    if language_model and objective == "sum-of-pairs":
        raise PmsaError(
            "--language-model has no part in the sum of pairs; give another --objective"
        )
    resources = Resources(threads, max_memory)
    with resources.capped(), warnings_copied() as notices:
        given = load_alignment(alignment)
        warn_of_lost_annotation(given)
        family = inspected_family(given.ungapped(), scores)
        judge = None if reference is None else Judge(load_alignment(reference), family.sequences)
        family = scored_for(objective, family, method)
        workers = resources.workers
        aligner, rows = run_pipeline(family, method, workers)
        start = without_empty_columns(family.placement_in(given.rows))
        objectives = Objectives(aligner, objective, lambda: likelihood_of(family, workers))

        def mended() -> Placement:
            fresh = rows()
            own = family.alignment(fresh, placement_width(fresh))
            rated = rate(own, family.type, workers, aligner, language_model)
            return with_sure_pairs(aligner, start, fresh, rated.residues[family.rows])

        if not chosen and objective in ("accuracy", "likelihood"):
            chosen = functools.partial(_mending, mended)
        chosen = chosen or functools.partial(_resplitting, rows())
        result = run_search(objectives, chosen, start, seed, workers, limit, judge)
        if log.isEnabledFor(logging.INFO):
            _report_changes(given, result.alignment)
        return replace(result, alignment=replace(result.alignment, notices=tuple(notices)))
