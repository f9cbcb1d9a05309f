"""How often, and by how much, two published forms of Gotoh's algorithm miss the optimum."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from pmsa.core.errors import PmsaError
from pmsa.core.workers import derive_seed, tracked
from pmsa.experiments.faulty_gotoh import printed_gotoh
from pmsa.experiments.pair_peers import Task, installed_peers
from pmsa.experiments.setup import SCORES, SIMULATION_FLAGS, Findings, Setup
from pmsa.experiments.simulate import Simulation
from pmsa.pairwise.pair import pair
from pmsa.pairwise.pair_alignment import moves_of
from pmsa.pairwise.pair_inputs import encode_pair
from pmsa.pairwise.paths.choosers import graph_of
from pmsa.report.plots import figure

FLAGS = SIMULATION_FLAGS
IDENTITIES = (0.3, 0.5, 0.7, 0.9)
LONGEST = 2000
# The arguments `original_start` and `forbids_adjacent` of `printed_gotoh` for each form.
VARIANTS = {"original start": (True, False), "no adjacent gaps": (False, True)}
# Tried besides Sheneman and Foster's scores: BLAST's, and scores under which two gaps can cost less
# than a mismatch.
OTHER_SCORES: list[dict[str, Any]] = [
    {"match": 2, "mismatch": -3, "gap_open": 5, "gap_extend": 2},
    {"match": 5, "mismatch": -4, "gap_open": 9.5, "gap_extend": 0.5},
    {"match": 1, "mismatch": -4, "gap_open": 1, "gap_extend": 0.5},
]


def _label(scores: dict[str, Any]) -> str:
    if "matrix" in scores:
        return str(scores["matrix"].name)
    return "{match:g}/{mismatch:g}, gap {gap_open:g}+{gap_extend:g}k".format(**scores)


def _measure(
    case: tuple[dict[str, Any], float, int], simulate: Callable[..., Simulation], seed: int
) -> list[tuple[Any, ...]]:
    scores, identity, replicate = case
    sequences = simulate(
        identity=identity, seed=derive_seed(seed, round(100 * identity), replicate)
    ).sequences
    result = pair(sequences, **scores)
    encoded = encode_pair(sequences, scores["type"])
    problem = result._problem
    optimum = graph_of(result._paths).optimum
    costs = problem.a.gap_open, int(problem.a.extends[0])
    by_cell = problem.table[np.ix_(problem.a.codes, problem.b.codes)]
    answers = {name: printed_gotoh(by_cell, *costs, *faults) for name, faults in VARIANTS.items()}
    a, b = ("".join(encoded.letters[code] for code in encoded[side]) for side in (0, 1))
    for name, peer in installed_peers(*costs).items():
        reported, rows = peer(Task(a, b, encoded.letters, problem.table, *costs))
        answers[name] = reported, moves_of(*rows)
    return [
        (
            _label(scores),
            identity,
            replicate,
            name,
            result.score,
            (reported - optimum) / problem.unit,
            (optimum - problem.rescore(moves, (0, 0))) / problem.unit,
        )
        for name, (reported, moves) in answers.items()
    ]


def run(setup: Setup) -> Findings:
    length, replicates = setup.value("length", 200, 40), setup.value("replicates", 100, 2)
    identities = setup.value("identities", IDENTITIES)
    own = setup.scores()
    if own["end_gaps"] != "charged" or length > LONGEST:
        raise PmsaError(
            f"this experiment needs --end-gaps charged, and a length of at most {LONGEST}"
        )
    systems = [own] + [own | other for other in OTHER_SCORES if own == SCORES]
    cases = list(itertools.product(systems, identities, range(1, replicates + 1)))
    measure = functools.partial(_measure, simulate=setup.simulator(2, length), seed=setup.seed)
    rows = [
        row
        for some in tracked(setup.workers.map(measure, cases), len(cases), "pairs")
        for row in some
    ]

    lines = [f"{'scores':20}{'program':18}wrong score  worse alignment  largest loss"]
    with figure(setup.picture, columns=len(systems), size=(3.3, 3.2)) as panels:
        for axes, label in zip(panels, map(_label, systems), strict=True):
            for number, name in enumerate(dict.fromkeys(row[3] for row in rows if row[0] == label)):
                misses = np.array([row[-2:] for row in rows if (row[0], row[3]) == (label, name)])
                is_wrong = misses != 0
                share = 100 * is_wrong.any(axis=1).reshape(len(identities), -1).mean(axis=1)
                axes.plot(identities, share, marker="os^vx"[number], markersize=4, label=name)
                lines.append(
                    f"{label:20}{name:18}{is_wrong[:, 0].mean():11.1%}"
                    f"{is_wrong[:, 1].mean():17.1%}{misses[:, 1].max():14g}"
                )
            axes.set(title=label, xlabel="identity", ylim=(-3, 103))
        panels[0].set_ylabel("pairs with a wrong score or alignment (%)")
        panels[0].legend()
    header = [
        "scores",
        "identity",
        "replicate",
        "program",
        "optimum",
        "reported_less_optimum",
        "alignment_loss",
    ]
    settings = {
        "scores": systems,
        "length": length,
        "replicates": replicates,
        "identities": identities,
    }
    return Findings(settings, header, rows, "\n".join(lines))
