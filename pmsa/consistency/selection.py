"""Choosing the sequences for which posteriors are computed.

Comparing all pairs through all third sequences, as ProbCons does, costs the cube of the family's
size. Here a sample of *representatives* stands for the family, and each is compared with a fixed
number of third sequences, the *intermediates*, so the cost is linear. *Common* intermediates are
compared with every representative, and serve the merges near the root. In a large family, each
representative also has *near* intermediates from among its close relatives.
"""

from dataclasses import dataclass

import numpy as np

from pmsa.consistency.constants import LARGEST_POOL, NEAR_WEIGHT, POOL_ONE_IN
from pmsa.core.arrays import Array
from pmsa.core.settings import SetSize
from pmsa.guide.blocks import BlockFunction
from pmsa.guide.comparing import strength


def spread_over_tree(order: Array, weights: Array, count: int) -> Array:
    """A systematic sample of up to `count` leaves, with probabilities proportional to weight.

    `order` lists the leaves as the tree does, so even spacing gives every large clade a member. A
    leaf whose probability would exceed 1 is taken once, and the others share the remaining picks.
    """
    if len(order) <= count:
        return order
    chances = weights[order].astype(float)
    certain = np.zeros(len(order), bool)
    while True:
        chances[~certain] *= (count - certain.sum()) / chances[~certain].sum()
        if chances.max() <= 1:
            return order[np.unique(np.searchsorted(np.cumsum(chances), np.arange(count) + 0.5))]
        certain |= chances >= 1
        chances[certain] = 1


@dataclass(frozen=True, eq=False)
class ConsistencySet:
    """The sequences whose posteriors are computed, and for which pairs."""

    representatives: Array  # members of the family
    intermediates: Array  # indices into `representatives`
    weights: Array  # (intermediates,): how much of the family each stands for
    hits: Array  # (intermediates, representatives), as `Comparer` finds them
    compared: Array  # the same shape: whether a pair has posteriors


def _common_intermediates(shares: Array, count: int) -> tuple[Array, Array]:
    """The indices and weights of the intermediates that every representative is compared with.

    They are sampled by the square of their sequence weights, which favours outliers, the hardest
    sequences to align. Each then weighs sqrt(sequence weight / probability of being sampled).
    """
    sampling_weights = shares**2
    places = spread_over_tree(np.arange(len(shares)), sampling_weights, count)
    chances = np.minimum(count * sampling_weights[places] / sampling_weights.sum(), 1)
    weights = np.sqrt(shares[places] / chances) if len(places) < len(shares) else np.sqrt(shares)
    return places, weights / weights.sum()


def select_set(
    order: Array, shares: Array, lengths: Array, size: SetSize, compare: BlockFunction
) -> ConsistencySet:
    """Choose the representatives and intermediates, and the pairs of them to compare.

    `order` holds the distinct members in the tree's order, and `shares` their sequence weights.
    Long sequences are likelier to be chosen, since columns that only they fill need posteriors too.
    """
    chosen = spread_over_tree(order, shares * lengths, size.representatives)
    least = shares[order].sum() / size.representatives if len(chosen) < len(order) else 0
    shares = np.maximum(shares[chosen], least)
    places, weights = _common_intermediates(shares, size.common)
    common = len(places)
    if size.near:
        others = np.setdiff1d(np.arange(len(chosen)), places)
        pool = spread_over_tree(
            others,
            shares * lengths[chosen],
            min(max(len(others) // POOL_ONE_IN, size.near), LARGEST_POOL),
        )
        places, weights = (
            np.r_[places, pool],
            np.r_[weights, np.full(len(pool), NEAR_WEIGHT / common)],
        )
    hits = compare(chosen[places], chosen).T
    hits[np.arange(len(places)), places] = 0  # a row is not its own relative
    compared = np.zeros(hits.shape, bool)
    compared[:common] = compared[np.arange(len(places)), places] = True
    nearest = np.argsort(-strength(hits[common:]), axis=0, kind="stable")[: size.near]
    compared[common + nearest, np.arange(len(chosen))] = True
    return ConsistencySet(chosen, places, weights, hits, compared)
