"""Sequence weights from a guide tree, as in Clustal W (Thompson, Higgins and Gibson, 1994)."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.trees import GuideTree, subtree_sizes

HEAVIEST_WEIGHT = 1000  # sequence weights are integers up to this, so that ties are exact


def sequence_weights(tree: GuideTree) -> Array:
    """Integer weights: each branch's length is shared among the leaves below it.

    Close relatives then count little more than one sequence would. A tree without lengths gives
    every leaf a weight of one.
    """
    leaves = len(tree)
    shares = (np.maximum(tree.lengths, 0) / subtree_sizes(tree)).tolist()
    shares[-1] = 0.0
    for node, pair in reversed(list(enumerate(tree.children.tolist(), leaves))):
        for child in pair:
            shares[child] += shares[node]
    weights = np.array(shares[:leaves])
    if not weights.max() > 0:
        return np.ones(leaves, np.int64)
    whole = np.maximum(np.rint(HEAVIEST_WEIGHT * weights / weights.max()), 1).astype(np.int64)
    return whole // np.gcd.reduce(whole)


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
