"""Fitting the weights of matches and gaps to the accuracy of whole alignments.

Accuracy is a step function of the weights, so its slope is sampled: each family is aligned with its
own random change of the weights, and again with the opposite change (Spall, 1992).
"""

import collections
import copy
import functools
import json
import math
from concurrent.futures import Executor

import numpy as np

from fitting.recipes import FOLDS, STAGES
from fitting.simulated import RECIPES
from fitting.workshop import Numbers, Workshop
from measuring.sets import Case

# The size of a typical change: a factor's log for the first kind, and an amount for the second.
FACTORS = {
    "time_floor": 0.4, "time_scale": 0.2, "depth_share": 0.5, "indel_rate": 0.5,
    "tree_weight": 0.2, "feature_weight": 0.25, "gap_open": 0.15, "gap_extend": 0.3,
    "long_open": 0.3, "end_open": 0.3, "worth": 0.35, "stem_weight": 0.4, "letter_weight": 0.12,
    "indel_scale": 0.4, "network_weight": 0.1, "half_time": 0.3,
}  # fmt: skip
AMOUNTS = {  # with the least and the most that the weight may be
    "absent_weight": (0.12, 0, 1), "match_bonus": (0.04, -1, 1), "remote_bonus": (0.08, -1, 1),
    "gap_open_slope": (0.2, 0, 3), "swap_discount": (0.12, 0, 0.9), "step_cost": (0.08, 0, 1),
    "gap_discount": (0.12, 0, 0.9), "loop_discount": (0.08, 0, 1), "worth_slope": (0.25, -1, 3),
    "nearness": (0.5, -1, 6), "fading": (0.15, 0, 1), "occupancy": (0.12, 0, 1),
    "cohesion": (0.2, 0, 1), "coverage": (0.15, 0, 1), "parsimony": (0.15, 0, 1),
    "absence": (0.08, 0, 1), "rate_power": (0.15, 0, 2), "length_power": (0.2, 0, 2),
    "time_power": (0.2, 0, 2),
    # With cheaper flanks, the ends of short peptides slip. No training set would show that.
    "flank": (0.7, -12, 1), "swap": (0.8, -12, 1),
    "in_frame": (0.04, -1, 1), "out_of_frame": (0.15, 0, 4),
    "codon_bonus": (0.1, -2, 2), "inside_codon": (0.25, 0, 4),
}  # fmt: skip
PASSES = 10
LARGEST_EFFECT = 0.1  # one family's jump must not steer the fit
MOST_CELLS = 1.5e7  # its residues times its longest row; a larger family would take too long


def merit(sp: float, precision: float, tc: float) -> float:
    """The root makes an error count for more in a family that is otherwise right."""
    return -math.sqrt(1.01 - 0.55 * sp - 0.25 * precision - 0.2 * tc)


def moved(numbers: Numbers, kind: str, knobs: list[tuple[str, str]], steps: np.ndarray) -> Numbers:
    numbers = copy.deepcopy(numbers)
    for (part, name), step in zip(knobs, steps.tolist(), strict=True):
        value = numbers[kind][part][name]
        if name in FACTORS:
            value *= math.exp(FACTORS[name] * step)
        else:
            size, least, most = AMOUNTS[name]
            value = min(max(value + size * step, least), most)
        numbers[kind][part][name] = float(f"{value:.3g}")
    return numbers


def _merits(shop: Workshop, job: tuple[Case, str, list[Numbers]]) -> list[float]:
    case, mode, trials = job
    found = (shop.judge(case)(shop.align(case, mode, numbers)[1]) for numbers in trials)
    return [merit(one.sp, one.precision, one.tc) for one in found]


def tune(shop: Workshop, kind: str, pool: Executor) -> None:
    """Write the weights fitted without each fold, and last the mean of those.

    A kind that sees only generated families has nothing to leave out, so it is fitted once.
    """
    if shop.stage_file(kind).exists():
        return
    sets, dice = STAGES[kind], np.random.default_rng(0)
    starts = [shop.numbers(fold) for fold in range(FOLDS + 1)]
    knobs = [
        (part, name)
        for part, values in starts[0][kind].items()
        for name, value in values.items()
        if name in AMOUNTS or (name in FACTORS and value)
    ]
    cases = [case for name in sets for case in shop.cases(name) if shop.cells(case) < MOST_CELLS]
    sizes = collections.Counter(case.set_name for case in cases)
    count = 1 if sets.keys() <= RECIPES.keys() else FOLDS
    centres, visited = np.zeros((count, len(knobs))), []
    for number in range(PASSES):
        trials, jobs = [], []
        for place, case in enumerate(cases):
            # The other folds take turns, and half of the families try the fast mode too.
            fold = (shop.fold(case) + 1 + (place + number) % (FOLDS - 1)) % count
            for mode in ["auto", "fast"][: 1 + (place // 2 + number // 2) % 2]:
                is_used = np.array([(part == "alone") == (mode == "fast") for part, _ in knobs])
                change = dice.choice([-1.0, 1.0], len(knobs)) * is_used
                both = (centres[fold] + change, centres[fold] - change)
                jobs.append((case, mode, [moved(starts[fold], kind, knobs, x) for x in both]))
                trials.append((fold, sets[case.set_name] / sizes[case.set_name], change))
        slopes, noise = np.zeros((2, *centres.shape))
        found = list(pool.map(functools.partial(_merits, shop), jobs, chunksize=4))
        for (fold, weight, change), (ahead, behind) in zip(trials, found, strict=True):
            effect = weight * np.clip(ahead - behind, -LARGEST_EFFECT, LARGEST_EFFECT) * change
            slopes[fold] += effect
            noise[fold] += effect**2
        # Each slope counts in standard errors, so the weights that matter move fastest.
        centres += (0.5 - 0.03 * number) * slopes / np.sqrt(noise + 1e-12)
        visited.append(centres.copy())
        level = np.mean([one for one, job in zip(found, jobs, strict=True) if job[1] == "auto"])
        print(f"{kind}, pass {number + 1}: merit {level:.4f}", flush=True)
    centres = np.mean(visited[-3:], axis=0)
    # Noise alone moves a weight by about one step, so only what exceeds that is believed.
    centres *= np.maximum(1 - 1 / (centres**2 + 1e-9), 0)
    steps = [*(centres[fold % count] for fold in range(FOLDS)), centres.mean(axis=0)]
    fitted = [moved(starts[0], kind, knobs, step)[kind] for step in steps]
    shop.stage_file(kind).write_text(json.dumps(fitted))
