"""The spread of accuracy that ties alone cause, on one tree."""

from typing import Any

import numpy as np

from pmsa.core.progress import tracked
from pmsa.core.seeds import derive_seed
from pmsa.core.settings import Method, Resources
from pmsa.ensemble.sampling import make_sampler
from pmsa.experiments.clustalw import clustalw_alignment
from pmsa.experiments.setup import SCORES, Findings, Setup
from pmsa.paths.choosers import UNIFORM
from pmsa.report.plots import draw_histogram, figure
from pmsa.scoring.settings import Scores
from pmsa.simulation.evolution import simulate

IDENTITIES = [0.8, 0.7, 0.6, 0.5]


def run(setup: Setup) -> Findings:
    sequences, length, samples = (5, 100, 20) if setup.quick else (10, 500, 1000)
    rows: list[tuple[Any, ...]] = []
    lines = []
    with figure(setup.picture, 2, 2, (5.0, 3.0)) as panels:
        for number, (identity, axes) in enumerate(zip(IDENTITIES, panels, strict=True)):
            truth = simulate(
                sequences, length, identity=identity, seed=derive_seed(setup.seed, number)
            )
            how = (
                Scores(**SCORES),
                Method("classic", seed=setup.seed),
                Resources(setup.workers.threads),
            )
            sampler = make_sampler(truth.sequences, *how, UNIFORM, truth.alignment, "baliscore")
            drawn = list(
                tracked(sampler.samples(samples, setup.workers.scheduler), samples, "samples")
            )
            marks = {"first": sampler.first()}
            if other := clustalw_alignment(
                truth.sequences, sampler.aligner.family.named_tree(sampler.aligner.tree)
            ):
                marks["Clustal W"] = sampler.rate(other)
            rows += [
                (identity, name, one.objective, one.sp, one.tc)
                for name, one in [*enumerate(drawn, 1), *marks.items()]
            ]

            sps, marked = (
                [one.sp or 0.0 for one in drawn],
                {name: one.sp or 0.0 for name, one in marks.items()},
            )
            draw_histogram(axes, "SP against the truth", (sps, marked))
            axes.set_title(f"identity {identity}")
            best = max(drawn, key=lambda one: one.objective)
            lines.append(
                f"identity {identity}: {len({one.alignment.rows for one in drawn})} "
                f"distinct; SP {min(sps):.3f} to {max(sps):.3f}, "
                f"mean {np.mean(sps):.3f}, best objective {best.sp:.3f}"
                + "".join(f", {name} {sp:.3f}" for name, sp in marked.items())
            )
    settings = {
        "sequences": sequences,
        "length": length,
        "samples": samples,
        "identities": IDENTITIES,
        "rule": "baliscore",
    }
    return Findings(
        settings, ["identity", "sample", "objective", "sp", "tc"], rows, "\n".join(lines)
    )
