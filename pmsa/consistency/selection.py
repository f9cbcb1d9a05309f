"""Choosing the representatives of a family, and the intermediates that link them.

All pairs through all third sequences, as in ProbCons, would cost the cube of the family's size. A
fixed number of intermediates for each representative makes the cost linear. Some are common to
all, for the merges at the top of the tree. In a large family, the others are its near relatives.
"""

from dataclasses import dataclass

import numpy as np

from pmsa.consistency.constants import LARGEST_POOL, NEAR_WEIGHT, POOL_ONE_IN
from pmsa.core.arrays import Array
from pmsa.core.settings import SetSize
from pmsa.guide.blocks import BlockFunction
from pmsa.guide.comparing import strength


def spread_over_tree(order: Array, weights: Array, count: int) -> Array:
    """`count` of the leaves `order`, evenly spaced by weight, so that every large clade has one."""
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
    intermediates: Array  # places among the representatives
    weights: Array  # (intermediates,): how much of the family each stands for
    hits: Array  # (intermediates, representatives), as `Comparer` finds them
    compared: Array  # the same shape: whether a pair has posteriors


def _common_intermediates(shares: Array, count: int) -> tuple[Array, Array]:
    """Their places and weights. Outliers are the hardest to place, so they are taken first."""
    keenness = shares**2
    places = spread_over_tree(np.arange(len(shares)), keenness, count)
    chances = np.minimum(count * keenness[places] / keenness.sum(), 1)
    weights = np.sqrt(shares[places] / chances) if len(places) < len(shares) else np.sqrt(shares)
    return places, weights / weights.sum()


def select_set(
    order: Array, shares: Array, lengths: Array, size: SetSize, compare: BlockFunction
) -> ConsistencySet:
    """`order` holds the distinct members in the tree's order, and `shares` what each stands for.

    Long sequences are likelier to be chosen, or nothing would speak for their own columns.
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
    compared = np.zeros(hits.shape, bool)
    compared[:common] = compared[np.arange(len(places)), places] = True
    nearest = np.argsort(-strength(hits[common:]), axis=0, kind="stable")[: size.near]
    compared[common + nearest, np.arange(len(chosen))] = True
    return ConsistencySet(chosen, places, weights, hits, compared)
