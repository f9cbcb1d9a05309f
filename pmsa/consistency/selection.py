"""Choosing the representatives of a family, and the intermediates that link them.

All pairs through all third sequences, as in ProbCons, would cost the cube of the family's size. A
fixed number of intermediates, spread over the tree, makes the cost linear.
"""

from dataclasses import dataclass

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.tree import GuideTree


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
    """The sequences whose posteriors are computed."""

    representatives: Array  # members of the family
    intermediates: Array  # places among the representatives
    weights: Array  # (intermediates,): how much of the family each stands for


def select_set(
    duplicate_of: list[int],
    tree: GuideTree,
    weights: Array,
    representatives: int,
    intermediates: int,
) -> ConsistencySet:
    shares = np.bincount(duplicate_of, weights)
    order = np.array([leaf for leaf in tree.leaf_order() if duplicate_of[leaf] == leaf])
    chosen = spread_over_tree(order, shares, representatives)
    shares = np.maximum(
        shares[chosen], shares.sum() / representatives if len(chosen) < len(order) else 0
    )
    # Outliers are the hardest to place, so squaring the weights makes them intermediates first.
    keenness = shares**2
    places = spread_over_tree(np.arange(len(chosen)), keenness, intermediates)
    chances = np.minimum(intermediates * keenness[places] / keenness.sum(), 1)
    stands_for = np.sqrt(shares[places] / chances) if len(places) < len(chosen) else np.sqrt(shares)
    return ConsistencySet(chosen, places, stands_for / stands_for.sum())
