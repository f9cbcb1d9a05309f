"""Sequence weights from a guide tree, as in Clustal W (Thompson, Higgins and Gibson, 1994)."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.tree import GuideTree, subtree_sizes

HEAVIEST_WEIGHT = 1000
NEARLY_EQUAL = 0.05  # substitutions a site, from a clade's top down to its rows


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
    return _in_integers(weights)


def _in_integers(weights: Array) -> Array:
    whole = np.maximum(np.rint(HEAVIEST_WEIGHT * weights / weights.max()), 1).astype(np.int64)
    return whole // np.gcd.reduce(whole)


def sources_first(weights: Array, tree: GuideTree, lengths: Array) -> Array:
    """In each clade of nearly equal rows, move weight from the fragments to the long rows.

    Otherwise a row would keep only a small share of its clade's weight, and most columns with it.
    """
    leaves, children, branches = len(tree), tree.children.tolist(), tree.lengths.tolist()
    heights, clades = [0.0] * leaves, list(range(len(branches)))
    for pair in children:
        heights.append(max(heights[child] + branches[child] for child in pair))
    for node in range(len(branches) - 1, leaves - 1, -1):
        for child in children[node - leaves] if heights[node] < NEARLY_EQUAL else ():
            clades[child] = clades[node]
    clade, claims = np.array(clades[:leaves]), weights * lengths.astype(float) ** 2
    totals = np.bincount(clade, weights)[clade]
    return _in_integers(totals * claims / np.bincount(clade, claims)[clade])
