"""Testing whether a family's substitutions show the structure that a network was trained on.

Each test is a score test. Its score is the sum over substitutions of an observed value minus the
value expected from the substitution model alone. Score / variance estimates the strength of the
effect, which is little above 0 where the structure is absent.
"""

import math
from typing import NamedTuple

import numpy as np

from pmsa.consistency.pair_model import PairModel, folded
from pmsa.core.arrays import Array
from pmsa.likelihood.constants import CLUSTERED_SITES, LIKELY_PAIR, TESTED_SIMILARITY
from pmsa.likelihood.estimating import NO_RESIDUE, Neighbours
from pmsa.scoring.rates import FamilyRates

CAN_PAIR = np.array([[0, 0, 0, 1], [0, 0, 1, 0], [0, 1, 0, 1], [1, 0, 1, 0]])  # A-U, C-G and G-U


class Excess(NamedTuple):
    """The result of a test: observed minus expected, and its variance if there is no structure."""

    score: float
    variance: float

    def _log_likelihood(self, strength: tuple[float, float]) -> float:
        """The score is normal, with mean m * variance and variance (1 + s^2 * variance) * variance,
        if the strength varies among families with mean m and standard deviation s.
        """
        (mean, deviation), variance = strength, self.variance + 1e-9
        widening = 1 + deviation**2 * variance
        surprise = (self.score - mean * variance) ** 2 / (widening * variance)
        return -(surprise + math.log(widening)) / 2

    def log_odds(self, without: tuple[float, float], *with_structure: tuple[float, float]) -> float:
        """The log likelihood ratio in favour of structure, in nats.

        Each argument is the mean and the standard deviation of the strength in one kind of family.
        The kinds `with_structure` are equally likely.
        """
        each = [self._log_likelihood(strength) for strength in with_structure]
        return (
            float(np.logaddexp.reduce(each)) - math.log(len(each)) - self._log_likelihood(without)
        )


def _both_ways(near: Neighbours, rates: FamilyRates) -> list[tuple[int, int, float]]:
    """Each pair in both directions, as (first row, second row, distance)."""
    pairs = zip(near.pairs.tolist(), near.times(rates).tolist(), strict=True)
    return [(x, y, time) for (a, b), time in pairs for x, y in ((a, b), (b, a))]


def context_excess(near: Neighbours, rates: FamilyRates, model: PairModel) -> Excess:
    """Test whether a residue's neighbours predict its replacement, as they do in real proteins.

    The prediction uses only the neighbours in one sequence of a pair. Using both would reward the
    mere fact that the two sequences are similar.
    """
    base, letters = model.arrays["base"][0], near.letters
    by_letter = base[:letters] * model.rates(TESTED_SIMILARITY).factors[:-1] * math.log(2)
    frequencies = np.bincount(near.grid[near.grid < letters], minlength=letters) + 1.0
    predictions = np.zeros((*near.grid.shape, letters), np.float32)
    for row, own in zip(near.grid, predictions, strict=True):
        codes = row[is_residue := row != NO_RESIDUE]
        context = np.einsum("ik,xk->ix", model.describe(codes).features[:, :-1], by_letter)
        # Subtract the mean for each amino acid, to leave only what the neighbours contribute.
        sums = np.zeros((letters + 1, letters), np.float32)
        np.add.at(sums, codes, context)
        own[is_residue] = context - sums[codes] / np.bincount(codes)[codes, None]
    score = variance = 0.0
    for x, y, time in _both_ways(near, rates):
        a, b = near.grid[x], near.grid[y]
        changed = np.flatnonzero((a != b) & (np.maximum(a, b) < letters))
        chances = (
            np.exp2(rates.sites.log2_odds(time)[:-1, :-1]) * frequencies * (1 - np.eye(letters))
        )
        chances = (chances / chances.sum(axis=1, keepdims=True))[a[changed]]
        expected = (chances * (predicted := predictions[x, changed])).sum(axis=1)
        score += (predictions[x, changed, b[changed]] - expected).sum()
        variance += ((chances * predicted**2).sum(axis=1) - expected**2).sum()
    # Each substitution was seen from both of its sequences, but is one observation.
    return Excess(float(score) / 2, float(variance) / 2)


def clustering_excess(near: Neighbours) -> Excess:
    """Test whether conserved sites lie side by side, as they do in a folded protein's core.

    The strength is the covariance between nearby sites of the log odds of a substitution.
    """
    compared = near.shared.sum(axis=0)
    is_common = compared >= compared.max(initial=0) / 2  # a rare insertion parts no neighbours
    shared, chances = near.shared[:, is_common], near.differing[:, None]
    # For each column: substitutions minus those expected, and the binomial variance of that.
    surplus = (near.differs[:, is_common] - shared * chances).sum(axis=0)
    variances = (shared * chances * (1 - chances)).sum(axis=0)

    def nearby_products(values: Array) -> float:
        lags = range(1, CLUSTERED_SITES + 1)
        return float(sum((values[lag:] * values[:-lag]).sum() for lag in lags))

    # The products of surpluses have the mean strength * sensitivity, and the variance `noise`.
    sensitivity, noise = nearby_products(variances), nearby_products(surplus**2)
    # Remote pairs count less, since errors in their alignment blur the conserved stretches.
    scale = float(near.trust.mean()) * sensitivity / noise if noise else 0.0
    return Excess(scale * nearby_products(surplus), scale * sensitivity)


def pairing_excess(near: Neighbours, rates: FamilyRates) -> Excess:
    """Test whether substitutions preserve predicted base pairs more often than chance would."""
    stems: list[tuple[Array, Array]] = []
    for row in near.grid:
        chances = folded(row[columns := np.flatnonzero(row != NO_RESIDUE)])
        chances = np.zeros((0, 0)) if chances is None else chances
        stems.append((columns[np.argwhere(chances > LIKELY_PAIR)], chances[chances > LIKELY_PAIR]))
    score = variance = 0.0
    for x, y, time in _both_ways(near, rates):
        (columns, strengths), changes = (
            stems[x],
            rates.sites.changes(time).mean(axis=0) * (1 - np.eye(4)),
        )
        before, after = near.grid[x, columns], near.grid[y, columns]
        kept = (after < 4).all(axis=1) & (before != after).any(axis=1)
        before, after, strengths = before[kept], after[kept], strengths[kept]
        # What each base would have become, given only whether it changed.
        changes /= changes.sum(axis=1, keepdims=True)
        outcomes = np.where((before == after)[..., None], np.eye(4)[before], changes[before])
        expected = np.einsum("px,xy,py->p", outcomes[:, 0], CAN_PAIR, outcomes[:, 1])
        score += (strengths * (CAN_PAIR[after[:, 0], after[:, 1]] - expected)).sum()
        variance += (strengths**2 * expected * (1 - expected)).sum()
    return Excess(float(score), float(variance))
