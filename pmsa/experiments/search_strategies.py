"""How true accuracy moves with each objective and with time, for each search strategy."""

import contextlib
import functools
import itertools
import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pmsa.aligning.pipeline import merge_all
from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError, notices_kept
from pmsa.core.sequences import Placement
from pmsa.core.settings import OBJECTIVES, Method, Resources
from pmsa.core.workers import SERIAL, derive_seed, tracked
from pmsa.ensemble.estimates import Importance
from pmsa.ensemble.moves import Moves, Part, Strategy
from pmsa.ensemble.objectives import Objectives
from pmsa.ensemble.sample import Sampler, make_sampler
from pmsa.ensemble.search_loop import Limit, SearchResult, run_search
from pmsa.ensemble.strategies import averaged, chosen_strategy
from pmsa.experiments.families import Case, cases_in
from pmsa.experiments.setup import SIMULATION_FLAGS, Findings, Setup
from pmsa.pairwise.paths.choosers import UNIFORM
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.profile import placement_width
from pmsa.report.plots import figure
from pmsa.tools.objective import likelihood_of
from pmsa.tools.score import Judge
from pmsa.tools.sum_of_pairs_score import SumOfPairsScore

# Under the likelihood, the first stays at a temperature of 1: it is then the strategy `consensus`.
STRATEGIES = ("anneal", "beam", "best-of", "subtree", "tree")
FLAGS = (*SIMULATION_FLAGS, "rows", "time", "families", "weights")
IDENTITIES = (0.6,)
TRIAL_SAMPLES = 40  # from which the number of alignments is estimated, or the best one is picked
MOST_LISTED = 5000  # alignments; a family that seems to have more is not listed


def _simulated(setup: Setup, shape: tuple[int, int]) -> Iterator[Case]:
    identities = np.repeat(setup.value("identities", IDENTITIES), setup.value("replicates", 6, 1))
    for number, identity in enumerate(identities.tolist(), 1):
        truth = setup.simulator(*shape)(identity=identity, seed=derive_seed(setup.seed, number))
        yield Case(str(number), truth.sequences, truth.alignment, {})


def _best_progressive(sampler: Sampler) -> float:
    """The best objective that any choice among the ties gives, or NaN if they are too many."""
    logs = [one.log_probability or 0.0 for one in sampler.samples(TRIAL_SAMPLES)]
    if Importance(logs).log10_count.value < math.log10(MOST_LISTED):
        with contextlib.suppress(PmsaError):  # the estimate may be far too low
            return max(one.objective for one in sampler.everything())
    return math.nan


class CpuLimit(Limit):
    """A limit in this thread's CPU seconds, so that families may be searched side by side."""

    def __init__(self, seconds: float) -> None:
        super().__init__(None, None if seconds else 0)
        self._seconds = seconds
        self._spent = time.thread_time()

    def progress(self, round: int) -> float:
        return min((time.thread_time() - self._spent) / self._seconds, 1)


def _in_time(strategy: Strategy, moves: Moves, start: Part) -> Iterator[Part]:
    """The rounds that end in time. A closing consensus may run over, as it does in `search`."""
    parts = strategy(moves, start)
    return itertools.takewhile(lambda _: moves.progress < 1 or strategy is averaged, parts)


def _searches(
    objectives: Objectives, name: str, start: Placement, efforts: list[float], seed: int
) -> Iterator[SearchResult]:
    """A search for each of the `efforts`, which are CPU seconds after the first alignment."""
    strategy = (
        averaged if (name, objectives.goal) == ("anneal", "likelihood") else chosen_strategy(name)
    )
    run_search(objectives, strategy, start, seed, SERIAL, Limit(None, 1))  # loads the kernels
    for effort in efforts:
        timed = functools.partial(_in_time, strategy)
        yield run_search(objectives, timed, start, seed, SERIAL, CpuLimit(effort))


