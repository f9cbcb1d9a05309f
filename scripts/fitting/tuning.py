"""Fitting the weights of matches and gaps to the merit of whole alignments.

Merit is a step function of the weights, so its slope is sampled: each family is aligned with its
own random change of the weights, and again with the opposite change (Spall, 1992).
"""

import copy
import functools
import json
import math
import re
from concurrent.futures import Executor

import numpy as np

import pmsa
from fitting.recipes import FOLDS
from fitting.workshop import Numbers, Workshop
from measuring.sets import Case

# The size of a typical change: a factor's log for the first kind, and an amount for the second.
FACTORS = {
    "time_floor": 0.4, "time_scale": 0.2, "depth_share": 0.5, "turnover": 0.5,
    "tree_weight": 0.2, "feature_weight": 0.2, "gap_open": 0.15, "gap_extend": 0.3,
    "long_open": 0.25, "end_open": 0.3, "consistency_weight": 0.35, "stem_weight": 0.4,
    "letter_weight": 0.12, "indel_scale": 0.4, "half_time": 0.3,
}  # fmt: skip
AMOUNTS = {  # with the least and the most that the weight may be
    "absent_weight": (0.12, 0, 1), "match_bonus": (0.04, -1, 1), "remote_bonus": (0.08, -1, 1),
    "gap_open_slope": (0.2, 0, 3), "swap_discount": (0.12, 0, 0.9), "step_cost": (0.1, 0, 2),
    "gap_discount": (0.12, 0, 0.9), "loop_discount": (0.08, 0, 1),
    "consistency_slope": (0.25, -1, 3), "lasting_share": (0.15, 0, 1), "occupancy": (0.1, 0, 1),
    "absence": (0.12, 0, 1), "indel_crowding": (0.2, 0, 1), "fast_slope": (0.1, 0, 2),
    "fast_share": (0.08, 0, 1), "out_of_frame": (0.15, 0, 4), "inside_codon": (0.25, 0, 4),
    # With cheaper flanks, the ends of short peptides slip. No training set would show that.
    "flank": (0.7, -12, 1), "swap": (0.8, -12, 1),
}  # fmt: skip
LARGEST_EFFECT = 0.1  # one family's jump must not steer the fit
MOST_CELLS = 1.5e7  # its residues times its longest row; a larger family would take too long
REAL_SETS = "hiv", "treebase", "loci"  # they have so few families that none is too large
# For a family with no reference: the merit of 1% more likelihood, of 1% fewer columns, and of one
# island fewer in each row. On the same scale, 0.001 of SP is worth about 0.001.
BY_LIKELIHOOD, BY_WIDTH, BY_ISLANDS = 0.004, 0.0004, 0.001

Knob = tuple[str, str, str]  # kind, part and name


def merit(shop: Workshop, case: Case, alignment: pmsa.Alignment) -> float:
    if case.reference.exists():
        # The root makes an error count for more in a family that is otherwise right.
        found = shop.judge(case)(alignment)
        return -math.sqrt(1.01 - 0.55 * found.sp - 0.25 * found.precision - 0.2 * found.tc)
    islands = sum(
        len(re.findall(r"(?<=-{5})\w\w?(?=-{5})", row.strip("-"))) for row in alignment.rows
    )
    nats = -shop.log_likelihood(case, alignment)
    return -100 * (
        BY_LIKELIHOOD * math.log(nats) + BY_WIDTH * math.log(alignment.width)
    ) - BY_ISLANDS * islands / len(alignment)


def moved(numbers: Numbers, knobs: list[Knob], steps: np.ndarray) -> Numbers:
    numbers = copy.deepcopy(numbers)
    for (kind, part, name), step in zip(knobs, steps.tolist(), strict=True):
        value = numbers[kind][part][name]
        if name in FACTORS:
            value *= math.exp(FACTORS[name] * step)
        else:
            size, least, most = AMOUNTS[name]
            value = min(max(value + size * step, least), most)
        numbers[kind][part][name] = float(f"{value:.3g}")
    return numbers


