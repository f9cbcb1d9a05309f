"""The objective and the true accuracy that each search strategy reaches, for the same effort."""

import contextlib
import functools
import itertools
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError, notices_kept
from pmsa.core.settings import STRATEGIES, Method, Resources
from pmsa.core.workers import derive_seed, tracked
from pmsa.ensemble import strategies
from pmsa.ensemble.estimates import Importance
from pmsa.ensemble.search import Search
from pmsa.ensemble.strategies import Candidate
from pmsa.evaluate.reference import Judge
from pmsa.experiments.families import Case, cases_in
from pmsa.experiments.setup import SIMULATION_FLAGS, Findings, Setup
from pmsa.operations.sample import Sampler, make_sampler
from pmsa.paths.choosers import UNIFORM
from pmsa.progressive.aligner import Aligner
from pmsa.report.plots import figure
from pmsa.scoring.settings import Scores

FLAGS = (*SIMULATION_FLAGS, "rows", "time", "families", "weights")
IDENTITIES = (0.6,)
TRIAL_SAMPLES = 40  # samples from which the number of possible alignments is estimated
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


def _search_family(
    case: Case, scores: dict[str, Any], efforts: list[float], method: Method
) -> list[tuple[Any, ...]]:
    with notices_kept():  # no warnings: benchmarks include distant sequences on purpose
        sampler = make_sampler(case.sequences, Scores(**scores), method, Resources(1), UNIFORM)
    marks = _best_progressive(sampler), sampler.objective.plain(sampler.objective.upper_bound())
    judge = Judge(case.reference, case.sequences)
    return [
        (strategy, case.name, *values, *marks)
        for strategy in STRATEGIES
        for values in _run_strategy(sampler.aligner, strategy, judge, efforts, method.seed)
    ]


def _run_strategy(
    aligner: Aligner, strategy: str, judge: Judge, efforts: list[float], seed: int
) -> list[tuple[Any, ...]]:
    """Run one strategy, and give (effort, rounds, objective, SP) for each of the `efforts`.

    An effort is a number of CPU seconds after the first alignment. The objective and SP are those
    of the best alignment finished by then.
    """
    start = aligner.run(derive_seed(seed, 0)).placement()
    running = Search(aligner, strategies.STRATEGIES[strategy], start, "sum-of-pairs", seed)
    # Run one round before timing, so that loading kernels is not charged to the strategy.
    list(itertools.islice(running, 2))
    candidates = iter(running)
    best, began = next(candidates), time.thread_time()
    reached: list[tuple[float, int, Candidate]] = []
    for rounds, candidate in enumerate(candidates):
        reached += [
            (effort, rounds, best)
            for effort in efforts[len(reached) :]
            if effort < time.thread_time() - began
        ]
        best = candidate
        if len(reached) == len(efforts):
            break
    # A family of one sequence has no rounds, so the loop above leaves efforts unfilled.
    reached += [(effort, 0, best) for effort in efforts[len(reached) :]]
    return [
        (effort, rounds, running.plain(one), judge(running.alignment(one.placement)).sp)
        for effort, rounds, one in reached
    ]


def _summary(values: Array) -> str:
    """The text summary. `values` has the shape (families, strategies, efforts, 4).

    Its last axis holds the objective, SP, the best progressive objective and the upper bound.
    """
    ends = [
        ("start", values[:, 0, 0]),
        *zip(STRATEGIES, values[:, :, -1].swapaxes(0, 1), strict=True),
    ]
    lines, listed = [], np.count_nonzero(~np.isnan(values[:, 0, 0, 2]))
    for name, end in ends:
        objectives, sps, best, _ = end.T
        lines.append(f"{name:8} objective {objectives.mean():.1f}, SP {sps.mean():.3f}")
        if listed:
            lines[-1] += (
                f"; reached the best progressive alignment in {(objectives >= best).sum()} of "
                f"{listed} families, and passed it in {(objectives > best).sum()}"
            )
    return "\n".join([*lines, f"upper bound {values[..., 3].mean():.1f}"])


def run(setup: Setup) -> Findings:
    shape, scores = (setup.value("rows", 10, 5), setup.value("length", 500, 100)), setup.scores()
    cases = list(cases_in(setup.folder, ()) if setup.folder else _simulated(setup, shape))
    longest = setup.value("time", 3.0, 0.05)
    efforts = [0.0, *(longest / 2**halvings for halvings in range(6, -1, -1))]
    search = functools.partial(_search_family, scores=scores, efforts=efforts, method=setup.method)
    searched = tracked(setup.workers.map(search, cases), len(cases), "families")
    rows = [row for found in searched for row in found]
    values = np.array([row[-4:] for row in rows], float).reshape(len(cases), len(STRATEGIES), -1, 4)
    with figure(setup.picture, columns=2) as panels:
        for measure, (axes, label) in enumerate(
            zip(panels, ["mean objective", "mean SP against the truth"], strict=True)
        ):
            for strategy, means in zip(STRATEGIES, values.mean(axis=0), strict=True):
                axes.plot(efforts, means[:, measure], marker="o", markersize=3, label=strategy)
            axes.set(xlabel="CPU seconds", ylabel=label)
        panels[1].legend(loc="lower right", ncols=3)
    settings = {"scores": scores, "families": len(cases), "cpu_seconds": efforts}
    if not setup.folder:
        identities = setup.value("identities", IDENTITIES)
        settings |= {"sequences": shape[0], "length": shape[1], "identities": identities}
    header = ["strategy", "family", "cpu_seconds", "rounds", "objective", "sp"]
    return Findings(settings, [*header, "best_progressive", "upper_bound"], rows, _summary(values))
