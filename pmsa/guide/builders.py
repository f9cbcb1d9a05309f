"""Guide trees from distances: Saitou and Nei's neighbor joining, and single or average linkage."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.seeds import derive_seed
from pmsa.core.tree import GuideTree, subtree_sizes
from pmsa.core.workers import stop_if_abandoned
from pmsa.guide.rooting import root_at_widest_split
from pmsa.kernels.trees import Joining, join_neighbors, join_relaxed, link_clusters

STEPS_A_CALL = 200_000_000  # Ctrl-C waits for a call to end
HEAVIEST_WEIGHT = 1000
NEARLY_EQUAL = 0.05  # substitutions a site, from a clade's top down to its rows


def neighbor_joining(distances: Array, relaxed: bool = False, seed: int = 0) -> GuideTree:
    """The neighbor-joining tree, rooted. Negative branches become zero."""
    count = size = len(distances)
    children, lengths = np.empty((count - 1, 2), np.int64), np.zeros(2 * count - 1)
    working = np.array(distances, np.float64, order="C")
    state = Joining(working, working.sum(axis=1), np.arange(count), children, lengths)
    additive = True
    while size > 1:
        stop_if_abandoned()
        stop = max(size - STEPS_A_CALL // (size * (min(size, 100) if relaxed else size)) - 1, 1)
        if relaxed:
            additive = join_relaxed(state, size, stop, derive_seed(seed, size), additive)
        else:
            join_neighbors(state, size, stop)
        size = stop
    return root_at_widest_split(GuideTree(children, np.maximum(lengths, 0)), distances)


def tree_from_links(count: int, pairs: Array, distances: Array) -> GuideTree:
    """Join the clusters of each pair of leaves, nearest first, as Kruskal's algorithm does."""
    parent = list(range(2 * count - 1))
    heights, lengths = [0.0] * count, np.zeros(2 * count - 1)
    children: list[tuple[int, int]] = []

    def cluster_of(node: int) -> int:
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    order = np.argsort(distances, kind="stable")
    for (first, second), distance in zip(
        pairs[order].tolist(), distances[order].tolist(), strict=True
    ):
        a, b = cluster_of(first), cluster_of(second)
        if a != b:
            parent[a] = parent[b] = len(heights)
            lengths[a], lengths[b] = distance / 2 - heights[a], distance / 2 - heights[b]
            children.append((a, b))
            heights.append(distance / 2)
    return GuideTree(np.array(children, np.int64).reshape(-1, 2), lengths)


def build_tree(distances: Array, method: str, seed: int = 0) -> GuideTree:
    if method in ("nj", "rnj"):
        return neighbor_joining(distances, method == "rnj", seed)
    links = link_clusters(np.array(distances, np.float32, order="C"), method == "single")
    return tree_from_links(len(distances), *links)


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
