"""Estimates for all possible alignments, by sequential Monte Carlo on the guide tree.

A sample's weight is a product over its merges, so with near-optimal paths a few samples soon hold
all the weight. Here a population of partial alignments climbs the tree together, and after each
merge it is resampled by weight (Lindsten and others, 2017). The product of the mean weights is an
unbiased estimate of the number of alignments. Independent populations give the errors.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pmsa.core.tuning import tuning
from pmsa.core.workers import SERIAL, Workers, derive_seed, tracked
from pmsa.ensemble.estimates import Importance
from pmsa.ensemble.sample import Sampler
from pmsa.pairwise.paths.choosers import weighted_draw
from pmsa.progressive.aligner import in_merge_order, merge_seed
from pmsa.progressive.profile import Profile
from pmsa.progressive.walk import walk

MEASURES = ("objective", "sp", "tc")


class Population(NamedTuple):
    profiles: list[Profile]  # all of equal weight
    log_count: float  # the log of the estimated number of possible alignments of their rows


class Weighted(NamedTuple):
    """Independent estimates of the mean of each measure, and their weights."""

    importance: Importance
    values: Mapping[str, Sequence[float]]


def _run_population(sampler: Sampler, size: int, number: int) -> tuple[float, dict[str, float]]:
    """One population's estimates: the log of the number of alignments, and their mean measures."""
    aligner = sampler.aligner
    seed = derive_seed(sampler.method.seed, number, size)

    def merge(left: Population, right: Population) -> Population:
        dice = np.random.default_rng(merge_seed(seed, left.profiles[0], right.profiles[0]))
        partners = (right.profiles[k] for k in dice.permutation(size))
        pairs = list(map(in_merge_order, left.profiles, partners))
        drawn = [weighted_draw(aligner.paths(*pair), int(dice.integers(1 << 62))) for pair in pairs]
        logs = np.array([log for _, log in drawn])
        total = float(np.logaddexp.reduce(logs))
        weights = np.exp(logs - total) if total > -math.inf else np.full(size, 1 / size)
        # Systematic resampling: evenly spaced picks add less noise than independent ones.
        picks = np.searchsorted(np.cumsum(weights)[:-1], (np.arange(size) + dice.random()) / size)
        joined = {
            k: aligner.join(pairs[k][0], pairs[k][1], drawn[k][0]) for k in set(picks.tolist())
        }
        log_count = left.log_count + right.log_count + total - math.log(size)
        return Population([joined[k] for k in picks.tolist()], log_count)

    with sampler.resources.capped():
        root = walk(aligner.tree, lambda k: Population([aligner.leaf(k)] * size, 0.0), merge)
        samples = list(map(functools.cache(sampler.scored), root.profiles))
    measures = MEASURES if sampler.judge else MEASURES[:1]
    return root.log_count, {
        name: float(np.mean([getattr(one, name) for one in samples])) for name in measures
    }


def weighted_estimates(
    sampler: Sampler, drawn: Mapping[str, Sequence[float]], workers: Workers = SERIAL
) -> Weighted | None:
    """Importance weights and measures, for estimates over all possible alignments.

    `drawn` holds the measures and the "log_probability" of some samples. They are used directly if
    their weights are even enough, or if they are too few to form populations. Otherwise, and always
    at a temperature, sequential Monte Carlo is run with up to as many particles.

    Returns None if the draws cannot reach every alignment, or if anything other than the built-in
    choice of paths is random.
    """
    chooser, logs = sampler.aligner.chooser, drawn["log_probability"]
    if chooser.ties == "first" or chooser.pick or sampler.is_perturbed:
        return None
    size = min(len(logs) // tuning().populations, tuning().largest_population)
    # At a temperature the samples miss most paths, and their own weights cannot show that.
    if not chooser.temperature and None not in logs:
        importance = Importance(logs)
        if size < 2 or importance.effective_size >= tuning().populations:
            return Weighted(importance, drawn)
    count = min(len(logs), tuning().populations)
    climbs = workers.map(functools.partial(_run_population, sampler, max(size, 1)), range(count))
    log_counts, means = zip(*tracked(climbs, count, "estimates"), strict=True)
    if max(log_counts) == -math.inf:
        return None
    values = {name: [one[name] for one in means] for name in means[0]}
    return Weighted(Importance([-log for log in log_counts]), values)
