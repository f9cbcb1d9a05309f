"""Sequence weights from a guide tree, as in Clustal W (Thompson, Higgins and Gibson, 1994)."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.tree import GuideTree, subtree_sizes
from pmsa.guide.constants import HEAVIEST_WEIGHT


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
