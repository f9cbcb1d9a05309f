"""Running a search: its objective, its limits and its trace."""

import contextlib
import itertools
import time as clock
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from pmsa.core.errors import PmsaError, check_choice, check_integer, check_number, log
from pmsa.core.sequences import Alignment, Placement
from pmsa.core.settings import OBJECTIVES, Method
from pmsa.core.workers import OutOfTime, deadline, started
from pmsa.ensemble.strategies import Candidate, SearchContext
from pmsa.evaluate.accuracy import AccuracyObjective
from pmsa.evaluate.objective import Objective
from pmsa.evaluate.reference import Judge
from pmsa.model.aligner import FittedAligner
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.profile import placement_width
from pmsa.scoring.settings import Scores

Goal = str | Callable[[Alignment], float]  # one of OBJECTIVES, or the user's own
Strategy = Callable[[SearchContext, Candidate], Iterator[Candidate]]


class Step(NamedTuple):
    round: int
    seconds: float
    objective: int | float


@dataclass(frozen=True)
class SearchResult:
    alignment: Alignment
    objective: int | float
    trace: tuple[Step, ...]  # the start, each improvement, and the end
    interrupted: bool  # by Ctrl-C
    true_sp: tuple[float, ...] | None = None  # at each step of the trace, with a reference
    upper_bound: int | float | None = None  # on the sum of pairs of any alignment


class Limit:
    """When a search stops: after `time` seconds or after `rounds`. With neither, it runs on."""

    def __init__(self, time: float | None, rounds: int | None) -> None:
        if time is not None and rounds is not None:
            raise PmsaError("give either --time or --rounds, not both")
        if rounds is not None:
            check_integer("rounds", rounds, 0, 1e18)
        if time is not None:
            check_number("time", time, 0)
        self.rounds, self.began = rounds, started.get() or clock.monotonic()
        self.deadline = None if time is None else self.began + time


def settings_for(goal: Goal, scores: Scores, method: Method) -> tuple[Scores, Method]:
    """The scores and method to use for an objective.

    The objective "accuracy" needs the fitted models, so it drops custom scores and replaces the
    classic mode by "auto".
    """
    if not callable(goal):
        check_choice("objective", goal, OBJECTIVES)
    if goal != "accuracy":
        return scores, method
    if scores.are_custom:
        log.warning("the objective accuracy comes from fitted models, not from the scoring flags")
    mode = "auto" if method.mode == "classic" else method.mode
    return Scores(scores.type), replace(method, mode=mode)


class Search:
    """A search in progress. Iteration runs it, and gives the best candidate after each round."""

    def __init__(
        self, aligner: Aligner, strategy: Strategy, start: Placement, goal: Goal, seed: int
    ) -> None:
        self._aligner, self._strategy, self._start, self._seed = (
            aligner.with_path_cache(),
            strategy,
            start,
            seed,
        )
        self._user_objective = goal if callable(goal) else None
        self._builtin: Any
        if goal == "accuracy" and isinstance(aligner, FittedAligner):
            self._builtin = AccuracyObjective(aligner)
        else:
            self._builtin = Objective(aligner.family)

    def alignment(self, placement: Placement) -> Alignment:
        return self._aligner.family.alignment(placement, placement_width(placement))

    def _evaluate(self, placement: Placement) -> float:
        if self._user_objective is None:
            return self._builtin.total(placement)
        check_number("the objective", value := self._user_objective(self.alignment(placement)))
        return value

    def plain(self, candidate: Candidate) -> int | float:
        """A candidate's objective in the user's units, not in the internal integers."""
        return (
            candidate.value if self._user_objective else self._builtin.plain(int(candidate.value))
        )

    def __iter__(self) -> Iterator[Candidate]:
        yield (best := Candidate(self._evaluate(self._start), self._start))
        if len(self._aligner.family) > 1:
            context = SearchContext(self._aligner, self._builtin, self._evaluate, self._seed)
            for candidate in self._strategy(context, best):
                yield (best := candidate if candidate.value > best.value else best)

    def run(self, limit: Limit, judge: Judge | None) -> SearchResult:
        """Search until the limit or Ctrl-C, and record each improvement.

        The `judge` scores the recorded steps against a reference. It never affects the search.
        """
        trace: list[Step] = []
        true_sp: list[float] = []

        def record(number: int, candidate: Candidate) -> None:
            trace.append(Step(number, clock.monotonic() - limit.began, self.plain(candidate)))
            true_sp.extend([judge(self.alignment(candidate.placement)).sp] if judge else [])

        candidates = iter(self)
        record(number := 0, best := next(candidates))
        with deadline(limit.deadline) as interrupted, contextlib.suppress(OutOfTime):
            for number, candidate in enumerate(itertools.islice(candidates, limit.rounds), 1):
                if candidate is not best:
                    record(number, best := candidate)
        record(number, best)
        found = self.alignment(best.placement), self.plain(best), tuple(trace)
        return SearchResult(*found, interrupted.is_set(), tuple(true_sp) if judge else None)
