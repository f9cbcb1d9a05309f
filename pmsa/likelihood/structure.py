"""Testing whether a family's substitutions show the structure that a network expects.

Each test gives a score, the excess of what was seen over what the letters alone predict, and its
variance. Their ratio is near 1 where the structure is there, and near 0 where it is not.
"""

import math
from typing import NamedTuple

import numpy as np

from pmsa.consistency.pair_model import PairModel, folded
from pmsa.core.arrays import Array
from pmsa.likelihood.constants import LIKELY_PAIR, TESTED_SIMILARITY
from pmsa.likelihood.estimating import NO_RESIDUE, Neighbours
from pmsa.scoring.rates import FamilyRates

CAN_PAIR = np.array([[0, 0, 0, 1], [0, 0, 1, 0], [0, 1, 0, 1], [1, 0, 1, 0]])  # with G-U


class Excess(NamedTuple):
    score: float
    variance: float

    def log_odds(self, without: float, with_structure: float) -> float:
        """For a normal score whose mean is one of these two numbers times its variance."""
        return (with_structure - without) * (
            self.score - self.variance * (with_structure + without) / 2
        )


def _both_ways(near: Neighbours, rates: FamilyRates) -> list[tuple[int, int, float]]:
    pairs = zip(near.pairs.tolist(), near.times(rates).tolist(), strict=True)
    return [(x, y, time) for (a, b), time in pairs for x, y in ((a, b), (b, a))]


def context_excess(near: Neighbours, rates: FamilyRates, model: PairModel) -> Excess:
    """Do a residue's neighbours tell which amino acid replaces it? In real proteins they do.

    Only one row's neighbours are used, so that it cannot help that the other row's are the same.
    """
    base, letters = model.arrays["base"][0], near.letters
    by_letter = base[:letters] * model.rates(TESTED_SIMILARITY).factors[:-1] * math.log(2)
    frequencies = np.bincount(near.grid[near.grid < letters], minlength=letters) + 1.0
    hints = np.zeros((*near.grid.shape, letters), np.float32)
    for row, own in zip(near.grid, hints, strict=True):
        codes = row[is_residue := row != NO_RESIDUE]
        context = np.einsum("ik,xk->ix", model.describe(codes).features[:, :-1], by_letter)
        # What all residues of one amino acid share is no hint about their surroundings.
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
        expected = (chances * (hint := hints[x, changed])).sum(axis=1)
        score += (hints[x, changed, b[changed]] - expected).sum()
        variance += ((chances * hint**2).sum(axis=1) - expected**2).sum()
    return Excess(float(score), float(variance))


def pairing_excess(near: Neighbours, rates: FamilyRates) -> Excess:
    """Can two bases that pair in one row still pair in another, more often than by chance?"""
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
