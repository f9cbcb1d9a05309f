"""How many ties of each kind a pair has, against its identity once aligned."""

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pmsa.core.errors import PmsaError
from pmsa.core.sequences import Sequences
from pmsa.core.workers import derive_seed, tracked
from pmsa.experiments.families import inputs_in
from pmsa.experiments.setup import SIMULATION_FLAGS, Findings, Setup
from pmsa.experiments.simulate import Simulation
from pmsa.io.reading import load_unaligned
from pmsa.pairwise.pair import pair
from pmsa.pairwise.tie_counts import TieCounts
from pmsa.report.plots import COLOURS, figure

FLAGS = (*SIMULATION_FLAGS, "families")
IDENTITIES = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
PAIRS_A_FAMILY = 5
KINDS = ["diagonal and up", "diagonal and left", "up and left", "three-way"]


Pair = tuple[Any, Any, Callable[[], Sequences]]  # the two labels of its row in the table, and it


def _simulated(simulate: Callable[..., Simulation], identity: float, seed: int) -> Sequences:
    return simulate(identity=identity, seed=seed).sequences


def _simulated_pairs(setup: Setup, settings: dict[str, Any]) -> Iterator[Pair]:
    simulate = setup.simulator(2, settings["length"])
    for identity in settings["identities"]:
        for replicate in range(1, settings["replicates"] + 1):
            seed = derive_seed(setup.seed, round(100 * identity), replicate)
            yield identity, replicate, functools.partial(_simulated, simulate, identity, seed)


def _real_pairs(folder: str, most: int) -> Iterator[Pair]:
    """Rows 1 and 2 of each family, rows 3 and 4, and so on."""
    for name, path in inputs_in(folder).items():
        family = load_unaligned(path)
        family = family[[bool(row) for row in family.rows]]
        for first in range(0, len(family) - 1, 2)[:most]:
            yield name, first // 2 + 1, family[first : first + 2].ungapped


def _measure(case: tuple[dict[str, Any], Pair]) -> tuple[Any, ...]:
    scores, (*labels, rows) = case
    result = pair(rows(), **scores)
    edits = result.alignment.transcript
    aligned = round(edits.count("M") / len(edits), 6)
    return *labels, *result.graph_ties(), *result.matrix_ties(), aligned, scores.get("gap_open")


def run(setup: Setup) -> Findings:
    scores = setup.scores()
    settings: dict[str, Any] = {"scores": scores}
    if folder := setup.folder:
        settings["families"] = folder
        pairs = list(_real_pairs(folder, 1 if setup.quick else PAIRS_A_FAMILY))
        if not pairs:
            raise PmsaError(f"{folder}: no family has two sequences")
    else:
        settings["length"] = setup.value("length", 1000, 100)
        settings["replicates"] = setup.value("replicates", 100, 2)
        settings["identities"] = setup.value("identities", IDENTITIES)
        pairs = list(_simulated_pairs(setup, settings))
    # Sheneman and Foster do not say whether their opening cost of 1 includes the gap's first
    # residue, so both readings are run.
    is_own = setup.flags.keys() & {"gap_open", "gap_extend", "matrix", "families"}
    readings = [scores] if is_own else [scores, scores | {"gap_open": 1.0}]
    cases = list(itertools.product(readings, pairs))
    rows = list(tracked(setup.workers.map(_measure, cases), len(cases), "pairs"))
    values = np.array([row[2:-1] for row in rows]).reshape(len(readings), len(pairs), -1)
    on_graph, aligned = values[..., :4], values[..., 10]
    in_matrix = 100 * values[..., 5:9] / values[..., 9:10]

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

    # Real pairs are grouped by their identity once aligned.
    identities = aligned[0].round(1) if folder else np.array([identity for identity, *_ in pairs])
    lines = [
        f"open  {'about' if folder else 'simulated':>9}  aligned  ties on the graph  "
        "with the diagonal, two-way  tied cells (largest kind)"
    ]
    for (r, reading), identity in itertools.product(enumerate(readings), np.unique(identities)):
        own = identities == identity
        graph, matrix = on_graph[r, own].mean(axis=0), in_matrix[r, own].mean(axis=0)
        lines.append(
            f"{reading.get('gap_open', '')!s:4}  {identity:9.2f}  {aligned[r, own].mean():7.2f}  "
            f"{graph.sum():17.1f}  {graph[:2].sum() / (graph.sum() or 1):26.1%}  "
            f"{matrix.sum():9.1f}% ({matrix.max():.1f}%)"
        )
    counts = (f"{where}_{kind}" for where in ("graph", "matrix") for kind in TieCounts._fields)
    labels = ("family", "pair") if folder else ("identity", "replicate")
    header = [*labels, *counts, "aligned_identity", "gap_open"]
    return Findings(settings, header, rows, "\n".join(lines))
