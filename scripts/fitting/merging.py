"""Fitting the weights of a merge's score to the accuracy of whole alignments.

Accuracy is a step function of the weights, so its slope is sampled: each family is aligned with its
own random change of the weights, and again with the opposite change.
"""

import collections
import dataclasses
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack

import numpy as np

from measuring.sets import Case
from pmsa.core.machine import usable_cores
from pmsa.evaluate.reference import Judge
from pmsa.likelihood.ancestors import Ancestry
from pmsa.likelihood.merge_model import MergeModel
from pmsa.progressive.aligner import Aligner

# The size of a typical change: a factor's log for the first kind, and an amount for the second.
FACTORS = {
    "time_floor": 0.4, "time_scale": 0.2, "depth_share": 0.5, "indel_rate": 0.5,
    "tree_weight": 0.2, "feature_weight": 0.25, "gap_open": 0.15, "gap_extend": 0.3,
    "long_open": 0.3, "end_open": 0.3, "worth": 0.35, "stem_weight": 0.4,
}  # fmt: skip
AMOUNTS = {
    "absent_weight": (0.12, 0, 1), "match_bonus": (0.04, -1, 1), "gap_open_slope": (0.25, 0, 3),
    "steps": (0.08, 0, 1), "relief": (0.12, 0, 0.9), "ease": (0.08, 0, 1),
    "worth_slope": (0.25, -1, 3), "nearness": (0.5, -1, 6), "fading": (0.15, 0, 1),
    "occupancy": (0.15, 0, 1), "coverage": (0.15, 0, 1),
}  # fmt: skip
SIZE = len(FACTORS) + len(AMOUNTS)
PASSES = 10
LARGEST_EFFECT = 0.1  # one family's jump must not steer the fit

Preparer = Callable[[Case], tuple[Aligner, Judge]]
_prepared: dict[Case, tuple[Aligner, Judge]] = {}


def moved(start: MergeModel, steps: np.ndarray) -> MergeModel:
    values, step = dataclasses.asdict(start), iter(steps.tolist())
    for name, size in FACTORS.items():
        values[name] *= np.exp(size * next(step))
    for name, (size, least, most) in AMOUNTS.items():
        values[name] = np.clip(values[name] + size * next(step), least, most)
    return MergeModel(**{name: float(f"{value:.3g}") for name, value in values.items()})


def merit(aligner: Aligner, judge: Judge) -> float:
    accuracy = judge(aligner.alignment(aligner.run(0)))
    return (2 * accuracy.sp + accuracy.tc) / 3


def _accuracies(preparer: Preparer, case: Case, models: list[MergeModel]) -> list[float]:
    if case not in _prepared:
        _prepared[case] = preparer(case)
    (aligner, judge), found = _prepared[case], []
    for model in models:
        old = aligner.ancestry
        ancestry = Ancestry(
            old.leaves, old.tree, model, old.alone if aligner.consistency else model
        )
        found.append(merit(aligner.scoring_with(ancestry=ancestry), judge))
    return found


def fit_merging(
    start: MergeModel, folds: dict[Case, int], set_weights: dict[str, float], preparer: Preparer
) -> list[MergeModel]:
    """A model fitted without each fold, and last the mean of those."""
    count, dice = max(folds.values()) + 1, np.random.default_rng(0)
    sizes = collections.Counter(case.set_name for case in folds)
    cases = sorted(folds, key=lambda case: -case.input.stat().st_size)
    centres, visited = np.zeros((count, SIZE)), []
    with ExitStack() as stack:
        # A family always goes to the same process, which keeps its posteriors.
        pools = [stack.enter_context(ProcessPoolExecutor(1)) for _ in range(usable_cores())]
        for number in range(PASSES):
            jobs = []
            for place, case in enumerate(cases):
                for fold in set(range(count)) - {folds[case]}:
                    change = dice.choice([-1.0, 1.0], SIZE)
                    models = [moved(start, centres[fold] + sign * change) for sign in (1, -1)]
                    job = pools[place % len(pools)].submit(_accuracies, preparer, case, models)
                    jobs.append(
                        (fold, set_weights[case.set_name] / sizes[case.set_name], change, job)
                    )
            slopes, noise, level = np.zeros((count, SIZE)), np.zeros((count, 1)), 0.0
            for fold, weight, change, job in jobs:
                ahead, behind = job.result()
                effect = weight * np.clip(ahead - behind, -LARGEST_EFFECT, LARGEST_EFFECT)
                slopes[fold] += effect * change
                noise[fold] += effect**2
                level += weight * (ahead + behind) / 2 / (count - 1) / sum(set_weights.values())
            # Each slope counts in standard errors, so the weights that matter move fastest.
            centres += (0.45 - 0.03 * number) * slopes / np.sqrt(noise + 1e-12)
            visited.append(centres.copy())
            print(f"  pass {number + 1}: {level:.4f}", flush=True)
    centres = np.mean(visited[-3:], axis=0)
    # Noise alone moves a weight by about one step, so only what exceeds that is believed.
    centres *= np.maximum(1 - 1 / (centres**2 + 1e-9), 0)
    return [moved(start, centre) for centre in [*centres, centres.mean(axis=0)]]
