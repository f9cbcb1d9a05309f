"""Minimum spanning trees, of a full matrix and of a list of links."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.kernels.trees import joining_links, minimum_spanning_links


def spanning_tree(distances: Array) -> Array:
    """The pairs that form a minimum spanning tree, by Prim's algorithm."""
    return minimum_spanning_links(np.ascontiguousarray(distances, np.float32))


def spanning_links(count: int, pairs: Array, distances: Array) -> Array:
    """The indices of those `pairs` that form a minimum spanning forest, by Kruskal's algorithm."""
    order = np.argsort(distances, kind="stable")
    return order[joining_links(np.arange(count), pairs[order].astype(np.int64))]
