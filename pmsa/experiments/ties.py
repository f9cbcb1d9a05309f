"""How many ties of each kind a pair has, against its identity."""

import functools
from typing import Any

import numpy as np

from pmsa.core.progress import tracked
from pmsa.core.seeds import derive_seed
from pmsa.experiments.setup import SCORES, Findings, Setup
from pmsa.pairwise.pair import pair
from pmsa.pairwise.ties import TieCounts
from pmsa.report.plots import figure
from pmsa.simulation.evolution import simulate

IDENTITIES = [0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99]
KINDS = ["diagonal and up", "diagonal and left", "up and left", "three-way"]


def _measure(case: tuple[float, int], length: int, seed: int) -> tuple[Any, ...]:
    identity, replicate = case
    family = simulate(
        2, length, identity=identity, seed=derive_seed(seed, round(100 * identity), replicate)
    )
    result = pair(family.sequences, **SCORES)
    return identity, replicate, *result.graph_ties(), *result.matrix_ties()


def run(setup: Setup) -> Findings:
    length, replicates = (100, 2) if setup.quick else (1000, 100)
    cases = [
        (identity, replicate) for identity in IDENTITIES for replicate in range(1, replicates + 1)
    ]
    measured = setup.workers.map(functools.partial(_measure, length=length, seed=setup.seed), cases)
    rows = list(tracked(measured, len(cases), "pairs"))
    counts = np.array(rows)[:, 2:].reshape(len(IDENTITIES), replicates, 2, 5)
    on_graph, in_matrix = counts[:, :, 0, :4], 100 * counts[:, :, 1, :4] / counts[:, :, 1, 4:]

    with figure(setup.picture, columns=2) as panels:
        labels = ["ties on the optimal graph", "tied cells in the whole matrix (%)"]
        for axes, values, label in zip(panels, (on_graph, in_matrix), labels, strict=True):
            for kind, name in enumerate(KINDS):
                axes.errorbar(
                    IDENTITIES,
                    values[..., kind].mean(axis=1),
                    values[..., kind].std(axis=1),
                    label=name,
                    marker="o",
                    markersize=3,
                    capsize=2,
                )
            axes.set(xlabel="identity (bars: standard deviation)", ylabel=label, ylim=(0, None))
        panels[0].legend()

    lines = ["identity  ties on the graph  with the diagonal, two-way  tied cells in the matrix"]
    for identity, graph, matrix in zip(
        IDENTITIES, on_graph.mean(axis=1), in_matrix.mean(axis=1), strict=True
    ):
        lines.append(
            f"{identity:8.2f}  {graph.sum():17.1f}  "
            f"{graph[:2].sum() / (graph.sum() or 1):26.1%}  {matrix.sum():23.1f}%"
        )
    header = [
        "identity",
        "replicate",
        *(f"{where}_{kind}" for where in ("graph", "matrix") for kind in TieCounts._fields),
    ]
    return Findings(
        {"length": length, "replicates": replicates, "identities": IDENTITIES},
        header,
        rows,
        "\n".join(lines),
    )
