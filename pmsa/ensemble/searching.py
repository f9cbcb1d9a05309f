"""`pmsa.search`: an anytime search for the alignment with the best objective."""

import contextlib
import itertools
import time as clock
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Unpack

from pmsa.core.errors import PmsaError, check_choice, check_integer, check_number
from pmsa.core.machine import memory_capped
from pmsa.core.options import Keywords, options_from
from pmsa.core.seeds import derive_seed
from pmsa.core.sequences import Alignment
from pmsa.core.workers import OutOfTime, deadline
from pmsa.ensemble.strategies import STRATEGIES, Candidate, Quest
from pmsa.evaluate.objective import Objective
from pmsa.io.reading import Source, load_unaligned
from pmsa.pairwise.choosing import Chooser, Paths
from pmsa.pairwise.graph import Path
from pmsa.progressive.align import inspected_family
from pmsa.progressive.aligner import Aligner, prepare
from pmsa.progressive.profile import Placement, placement_width

DEFAULT_SECONDS = 10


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


class Search:
    """A search in progress. Iteration runs it, and gives the best candidate after each round."""

    def __init__(
        self, aligner: Aligner, strategy: str, objective: Callable[[Alignment], float] | None = None
    ) -> None:
        self._aligner, self._strategy = aligner.remembering(), STRATEGIES[strategy]
        self._builtin, self._own = Objective(aligner.family), objective

    def alignment(self, placement: Placement) -> Alignment:
        return self._aligner.family.alignment(placement, placement_width(placement))

    def _evaluate(self, placement: Placement) -> float:
        if self._own is None:
            return self._builtin.total(placement)
        check_number("the objective", value := self._own(self.alignment(placement)))
        return value

    def plain(self, candidate: Candidate) -> int | float:
        return candidate.value if self._own else self._builtin.plain(int(candidate.value))

    def __iter__(self) -> Iterator[Candidate]:
        options = self._aligner.family.options
        quest = Quest(self._aligner, self._builtin, self._evaluate, options.seed)
        yield (
            best := quest.rated(self._aligner.run(derive_seed(options.seed, 0), options.workers))
        )
        if len(self._aligner.family) > 1:
            for candidate in self._strategy(quest, best):
                yield (best := candidate if candidate.value > best.value else best)


def search(
    sequences: Source,
    *,
    time: float | None = None,
    rounds: int | None = None,
    strategy: str = "anneal",
    objective: Callable[[Alignment], float] | None = None,
    ties: str = "uniform",
    within: float | None = None,
    temperature: float | None = None,
    chooser: Callable[[Paths, int], Path] | None = None,
    **keywords: Unpack[Keywords],
) -> SearchResult:
    """Improve on a progressive alignment for `time` seconds or, reproducibly, for `rounds`.

    Ctrl-C also stops it. `objective(alignment)` replaces the sum of pairs as what is maximised.
    """
    check_choice("strategy", strategy, STRATEGIES)
    if time is not None and rounds is not None:
        raise PmsaError("give either --time or --rounds, not both")
    if rounds is not None:
        check_integer("rounds", rounds, 0, 1e18)
    else:
        check_number("time", time := DEFAULT_SECONDS if time is None else time, 0)
    options, began = options_from({"mode": "classic", **keywords}), clock.monotonic()
    with memory_capped(options.max_memory):
        aligner = prepare(
            inspected_family(load_unaligned(sequences), options),
            Chooser(ties, within, temperature, chooser),
        )
        running = Search(aligner, strategy, objective)
        candidates = iter(running)
        best, number = next(candidates), 0
        trace = [Step(0, clock.monotonic() - began, running.plain(best))]
        with (
            deadline(None if time is None else began + time) as interrupted,
            contextlib.suppress(OutOfTime),
        ):
            for number, candidate in enumerate(itertools.islice(candidates, rounds), 1):
                if candidate is not best:
                    best = candidate
                    trace.append(Step(number, clock.monotonic() - began, running.plain(best)))
        trace.append(Step(number, clock.monotonic() - began, running.plain(best)))
        return SearchResult(
            running.alignment(best.placement),
            running.plain(best),
            tuple(trace),
            interrupted.is_set(),
        )
