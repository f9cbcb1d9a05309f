"""Guide trees from distances: Saitou and Nei's neighbor joining, and single or average linkage."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.trees import GuideTree
from pmsa.core.workers import derive_seed, stop_if_abandoned
from pmsa.pairwise.gapless import STEPS_A_CALL
from pmsa.progressive.guide.joining import (
    Joining,
    join_neighbors,
    join_relaxed,
    joining_links,
    link_clusters,
    minimum_spanning_links,
)
from pmsa.progressive.guide.rooting import root_at_widest_split


def neighbor_joining(distances: Array, relaxed: bool = False, seed: int = 0) -> GuideTree:
    """The neighbor-joining tree, rooted. Negative branches become zero."""
    count = size = len(distances)
    children = np.empty((count - 1, 2), np.int64)
    lengths = np.zeros(2 * count - 1)
    working = np.array(distances, np.float64, order="C")
    state = Joining(working, working.sum(axis=1), np.arange(count), children, lengths)
    additive = True
    while size > 1:
        stop_if_abandoned()
        # Each call makes only so many joins that Ctrl-C is noticed soon.
        rows_a_join = min(size, 100) if relaxed else size
        joins = STEPS_A_CALL // (size * rows_a_join) + 1
        stop = max(size - joins, 1)
        if relaxed:
            additive = join_relaxed(state, size, stop, derive_seed(seed, size), additive)
        else:
            join_neighbors(state, size, stop)
        size = stop
    return root_at_widest_split(GuideTree(children, np.maximum(lengths, 0)), distances)


def tree_from_links(
    count: int, pairs: Array, distances: Array, order: Array | None = None
) -> GuideTree:
    """Join the clusters of each pair of leaves, in `order` or else nearest first (Kruskal)."""
    parent = list(range(2 * count - 1))
    heights = [0.0] * count
    lengths = np.zeros(2 * count - 1)
    children: list[tuple[int, int]] = []

    def cluster_of(node: int) -> int:
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    order = np.argsort(distances, kind="stable") if order is None else order
    for (first, second), distance in zip(
        pairs[order].tolist(), distances[order].tolist(), strict=True
    ):
        a, b = cluster_of(first), cluster_of(second)
        if a != b:
            parent[a] = parent[b] = len(heights)
            height = max(distance / 2, heights[a], heights[b])
            heights.append(height)
            lengths[a], lengths[b] = height - heights[a], height - heights[b]
            children.append((a, b))
    return GuideTree(np.array(children, np.int64).reshape(-1, 2), lengths)


def build_tree(distances: Array, method: str, seed: int = 0) -> GuideTree:
    if method in ("nj", "rnj"):
        return neighbor_joining(distances, method == "rnj", seed)
    links = link_clusters(np.array(distances, np.float32, order="C"), method == "single")
    return tree_from_links(len(distances), *links)


def spanning_tree(distances: Array) -> Array:
    """The pairs that form a minimum spanning tree, by Prim's algorithm."""
    return minimum_spanning_links(np.ascontiguousarray(distances, np.float32))


def spanning_links(count: int, pairs: Array, distances: Array) -> Array:
    """The indices of those `pairs` that form a minimum spanning forest, by Kruskal's algorithm."""
    order = np.argsort(distances, kind="stable")
    return order[joining_links(np.arange(count), pairs[order].astype(np.int64))]


def components(first_copies: list[int], links: Array) -> Array:
    """Label each row with the lowest one that `links` connect it with, by union-find.

    `first_copies` has, for each row, the first one that is equal to it. Those start out connected.
    """
    labels = np.array(first_copies)
    while (labels[links[:, 0]] != labels[links[:, 1]]).any():
        ends = labels[links]
        np.minimum.at(labels, ends.max(axis=1), ends.min(axis=1))  # the higher points to the lower
        while (labels != labels[labels]).any():  # follow the pointers to their ends
            labels = labels[labels]
    return labels
