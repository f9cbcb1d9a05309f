"""Running a search: its limits and its trace."""

import contextlib
import itertools
import time as clock
from dataclasses import dataclass
from typing import NamedTuple

from pmsa.core.errors import PmsaError, check_integer, check_number
from pmsa.core.sequences import Alignment, Placement
from pmsa.core.workers import OutOfTime, Workers, deadline, started, stop_if_abandoned
from pmsa.ensemble.moves import Moves, Part, Strategy
from pmsa.ensemble.objectives import Objectives, name_of
from pmsa.tools.score import Judge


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
    objective_name: str = ""  # such as "likelihood"


class Limit:
    """When a search stops: after `time` seconds or after `rounds`. With neither, it runs on."""

    def __init__(self, time: float | None, rounds: int | None) -> None:
        if time is not None and rounds is not None:
            raise PmsaError("give either --time or --rounds, not both")
        if rounds is not None:
            check_integer("rounds", rounds, 0, 1e18)
        if time is not None:
            check_number("time", time, 0)
        self.rounds = rounds
        self.began = started.get() or clock.monotonic()
        self.deadline = None if time is None else self.began + time

    def progress(self, round: int) -> float:
        """The share of the limit that is spent during this round."""
        if self.deadline is None:
            return round / self.rounds if self.rounds else 0.0
        return min((clock.monotonic() - self.began) / max(self.deadline - self.began, 1e-9), 1)


def run_search(
    objectives: Objectives,
    strategy: Strategy,
    start: Placement,
    seed: int,
    workers: Workers,
    limit: Limit,
    judge: Judge | None = None,
) -> SearchResult:
    """Search until the limit, Ctrl-C or the strategy's end, and record each improvement.

    The `judge` scores the recorded steps against a reference. It never affects the search.
    """
    trace: list[Step] = []
    true_sp: list[float] = []
    done, moves = 0, Moves(objectives, seed, workers, lambda: limit.progress(done + 1))

    def record(part: Part) -> None:
        trace.append(Step(done, clock.monotonic() - limit.began, part.objective))
        true_sp.extend([judge(part.alignment).sp] if judge else [])

    best = Part(moves, start)
    record(best)
    parts = strategy(moves, best) if len(start) > 1 else ()
    with deadline(limit.deadline) as interrupted, contextlib.suppress(OutOfTime):
        for done, part in enumerate(itertools.islice(parts, limit.rounds), 1):  # noqa: B007
            if not isinstance(part, Part) or len(part) < len(start):
                raise PmsaError("a strategy must yield parts that hold all the rows")
            if part.objective > best.objective:
                best = part
                record(best)
            if part is not best:
                stop_if_abandoned()
    record(best)
    found = best.alignment, best.objective, tuple(trace), interrupted.is_set()
    return SearchResult(*found, tuple(true_sp) if judge else None, None, name_of(objectives.goal))
