"""The figures of the experiment `distribution`."""

from pathlib import Path
from typing import Any

import numpy as np

from pmsa.experiments.families import MEASURES
from pmsa.report.plots import COLOURS, draw_histogram, figure

SP = MEASURES.index("sp")


def draw_families(picture: Path, results: list[dict[str, Any]], marks: list[str]) -> None:
    spreads = [np.array(result["samples"], float)[:, SP] for result in results]
    order = np.argsort([-sps.mean() for sps in spreads], kind="stable")
    with figure(picture, 1, 2, (5.4, 3.8)) as (one, across):
        shown = int(
            np.argsort([np.ptp(sps) for sps in spreads], kind="stable")[3 * len(spreads) // 4]
        )
        marked = {name: values[SP] for name, values in results[shown]["marks"].items()}
        draw_histogram(one, "share of the true pairs found (SP)", (spreads[shown].tolist(), marked))
        one.set_title(f"One family: {results[shown]['family']}")
        places = np.arange(1, len(order) + 1)
        centres = np.array([spreads[k].mean() for k in order])
        ends = (np.array([end(spreads[k]) for k in order]) - centres for end in (np.min, np.max))
        across.vlines(
            places,
            *ends,
            color="#9ecae1",
            linewidth=min(170 / len(order), 8),
            label="range of the samples",
        )
        for number, name in enumerate(marks, 1):
            sps = np.array([results[k]["marks"].get(name, [np.nan] * 4)[SP] for k in order])
            across.plot(
                places,
                sps - centres,
                "o",
                markersize=3.5,
                color=COLOURS[number % len(COLOURS)],
                label=name,
            )
        across.axhline(0, color="grey", linewidth=0.5)
        across.xaxis.get_major_locator().set_params(integer=True)
        across.set(
            title="All families",
            xlabel="families, from easy to hard",
            ylabel="SP, less the samples' mean",
        )
        across.legend()


def draw_choosers(picture: Path, rows: dict[str, list[dict[str, Any]]]) -> None:
    """Plot SP against the margin or temperature.

    `rows` maps the name of each margin or temperature to its table rows, one for each family.
    """
    with figure(picture, size=(max(5.4, 1.1 * len(rows)), 3.8)) as (axes,):
        for column, label in {
            "sp_max": "best sample",
            "sp_of_best_objective": "sample with the best objective",
            "sp_first": "--ties first",
            "sp_mean": "mean sample",
            "sp_min": "worst sample",
        }.items():
            means = [np.mean([row[column] for row in some]) for some in rows.values()]
            axes.plot([name.replace(" ", "\n") for name in rows], means, marker="o", label=label)
        axes.set(ylabel="SP, as a mean over the families")
        axes.legend()