def _search_family(
    case: Case, scores: dict[str, Any], efforts: list[float], method: Method
) -> list[tuple[Any, ...]]:
    judge = Judge(case.reference, case.sequences)
    rows = []
    with notices_kept():  # no warnings: benchmarks include distant sequences on purpose
        classic = make_sampler(case.sequences, Scores(**scores), method, Resources(1), UNIFORM)
        fitted = Scores(scores.get("type")), replace(method, mode="auto")
        accurate = make_sampler(case.sequences, *fitted, Resources(1), UNIFORM, as_given=True)
        starts = {
            sampler: merge_all(sampler.aligner, sampler.method).rows()
            for sampler in (classic, accurate)
        }
    family = accurate.aligner.family
    pairs = SumOfPairsScore(classic.aligner.family)
    likelihood = functools.cache(lambda: likelihood_of(family))
    limits = _best_progressive(classic), pairs.plain(pairs.upper_bound())
    marks = (
        judge(family.alignment(starts[accurate], placement_width(starts[accurate]))).sp,
        max(judge(one.alignment).sp for one in accurate.samples(TRIAL_SAMPLES)),
    )
    for goal, name in itertools.product(OBJECTIVES, STRATEGIES):
        sampler, own = (classic, limits) if goal == "sum-of-pairs" else (accurate, [math.nan] * 2)
        objectives = Objectives(sampler.aligner, goal, likelihood)
        found = _searches(objectives, name, starts[sampler], efforts, method.seed)
        for effort, one in zip(efforts, found, strict=True):
            reached = one.trace[-1].round, one.objective, judge(one.alignment).sp
            rows.append((name, case.name, effort, *reached, *own, goal, *marks))
    return rows


def _summary(goal: str, values: Array) -> Iterator[str]:
    """The lines for one objective. `values` has the shape (families, strategies, efforts, 4).

    Its last axis holds the objective, SP, the best progressive objective and the upper bound.
    """
    ends = [
        ("start", values[:, 0, 0]),
        *zip(STRATEGIES, values[:, :, -1].swapaxes(0, 1), strict=True),
    ]
    listed = np.count_nonzero(~np.isnan(values[:, 0, 0, 2]))
    yield f"{goal}:"
    for name, end in ends:
        objectives, sps, best, _ = end.T
        passing = (
            f"; reached the best progressive alignment in {(objectives >= best).sum()} of "
            f"{listed} families, and passed it in {(objectives > best).sum()}"
        )
        means = f"{name:8} objective {objectives.mean():.1f}, SP {sps.mean():.3f}"
        yield means + passing * bool(listed)
    bound = values[..., 3].mean()
    if not math.isnan(bound):
        yield f"upper bound {bound:.1f}"


def _draw(setup: Setup, efforts: list[float], means: Array, marks: dict[str, float]) -> None:
    """A column for each objective: SP against time, and SP against the objective."""
    with figure(setup.picture, 2, len(OBJECTIVES), (4.0, 3.2)) as panels:
        for goal, own, (timed, scored) in zip(
            OBJECTIVES, means, panels.reshape(2, -1).T, strict=True
        ):
            for name, (objectives, sps, *_) in zip(STRATEGIES, own.swapaxes(1, 2), strict=True):
                timed.plot(efforts, sps, marker="o", markersize=3, label=name)
                scored.plot(objectives - objectives[0], sps, marker="o", markersize=3)
            for (name, sp), style in zip(marks.items(), ("--", ":"), strict=True):
                for axes in timed, scored:
                    axes.axhline(sp, color="grey", linestyle=style, label=name)
            timed.set(title=goal, xlabel="CPU seconds", ylabel="mean SP")
            scored.set(xlabel="mean gain in the objective", ylabel="mean SP")
        panels[0].legend(loc="center right", ncols=2)


def run(setup: Setup) -> Findings:
    shape = (setup.value("rows", 10, 5), setup.value("length", 500, 100))
    scores = setup.scores()
    cases = list(cases_in(setup.folder, ()) if setup.folder else _simulated(setup, shape))
    longest = setup.value("time", 3.0, 0.05)
    efforts = [0.0, *(longest / 4**step for step in range(3, -1, -1))]
    search = functools.partial(_search_family, scores=scores, efforts=efforts, method=setup.method)
    searched = tracked(setup.workers.map(search, cases), len(cases), "families")
    rows = [row for found in searched for row in found]
    values = np.array([row[4:8] for row in rows], float)
    values = values.reshape(len(cases), len(OBJECTIVES), len(STRATEGIES), len(efforts), 4)
    labels = "pmsa align", f"the best of {TRIAL_SAMPLES} samples"
    marks = dict(zip(labels, np.mean([row[-2:] for row in rows], axis=0).tolist(), strict=True))
    _draw(setup, efforts, values.mean(axis=0), marks)
    settings = {"scores": scores, "families": len(cases), "cpu_seconds": efforts}
    if not setup.folder:
        identities = setup.value("identities", IDENTITIES)
        settings |= {"sequences": shape[0], "length": shape[1], "identities": identities}
    header = ["strategy", "family", "cpu_seconds", "rounds", "objective", "sp"]
    header += ["best_progressive", "upper_bound", "kind", "default_sp", "best_sample_sp"]
    lines = [x for k, goal in enumerate(OBJECTIVES) for x in _summary(goal, values[:, k])]
    lines += [f"{name}: SP {sp:.3f}" for name, sp in marks.items()]
    return Findings(settings, header, rows, "\n".join(lines))
