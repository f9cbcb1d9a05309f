"""How many ties of each kind a pair has, against its identity once aligned."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from pmsa.core.workers import derive_seed, tracked
from pmsa.experiments.setup import SIMULATION_FLAGS, Findings, Setup
from pmsa.pairwise.pair import pair
from pmsa.pairwise.ties import TieCounts
from pmsa.report.plots import COLOURS, figure
from pmsa.simulation.evolution import Simulation

FLAGS = SIMULATION_FLAGS
IDENTITIES = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
KINDS = ["diagonal and up", "diagonal and left", "up and left", "three-way"]


def _measure(
    case: tuple[dict[str, Any], float, int], simulate: Callable[..., Simulation], seed: int
) -> tuple[Any, ...]:
    scores, identity, replicate = case
    family = simulate(identity=identity, seed=derive_seed(seed, round(100 * identity), replicate))
    result = pair(family.sequences, **scores)
    edits = result.alignment.transcript
    aligned = round(edits.count("M") / len(edits), 6)
    return (
        identity,
        replicate,
        *result.graph_ties(),
        *result.matrix_ties(),
        aligned,
        scores.get("gap_open"),
    )


def run(setup: Setup) -> Findings:
    length, replicates = setup.value("length", 1000, 100), setup.value("replicates", 100, 2)
    identities, scores = setup.value("identities", IDENTITIES), setup.scores()
    # Sheneman and Foster do not say whether their opening cost of 1 includes the gap's first
    # residue, so both readings are run.
    is_own = setup.flags.keys() & {"gap_open", "gap_extend", "matrix"}
    readings = [scores] if is_own else [scores, scores | {"gap_open": 1.0}]
    cases = list(itertools.product(readings, identities, range(1, replicates + 1)))
    measure = functools.partial(_measure, simulate=setup.simulator(2, length), seed=setup.seed)
    rows = list(tracked(setup.workers.map(measure, cases), len(cases), "pairs"))
    values = np.array([row[2:-1] for row in rows]).reshape(
        len(readings), len(identities), replicates, -1
    )
    on_graph, in_matrix, aligned = (
        values[..., :4],
        100 * values[..., 5:9] / values[..., 9:10],
        values[..., 10],
    )

    with figure(setup.picture, 2, 4, (3.0, 2.7)) as panels:
        for place, axes in enumerate(panels):
            row, kind = divmod(place, 4)
            for reading, colour, x, y in zip(
                readings, COLOURS, aligned, (on_graph, in_matrix)[row], strict=False
            ):
                label = (
                    f"a gap of k costs {reading['gap_open']:g} + {reading['gap_extend']:g}k"
                    if not is_own
                    else "your scores"
                )
                axes.plot(
                    x.ravel(),
                    y[..., kind].ravel(),
                    ".",
                    markersize=2,
                    alpha=0.5,
                    color=colour,
                    label=label,
                )
            axes.set(
                title=KINDS[kind] * (row == 0),
                xlabel="identity after aligning" * row,
                ylim=(0, None),
            )
        panels[0].set_ylabel("ties on the optimal paths")
        panels[4].set_ylabel("tied cells in the matrix (%)")
        panels[0].figure.legend(
            *panels[0].get_legend_handles_labels(),
            loc="outside lower center",
            ncols=2,
            markerscale=5,
        )

    lines = [
        "open  simulated  aligned  ties on the graph  with the diagonal, two-way  "
        "tied cells (largest kind)"
    ]
    for (r, reading), (k, identity) in itertools.product(
        enumerate(readings), enumerate(identities)
    ):
        graph, matrix = on_graph[r, k].mean(axis=0), in_matrix[r, k].mean(axis=0)
        lines.append(
            f"{reading.get('gap_open', '')!s:4}  {identity:9.2f}  {aligned[r, k].mean():7.2f}  "
            f"{graph.sum():17.1f}  {graph[:2].sum() / (graph.sum() or 1):26.1%}  "
            f"{matrix.sum():9.1f}% ({matrix.max():.1f}%)"
        )
    counts = (f"{where}_{kind}" for where in ("graph", "matrix") for kind in TieCounts._fields)
    header = ["identity", "replicate", *counts, "aligned_identity", "gap_open"]
    settings = {
        "scores": scores,
        "length": length,
        "replicates": replicates,
        "identities": identities,
    }
    return Findings(settings, header, rows, "\n".join(lines))
