"""The objective and the true accuracy that each search strategy reaches, for the same effort."""

import functools
import itertools
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from pmsa.core.progress import tracked
from pmsa.core.seeds import derive_seed
from pmsa.core.settings import STRATEGIES, Method
from pmsa.ensemble import strategies
from pmsa.ensemble.running import Search
from pmsa.ensemble.strategies import Candidate
from pmsa.evaluate.reference import Judge
from pmsa.experiments.setup import SIMULATION_FLAGS, Findings, Setup
from pmsa.pipeline.preparing import prepare
from pmsa.progressive.family import gather_family
from pmsa.report.plots import figure
from pmsa.scoring.settings import Scores
from pmsa.simulation.evolution import Simulation

FLAGS = (*SIMULATION_FLAGS, "rows", "time")
IDENTITIES = (0.6,)


def _follow(
    case: tuple[str, float, int],
    simulate: Callable[..., Simulation],
    scores: dict[str, Any],
    efforts: list[float],
    seed: int,
) -> list[tuple[Any, ...]]:
    """The best alignment finished within each effort, in CPU seconds after the first alignment."""
    strategy, identity, number = case
    truth = simulate(identity=identity, seed=derive_seed(seed, number))
    family = gather_family(truth.sequences, Scores(**scores))
    aligner = prepare(family, Method("classic", seed=seed))
    start = aligner.run(derive_seed(seed, 0)).placement()
    running = Search(aligner, strategies.STRATEGIES[strategy], start, "sum-of-pairs", seed)
    judge = Judge(truth.alignment, truth.sequences)
    list(
        itertools.islice(running, 2)
    )  # kernels load on first use, which is not the strategy's effort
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
    return [
        (
            strategy,
            number,
            effort,
            rounds,
            running.plain(one),
            judge(running.alignment(one.placement)).sp,
        )
        for effort, rounds, one in reached
    ]


def run(setup: Setup) -> Findings:
    shape, scores = (setup.value("rows", 10, 5), setup.value("length", 500, 100)), setup.scores()
    identities, longest = setup.value("identities", IDENTITIES), setup.value("time", 3.0, 0.05)
    by_family = np.repeat(identities, setup.value("replicates", 6, 1)).tolist()
    families = len(by_family)
    efforts = [0.0, *(longest / 2**halvings for halvings in range(6, -1, -1))]
    cases = [
        (strategy, identity, k)
        for strategy in STRATEGIES
        for k, identity in enumerate(by_family, 1)
    ]
    followed = setup.workers.map(
        functools.partial(
            _follow,
            simulate=setup.simulator(*shape),
            scores=scores,
            efforts=efforts,
            seed=setup.seed,
        ),
        cases,
    )
    rows = [row for found in tracked(followed, len(cases), "searches") for row in found]
    means = (
        np.array([row[-2:] for row in rows]).reshape(len(STRATEGIES), families, -1, 2).mean(axis=1)
    )
    with figure(setup.picture, columns=2) as panels:
        for measure, (axes, label) in enumerate(
            zip(panels, ["mean objective", "mean SP against the truth"], strict=True)
        ):
            for strategy, values in zip(STRATEGIES, means, strict=True):
                axes.plot(efforts, values[:, measure], marker="o", markersize=3, label=strategy)
            axes.set(xlabel="CPU seconds", ylabel=label)
        panels[1].legend(loc="lower right", ncols=3)
    ends = [("start", means[0, 0]), *zip(STRATEGIES, means[:, -1], strict=True)]
    summary = "\n".join(
        f"{name:8} objective {total:.1f}, SP {sp:.3f}" for name, (total, sp) in ends
    )
    settings = {
        "sequences": shape[0],
        "length": shape[1],
        "scores": scores,
        "identities": identities,
        "families": families,
        "cpu_seconds": efforts,
    }
    return Findings(
        settings, ["strategy", "family", "cpu_seconds", "rounds", "objective", "sp"], rows, summary
    )