def _merits(shop: Workshop, job: tuple[Case, str, list[Numbers]]) -> tuple[float, dict[str, float]]:
    """The first trial's merit less the second's, and how much each kind of weights had to say."""
    case, mode, trials = job
    aligners, alignments = zip(
        *(shop.align(case, mode, numbers) for numbers in trials), strict=True
    )
    ahead, behind = (merit(shop, case, one) for one in alignments)
    model = aligners[0].ancestry.model
    return ahead - behind, dict(
        zip(model.evidence.kinds[::-1], (model.evidence_chance, 1.0), strict=True)
    )


def _heard(numbers: Numbers, knobs: list[Knob], says: dict[str, float]) -> np.ndarray:
    """How much each knob had to say in a family, by its kinds or by those that they are like."""
    heard = np.zeros(len(knobs))
    for kind, say in says.items():
        taken = set()
        while kind:
            for place, (its_kind, *weight) in enumerate(knobs):
                if its_kind == kind and tuple(weight) not in taken:
                    heard[place] = max(heard[place], say)
                    taken.add(tuple(weight))
            kind = numbers[kind].get("like")
    return heard


def tune(shop: Workshop, pool: Executor) -> None:
    """Write the weights fitted without each fold, and last the mean of those."""
    if shop.weights_file.exists():
        return
    start, dice = shop.numbers(FOLDS), np.random.default_rng(0)
    knobs = [
        (kind, part, name)
        for kind in shop.tuned_kinds or start
        for part in start[kind]
        if part != "like"
        for name in start[kind][part]
    ]
    is_alone = np.array([part == "alone" for _, part, _ in knobs])
    usable = {
        name: [
            case for case in shop.cases(name) if name in REAL_SETS or shop.cells(case) < MOST_CELLS
        ]
        for name in shop.tuned_on
    }
    centres, visited = np.zeros((FOLDS, len(knobs))), []
    for number in range(shop.passes):
        trials, jobs = [], []
        for name, (weight, count) in shop.tuned_on.items():
            cases = [usable[name][k] for k in dice.permutation(len(usable[name]))[:count]]
            for case in cases:
                # One of the other folds learns from this family. A third also try the fast mode.
                fold = (shop.fold(case) + dice.integers(1, FOLDS)) % FOLDS
                for mode in shop.tuned_modes[: 1 + (dice.random() < 1 / 3)]:
                    change = dice.choice([-1.0, 1.0], len(knobs)) * (is_alone == (mode == "fast"))
                    both = centres[fold] + change, centres[fold] - change
                    jobs.append((case, mode, [moved(start, knobs, steps) for steps in both]))
                    trials.append((fold, weight / len(cases), change))
        slopes, noise = np.zeros((2, *centres.shape))
        found = pool.map(functools.partial(_merits, shop), jobs, chunksize=2)
        for (fold, weight, change), (gain, says) in zip(trials, found, strict=True):
            effect = (
                weight
                * np.clip(gain, -LARGEST_EFFECT, LARGEST_EFFECT)
                * change
                * _heard(start, knobs, says)
            )
            slopes[fold] += effect
            noise[fold] += effect**2
        # Each slope counts in standard errors, so the weights that matter move fastest.
        centres += (0.5 - 0.03 * number) * slopes / np.sqrt(noise + 1e-12)
        visited.append(centres.copy())
        print(f"tuning: pass {number + 1} of {shop.passes}", flush=True)
    centres = np.mean(visited[-2:], axis=0)
    # Noise alone moves a weight by about one step, so small moves are believed only in part.
    centres *= centres**2 / (centres**2 + 1)
    shop.weights_file.write_text(
        json.dumps([moved(start, knobs, steps) for steps in (*centres, centres.mean(axis=0))])
    )
