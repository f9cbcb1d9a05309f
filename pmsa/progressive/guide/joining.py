"""Tree building from a distance matrix, which these kernels overwrite.

Neighbor joining is Saitou and Nei's (1987); the relaxed form is Evans and others' (2006).
"""

import math
from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.runtime.jit import helper, kernel
from pmsa.runtime.random_numbers import next_uniform


class Joining(NamedTuple):
    """Neighbor joining in progress. The clusters left occupy the first rows of `distances`."""

    distances: Array  # (n, n)
    totals: Array  # (n,): row sums
    node_at: Array  # (n,): the tree node in each row
    children: Array  # (n - 1, 2)
    lengths: Array  # (2n - 1,): the branch above each node


@helper
def _join(state: Joining, size: int, a: int, b: int) -> None:
    """Replace rows a < b by their parent, and move the last row into b's place."""
    d, totals, node_at = state.distances, state.totals, state.node_at
    between = d[a, b]
    step = len(d) - size
    last = size - 1
    imbalance = (totals[a] - totals[b]) / (size - 2) if size > 2 else 0.0
    state.children[step, 0], state.children[step, 1] = node_at[a], node_at[b]
    state.lengths[node_at[a]] = (between + imbalance) / 2
    state.lengths[node_at[b]] = (between - imbalance) / 2
    total = 0.0
    for k in range(size):
        if k != a and k != b:
            joined = (d[a, k] + d[b, k] - between) / 2
            totals[k] += joined - d[a, k] - d[b, k]
            d[a, k] = d[k, a] = joined
            total += joined
    totals[a], node_at[a] = total, len(d) + step
    for k in range(last):
        d[b, k] = d[k, b] = d[last, k]
    d[b, b], totals[b], node_at[b] = 0.0, totals[last], node_at[last]


@kernel
def join_neighbors(state: Joining, size: int, stop: int) -> None:
    """Saitou and Nei's neighbor joining, from `size` clusters down to `stop`."""
    d, totals = state.distances, state.totals
    while size > stop:
        # Join the pair with the least Q(a, b) = (size - 2) d(a, b) - total(a) - total(b).
        least, best_a, best_b = math.inf, 0, 1
        for b in range(1, size):
            for a in range(b):
                q = (size - 2) * d[b, a] - totals[a] - totals[b]
                if q < least:
                    least, best_a, best_b = q, a, b
        _join(state, size, best_a, best_b)
        size -= 1


@helper
def _best_partner(state: Joining, size: int, row: int, seed: int) -> tuple[int, float, int]:
    """The row's partner with the least Q, that Q, and the new seed. Ties are broken at random."""
    least, partner, ties = math.inf, 0, 0
    for k in range(size):
        q = (size - 2) * state.distances[row, k] - (state.totals[row] + state.totals[k])
        if q <= least and k != row:
            ties = ties + 1 if q == least else 1
            seed, dice = next_uniform(seed)
            if dice * ties < 1:
                least, partner = q, k
    return partner, least, seed


@helper
def _are_siblings(state: Joining, size: int, a: int, b: int) -> bool:
    """In an additive matrix, only siblings have the same d(a, k) - d(b, k) for all k."""
    d = state.distances
    imbalance = (state.totals[a] - state.totals[b]) / max(size - 2, 1)
    for k in range(size):
        if k != a and k != b and abs(d[a, k] - d[b, k] - imbalance) > 1e-9 * (d[a, k] + d[b, k]):
            return False
    return True


@kernel
def join_relaxed(state: Joining, size: int, stop: int, seed: int, additive: bool) -> bool:
    """Relaxed neighbor joining: join any two clusters that are each other's best partner.

    While `additive` holds, only pairs that pass `_are_siblings` are joined. It turns false once no
    pair passes, which shows that the distances do not fit a tree exactly. Returns its last value.
    """
    while size > stop:
        seed, dice = next_uniform(seed)
        first, joined = int(dice * size), False
        for offset in range(size):
            a = (first + offset) % size
            b, q, seed = _best_partner(state, size, a, seed)
            _, least, seed = _best_partner(state, size, b, seed)
            if q <= least and (not additive or _are_siblings(state, size, a, b)):
                _join(state, size, min(a, b), max(a, b))
                size, joined = size - 1, True
                break
        additive = additive and joined
    return additive


@kernel
def link_clusters(d: Array, single: bool) -> tuple[Array, Array]:
    """Single or average linkage by the nearest-neighbour chain, in quadratic time.

    Returns one member of each of the two clusters of every merge, and their distances, unsorted.
    """
    count = len(d)
    pairs = np.empty((count - 1, 2), np.int64)
    heights = np.empty(count - 1, np.float64)
    sizes = np.zeros(count, np.int64)
    chain = np.empty(count, np.int64)
    for k in range(count):
        sizes[k] = 1
    depth = 0
    for step in range(count - 1):
        if depth == 0:
            chain[0], depth = 0, 1
        while True:
            a = chain[depth - 1]
            # Ties go to the previous link, so that the chain cannot circle.
            b = chain[depth - 2] if depth > 1 else -1
            least = d[a, b] if depth > 1 else math.inf
            for k in range(count):
                if d[a, k] < least and sizes[k] > 0 and k != a:
                    least, b = d[a, k], k
            if depth > 1 and b == chain[depth - 2]:
                break
            chain[depth], depth = b, depth + 1
        depth -= 2
        a, b = min(a, b), max(a, b)
        pairs[step, 0], pairs[step, 1], heights[step] = a, b, least
        share = sizes[b] / (sizes[a] + sizes[b])
        sizes[a], sizes[b] = sizes[a] + sizes[b], 0
        for k in range(count):
            if sizes[k] > 0:
                merged = min(d[a, k], d[b, k]) if single else d[a, k] + share * (d[b, k] - d[a, k])
                d[a, k] = d[k, a] = merged
    return pairs, heights


@kernel
def minimum_spanning_links(d: Array) -> Array:
    """The edges of a minimum spanning tree, by Prim's algorithm from leaf 0. `d` is not changed."""
    count = len(d)
    pairs = np.empty((count - 1, 2), np.int64)
    source = np.zeros(count, np.int64)
    outside = np.arange(count)
    reach = d[0].copy()
    newest, outside[0] = 0, count - 1
    for step in range(count - 1):
        best = 0
        for place in range(count - 1 - step):
            k = outside[place]
            if d[newest, k] < reach[k]:
                reach[k], source[k] = d[newest, k], newest
            if reach[k] < reach[outside[best]]:
                best = place
        newest = outside[best]
        outside[best] = outside[count - 2 - step]
        pairs[step, 0], pairs[step, 1] = newest, source[newest]
    return pairs


@helper
def _cluster_of(parents: Array, leaf: int) -> int:
    """The root of a leaf's cluster in a union-find forest, with path halving."""
    while parents[leaf] != leaf:
        parents[leaf] = parents[parents[leaf]]
        leaf = parents[leaf]
    return leaf


@kernel
def joining_links(parents: Array, pairs: Array) -> Array:
    """For each pair in turn, whether it joins two separate clusters, as in Kruskal's algorithm.

    `parents` is a union-find forest, in which each leaf starts as its own parent.
    """
    joins = np.empty(len(pairs), np.bool_)
    for link in range(len(pairs)):
        a, b = _cluster_of(parents, pairs[link, 0]), _cluster_of(parents, pairs[link, 1])
        joins[link], parents[a] = a != b, b
    return joins
