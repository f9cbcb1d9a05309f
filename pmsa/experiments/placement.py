"""Why does a fixed rule for ties give more accurate alignments than unbiased draws?

One explanation is that independent draws put the same indel in different places in different rows.
Then what matters is that all merges push gaps the same way, and not which way. The rule `either`
tests this. Each merge tosses a coin between the first path and its mirror image, so every gap is
pushed to one side, but the merges do not agree on the side.
"""

import functools
import itertools
import random
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pmsa.aligning.pipeline import prepare
from pmsa.core.settings import Method
from pmsa.core.workers import derive_seed, tracked
from pmsa.experiments.setup import SIMULATION_FLAGS, Findings, Setup, mean_and_error
from pmsa.experiments.simulate import Simulation
from pmsa.pairwise.paths.choosers import Chooser, Paths, graph_of
from pmsa.pairwise.paths.graph import Path
from pmsa.pairwise.paths.traceback import SINK, START, STATE
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import gather_family
from pmsa.report.plots import figure
from pmsa.tools.score import Judge

FLAGS = (*SIMULATION_FLAGS, "rows", "n")
IDENTITIES = (0.8, 0.7, 0.6, 0.5)


def mirror_path(paths: Paths, _: int = 0) -> Path:
    """The path that `--ties first` would take if the sequences were read backwards."""
    graph = graph_of(paths)
    onward: dict[int, int] = {}
    states = graph.nodes[:, STATE].tolist()
    for node in sorted(range(len(states)), key=states.__getitem__, reverse=True):
        onward |= {source: node for source, _ in graph.edges_of(node)}
    moves, node = [], onward[onward[START]]
    while node != SINK:
        moves.append(states[node])
        node = onward[node]
    return Path(np.array(moves, np.uint8), 0, (0, 0))


def _either(paths: Paths, seed: int) -> Path:
    return mirror_path(paths) if random.Random(seed).random() < 0.5 else next(iter(paths))


RULES = {
    "uniform": Chooser(),
    "first": Chooser("first"),
    "mirror": Chooser(pick=mirror_path),
    "either": Chooser(pick=_either),
}


def _measure(
    case: tuple[float, int],
    simulate: Callable[..., Simulation],
    scores: dict[str, Any],
    samples: int,
    seed: int,
) -> list[tuple[Any, ...]]:
    truth = simulate(identity=case[0], seed=derive_seed(seed, round(1000 * case[0]), case[1]))
    aligner = prepare(
        gather_family(truth.sequences, Scores(**scores)), Method("classic", seed=seed)
    )
    judge = Judge(truth.alignment, truth.sequences)
    rows = []
    for name, chooser in RULES.items():
        ruled = replace(aligner, chooser=chooser).with_path_cache()
        found = []
        for number in range(samples if name in ("uniform", "either") else 1):
            alignment = ruled.alignment(ruled.run(derive_seed(seed, number)))
            # Count gaps by their columns, so an indel that rows place alike is counted once.
            gaps = {gap.span() for row in alignment.rows for gap in re.finditer("-+", row)}
            found.append((judge(alignment).sp, len(gaps)))
        rows.append((*case, name, *np.mean(found, axis=0).round(6).tolist()))
    return rows


def run(setup: Setup) -> Findings:
    shape = setup.value("rows", 10, 5), setup.value("length", 500, 100)
    identities = setup.value("identities", IDENTITIES)
    replicates = setup.value("replicates", 15, 1)
    settings = {"scores": setup.scores(), "samples": setup.value("n", 40, 4), "seed": setup.seed}
    cases = list(itertools.product(identities, range(1, replicates + 1)))
    found = setup.workers.map(
        functools.partial(_measure, simulate=setup.simulator(*shape), **settings), cases
    )
    rows = [row for some in tracked(found, len(cases), "families") for row in some]
    values = np.array([row[-2:] for row in rows]).reshape(len(cases), len(RULES), 2)
    gains = (values - values[:, :1])[:, 1:]
    names = list(RULES)[1:]
    with figure(setup.picture, columns=2, size=(4.2, 3.2)) as panels:
        for axes, measure, label in zip(panels, gains.T, ("SP", "different gaps"), strict=True):
            errors = measure.std(axis=1) / max(len(cases) - 1, 1) ** 0.5
            axes.bar(names, measure.mean(axis=1), yerr=errors, color="#9ecae1", capsize=3)
            axes.axhline(0, color="grey", linewidth=0.5)
            axes.set(ylabel=f"{label}, less the mean uniform sample's")
    lines = [
        f"{len(cases)} families; uniform: SP {values[:, 0, 0].mean():.4f}, "
        f"{values[:, 0, 1].mean():.1f} different gaps"
    ]
    lines += [
        f"{name:7} SP {mean_and_error(gains[:, k, 0])}, gaps {mean_and_error(gains[:, k, 1])}"
        for k, name in enumerate(names)
    ]
    settings |= {
        "sequences": shape[0],
        "length": shape[1],
        "identities": identities,
        "replicates": replicates,
    }
    return Findings(
        settings, ["identity", "replicate", "rule", "sp", "different_gaps"], rows, "\n".join(lines)
    )
