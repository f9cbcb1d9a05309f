"""`pmsa.search`: an anytime search for the alignment with the best objective."""

import contextlib
import itertools
import time as clock
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from pmsa.core.errors import PmsaError, check_choice, check_integer, check_number
from pmsa.core.files import FilePath
from pmsa.core.seeds import derive_seed
from pmsa.core.sequences import Alignment, Placement
from pmsa.core.settings import Method, Resources
from pmsa.core.tree import GuideTree
from pmsa.core.workers import SERIAL, OutOfTime, Workers, deadline
from pmsa.ensemble.strategies import STRATEGIES, Candidate, Quest
from pmsa.evaluate.objective import Objective
from pmsa.io.reading import Source, load_unaligned
from pmsa.paths.choosers import Chooser, Paths
from pmsa.paths.graph import Path
from pmsa.pipeline.preparing import inspected_family, prepare
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.profile import placement_width
from pmsa.scoring.settings import Scores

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
        self,
        aligner: Aligner,
        strategy: str,
        seed: int,
        objective: Callable[[Alignment], float] | None = None,
        workers: Workers = SERIAL,
    ) -> None:
        self._seed, self._workers = seed, workers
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
        quest = Quest(self._aligner, self._builtin, self._evaluate, self._seed)
        yield (best := quest.rated(self._aligner.run(derive_seed(self._seed, 0), self._workers)))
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
    mode: str = "classic",
    guide: str | None = None,
    tree: GuideTree | FilePath | None = None,
) -> SearchResult:
    """Improve on a progressive alignment, until a limit or Ctrl-C.

    Parameters
    ----------
    sequences
        A path, an open file, strings, a mapping of names to strings, or Biopython records.
    time, rounds
        Stop after this many seconds (10 by default) or, reproducibly, this many rounds.
    strategy
        "anneal", "beam", "best-of", "subtree" or "tree".
    objective
        `objective(alignment)` replaces the sum of pairs as what is maximised.
    ties
        At a tie, take every path with equal chance ("uniform"), toss a "coin", or take the "first".
    within, temperature
        Also take paths within this score of the optimum, or weigh each by exp(score / temperature).
    chooser
        `chooser(paths, seed)` replaces the random choice at each merge, and returns one of `paths`.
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

    Returns
    -------
    SearchResult
        The best `alignment`, its `objective`, and the `trace` of improvements.

    Examples
    --------
    >>> found = pmsa.search(pmsa.simulate(5, 60, identity=0.6).sequences, rounds=20)
    >>> found.objective >= found.trace[0].objective
    True
    """
    check_choice("strategy", strategy, STRATEGIES)
    if time is not None and rounds is not None:
        raise PmsaError("give either --time or --rounds, not both")
    if rounds is not None:
        check_integer("rounds", rounds, 0, 1e18)
    else:
        check_number("time", time := DEFAULT_SECONDS if time is None else time, 0)
    scores = Scores(type, matrix, match, mismatch, gap_open, gap_extend, end_gaps)
    method, resources = Method(mode, guide, tree, seed), Resources(threads, max_memory)
    began = clock.monotonic()
    with resources.capped():
        aligner = prepare(
            inspected_family(load_unaligned(sequences), scores),
            method,
            resources.workers,
            Chooser(ties, within, temperature, chooser),
        )
        running = Search(aligner, strategy, seed, objective, resources.workers)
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
