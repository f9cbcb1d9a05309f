"""The probability of each optimal alignment under each tie rule: exact, and as sampled."""

import collections
from typing import Any

import numpy as np

from pmsa.experiments.setup import Findings, Setup
from pmsa.pairwise.pair import pair
from pmsa.pairwise.paths.choosers import exact_chances
from pmsa.report.plots import figure

FLAGS = ("n",)
SEQUENCES = "GATTTTTCAGGGGAC", "GATTTCAGGGAC"  # two homopolymers where a gap can slide
RULES = "first", "coin", "uniform"


def run(setup: Setup) -> Findings:
    draws = setup.value("n", 100_000, 500)
    scores = setup.scores()
    optimal = [one.rows for one in pair(*SEQUENCES, **scores)]
    rows: list[tuple[Any, ...]] = []
    lines = []
    with figure(setup.picture, columns=len(RULES), size=(3.8, 3.4)) as panels:
        for rule, axes in zip(RULES, panels, strict=True):
            result = pair(*SEQUENCES, ties=rule, seed=setup.seed, **scores)
            chances = {
                result._alignment(path).rows: chance
                for path, chance in exact_chances(result._paths)
            }
            seen = collections.Counter(one.rows for one in result.sample(draws))
            exact = np.array([float(chances.get(aligned, 0)) for aligned in optimal])
            sampled = np.array([seen[aligned] / draws for aligned in optimal])
            rows += [
                (rule, *aligned, str(chances.get(aligned, 0)), seen[aligned] / draws)
                for aligned in optimal
            ]
            lines.append(
                f"{rule}: probabilities from {exact.min():.4f} to {exact.max():.4f}; "
                f"sampled within {abs(exact - sampled).max():.4f}"
            )
            numbers = np.arange(1, len(optimal) + 1)
            axes.bar(numbers, exact, color="#9ecae1", label="exact")
            axes.set_xticks(numbers[::3])
            axes.plot(numbers, sampled, "k.", label="sampled")
            axes.axhline(1 / len(optimal), color="grey", linestyle=":", label="unbiased")
            axes.set(
                title=rule,
                xlabel="optimal alignment",
                ylabel="probability",
                ylim=(0, max(1.05 * exact.max(), 0.35)),
            )
        panels[0].legend()
    return Findings(
        {"scores": scores, "sequences": SEQUENCES, "draws": draws},
        ["rule", "a", "b", "exact", "sampled"],
        rows,
        "\n".join(lines),
    )
