"""`pmsa.refine`: a search that starts from anyone's alignment."""

import functools
import itertools
import logging
import random
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pmsa.checks.relatives import inspected_family
from pmsa.constants import CLEAR_GAIN, SURE_ENOUGH
from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError, log, warnings_copied
from pmsa.core.files import FilePath
from pmsa.core.sequences import GAP_BYTE, Alignment, Placement
from pmsa.core.settings import Method, Resources
from pmsa.core.workers import Workers, deadline
from pmsa.ensemble.moves import Moves, Part
from pmsa.ensemble.objectives import Goal, Objectives, settings_for
from pmsa.ensemble.search import Limit, SearchResult, run_search
from pmsa.ensemble.strategies import averaged, by_objective
from pmsa.evaluate.reference import Judge
from pmsa.evaluate.stretches import Stretches
from pmsa.io.reading import Source, load_alignment, warn_of_lost_annotation
from pmsa.model.aligner import FittedAligner
from pmsa.operations.confidence import rate
from pmsa.operations.objective import likelihood_of
from pmsa.operations.pipeline import run_pipeline
from pmsa.progressive.profile import placement_width, without_empty_columns
from pmsa.scoring.settings import Scores

DEFAULT_ROUNDS = 20


class Caution:
    """Takes from a proposal only the stretches that are clearly better.

    Where a fold or a frame shapes the rows, a curator may know more than their letters show. So as
    far as that is believed, a stretch must also be one that pmsa aligns with confidence.
    """

    def __init__(
        self, objectives: Objectives, fresh: Placement, workers: Workers, method: Method
    ) -> None:
        aligner, family = objectives.aligner, objectives.aligner.family
        assert isinstance(aligner, FittedAligner)
        self._objectives = objectives
        self._doubts: dict[int, Array] = {}
        if belief := aligner.ancestry.model.belief:
            rated = rate(
                family.alignment(fresh, placement_width(fresh)),
                family.type,
                workers,
                aligner,
                method.language_model,
            )
            for member, own in fresh.items():
                confidence = rated.residues[family.rows[member], own]
                self._doubts[member] = np.nan_to_num(belief * SURE_ENOUGH - confidence)

    def __call__(self, moves: Moves, old: Part, new: Part) -> Part:
        stretches = Stretches(old._placement, new._placement)
        doubts = np.zeros(placement_width(old._placement) + 1)
        for member, own in self._doubts.items():
            doubts[old._placement[member] + 1] += own
        is_sure = np.diff(np.cumsum(doubts)[stretches.columns[0]]).ravel() <= 0
        if not is_sure.any():
            return old
        gains = self._objectives.gains(stretches, new._fitted or self._objectives.likelihood)
        return Part(moves, stretches.mixed(is_sure & (gains > CLEAR_GAIN)))


def _refining(
    fresh: Placement, goal: Goal, caution: Caution | None, moves: Moves, start: Part
) -> Iterator[Part]:
    """The search strategy of `refine`.

    The first round tries `fresh`, pmsa's own alignment of the sequences. Each later one splits the
    best alignment at a branch of the guide tree, and realigns the two sides. Under the likelihood,
    the later rounds are a search from `fresh`.
    """
    own, dice, best = moves.using(weights="equal"), random.Random(moves.seed), start
    other, nodes = Part(moves, fresh), moves.tree.children.ravel()[:-1].tolist()
    if caution and goal == "likelihood":
        yield (best := caution(moves, start, other))
        for part in averaged(moves, other):
            with deadline(None):
                best = best if part is other else caution(moves, start, part)
            yield best
        return
    if caution:
        other = moves.consensus([other])  # that of one alignment only polishes it
    for node in itertools.cycle(dice.sample(nodes, len(nodes))):
        yield (trial := caution(moves, best, other) if caution else other)
        best = max(best, trial, key=by_objective)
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
        aligner, rows = run_pipeline(family, method, resources.workers)
        start = without_empty_columns(family.placement_in(given.rows))
        objectives = Objectives(
            aligner, objective, lambda: likelihood_of(family, resources.workers)
        )
        fresh, is_cautious = dict(rows().columns), objective in ("accuracy", "likelihood")
        caution = Caution(objectives, fresh, resources.workers, method) if is_cautious else None
        strategy = functools.partial(_refining, fresh, objective, caution)
        result = run_search(objectives, strategy, start, seed, resources.workers, limit, judge)
        if log.isEnabledFor(logging.INFO):
            _report_changes(given, result.alignment)
        return replace(result, alignment=replace(result.alignment, notices=tuple(notices)))
