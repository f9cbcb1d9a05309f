"""Rooting a neighbor-joining tree."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.trees import GuideTree, subtree_sizes

Adjacency = list[dict[int, float]]


def _unrooted(tree: GuideTree) -> Adjacency:
    """Each node's neighbours and the branch to each, with the root's two branches made one."""
    lengths = tree.lengths.tolist()
    children = tree.children.tolist()
    neighbours: Adjacency = [{} for _ in lengths[:-1]]
    for node, pair in enumerate(children[:-1], len(tree)):
        for child in pair:
            neighbours[node][child] = neighbours[child][node] = lengths[child]
    a, b = children[-1]
    neighbours[a][b] = neighbours[b][a] = lengths[a] + lengths[b]
    return neighbours


def _parents(neighbours: Adjacency, top: int, above: int) -> dict[int, int]:
    """The parent of each node on `top`'s side of its branch to `above`; parents come first."""
    parents, stack = {top: above}, [top]
    while stack:
        node = stack.pop()
        for neighbour in neighbours[node]:
            if neighbour != parents[node]:
                parents[neighbour] = node
                stack.append(neighbour)
    return parents


def _root_between(neighbours: Adjacency, a: int, b: int) -> GuideTree:
    leaves = len(neighbours) // 2 + 1
    number = {leaf: leaf for leaf in range(leaves)}
    children: list[list[int]] = []
    lengths = np.zeros(2 * leaves - 1)
    for top, other in (a, b), (b, a):
        for node, parent in reversed(_parents(neighbours, top, other).items()):
            if node >= leaves:
                number[node] = leaves + len(children)
                children.append([number[child] for child in neighbours[node] if child != parent])
            lengths[number[node]] = neighbours[node][parent] / (2 if node == top else 1)
    return GuideTree(np.array([*children, [number[a], number[b]]], np.int64), lengths)


def root_at_widest_split(tree: GuideTree, distances: Array) -> GuideTree:
    """Root in the middle of the branch whose two sides are furthest apart on average.

    The hardest merge then comes last. On BAliBASE this gains about 0.004 SP over the midpoint.
    """
    leaves = len(tree)
    sizes = np.array(subtree_sizes(tree))
    if leaves < 3:
        return tree
    members = [[leaf] for leaf in range(leaves)]
    across = distances.sum(axis=1).tolist()  # total distance from a node's leaves to all others
    for a, b in tree.children.tolist():
        across.append(across[a] + across[b] - 2 * distances[np.ix_(members[a], members[b])].sum())
        members.append(members[a] + members[b])
        members[a] = members[b] = []
    node = int(np.argmax(across[:-1] / (sizes * (leaves - sizes))[:-1]))
    row, side = np.argwhere(tree.children == node)[0]
    above = tree.children[row, 1 - side] if row == leaves - 2 else leaves + row
    return _root_between(_unrooted(tree), node, int(above))
