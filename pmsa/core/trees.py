"""Rooted binary trees in flat arrays. Nothing here recurses, so depth is no limit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError

NO_NODE = -1


@dataclass(frozen=True, eq=False, repr=False)
class GuideTree:
    """A rooted binary tree of n leaves, which are the nodes 0 to n - 1.

    Row k of `children` holds the two children of node n + k. The root is the last node.
    """

    children: Array  # (n - 1, 2); a child always has a smaller number than its parent
    lengths: Array  # (2n - 1,): the length of the branch above each node
    names: tuple[str, ...] = ()
    # Labels of inner nodes, such as support values, if the tree was read from Newick.
    _labels: dict[int, str] = field(default_factory=dict, kw_only=True)

    def __len__(self) -> int:
        return len(self.children) + 1

    def __repr__(self) -> str:
        return f"GuideTree: {len(self)} leaves"

    def preorder(self) -> list[int]:
        """All nodes, each before its children and a first child's subtree before the second's."""
        leaves = len(self)
        children = self.children.tolist()
        order, stack = [], [2 * leaves - 2]
        while stack:
            node = stack.pop()
            order.append(node)
            if node >= leaves:
                stack += children[node - leaves][::-1]
        return order

    def leaf_order(self) -> list[int]:
        """The leaves from left to right."""
        leaves = len(self)
        return [node for node in self.preorder() if node < leaves]

    def robinson_foulds(self, other: "GuideTree") -> int:
        """The number of splits that only one of the two trees has. Leaves are matched by name."""
        leaf_of = {name: leaf for leaf, name in enumerate(self.names)}
        if len(leaf_of) < len(self) or sorted(self.names) != sorted(other.names):
            raise PmsaError("the two trees must have the same names, each on one leaf")
        return robinson_foulds(self, relabel(other, [leaf_of[name] for name in other.names]))[0]

    def to_newick(self) -> str:
        return self._newick({})

    def _newick(self, labels: dict[int, str]) -> str:
        leaves = len(self)
        children = self.children.tolist()
        lengths = self.lengths.tolist()
        root = 2 * leaves - 2
        parts: list[str] = []
        stack: list[int | str] = [root]
        while stack:
            item = stack.pop()
            if isinstance(item, str):
                parts.append(item)
                continue
            branch = ";" if item == root else f":{lengths[item]!r}"
            if item < leaves:
                parts.append(quote_label(self.names[item], r"[\w.|/+#@%-]+") + branch)
            else:
                first, second = children[item - leaves]
                stack += [")" + labels.get(item, "") + branch, second, ",", first, "("]
        return "".join(parts)

    def to_ete3(self) -> Any:
        """The tree as an `ete3.Tree`, built node by node so that names stay as they are."""
        from ete3 import Tree

        nodes = [Tree(name=name) for name in self.names]
        for pair in self.children.tolist():
            parent = Tree()
            nodes.append(parent)
            for child in pair:
                parent.add_child(nodes[child]).dist = float(self.lengths[child])
        nodes[-1].dist = 0.0
        return nodes[-1]


def quote_label(name: str, bare: str = r"[\w.|]+") -> str:
    """A name as one token, in single quotes unless it matches the pattern `bare`.

    The default pattern suits NEXUS. Newick allows a wider one.
    """
    return name if re.fullmatch(bare, name, re.ASCII) else "'" + name.replace("'", "''") + "'"


def relabel(
    tree: GuideTree, new_leaf: Sequence[int] | Array, names: tuple[str, ...] = ()
) -> GuideTree:
    """The same tree, with leaf k numbered new_leaf[k]."""
    new_node = np.concatenate([new_leaf, np.arange(len(tree), len(tree.lengths))]).astype(np.int64)
    lengths = np.empty_like(tree.lengths)
    lengths[new_node] = tree.lengths
    return GuideTree(new_node[tree.children], lengths, names, _labels=tree._labels)


def parents_of(tree: GuideTree) -> list[int]:
    """Each node's parent, with NO_NODE for the root."""
    parents = np.full(len(tree.lengths), NO_NODE)
    parents[tree.children] = np.arange(len(tree), len(parents))[:, None]
    return parents.tolist()


def subtree_sizes(tree: GuideTree) -> list[int]:
    """The number of leaves under each node."""
    sizes = [1] * len(tree)
    for first, second in tree.children.tolist():
        sizes.append(sizes[first] + sizes[second])
    return sizes


def restrict(tree: GuideTree, leaves: Sequence[int]) -> GuideTree:
    """The tree pruned to `leaves`, which are renumbered from 0 in the order given."""
    new_node = {leaf: number for number, leaf in enumerate(leaves)}
    lengths = tree.lengths[list(leaves)].tolist()
    children = []
    for node, pair in enumerate(tree.children.tolist(), len(tree)):
        kept = [new_node[child] for child in pair if child in new_node]
        if len(kept) == 2:
            children.append(kept)
            new_node[node] = len(lengths)
            lengths.append(0.0)
        elif kept:
            new_node[node] = kept[0]
        if kept:
            lengths[new_node[node]] += tree.lengths[node]
    lengths[-1] = 0.0
    return GuideTree(np.array(children, np.int64).reshape(-1, 2), np.array(lengths))


def add_siblings(tree: GuideTree, nodes: Sequence[int]) -> GuideTree:
    """The tree with a new leaf attached beside each of `nodes`, by a branch of length 0.

    The new leaves are numbered after the old ones.
    """
    if not nodes:
        return tree
    leaves = len(tree)
    total = len(tree) + len(nodes)
    joining: dict[int, list[int]] = {}
    for leaf, node in enumerate(nodes, leaves):
        joining.setdefault(node, []).append(leaf)
    children: list[list[int]] = []
    new_node: list[int] = []
    lengths = np.zeros(2 * total - 1)
    for node, pair in enumerate([[]] * leaves + tree.children.tolist()):
        if pair:
            children.append([new_node[child] for child in pair])
        top = total + len(children) - 1 if pair else node
        for leaf in joining.get(node, ()):
            children.append([top, leaf])
            top = total + len(children) - 1
        new_node.append(top)
        lengths[top] = tree.lengths[node]
    return GuideTree(np.array(children, np.int64), lengths)


def leaves_under(tree: GuideTree, node: int) -> set[int]:
    leaves, stack = set(), [node]
    while stack:
        node = stack.pop()
        if node < len(tree):
            leaves.add(node)
        else:
            stack += tree.children[node - len(tree)].tolist()
    return leaves


def swap_subtrees(tree: GuideTree, node: int, side: int) -> GuideTree:
    """A nearest-neighbour interchange: child `side` of `node` swaps with the sibling of `node`."""
    leaves = len(tree)
    children = tree.children.tolist()
    row, place = np.argwhere(tree.children == node)[0]
    ours = children[node - leaves]
    above = children[row]
    ours[side], above[1 - place] = above[1 - place], ours[side]
    # Number the inner nodes anew, so that children come before their parents again.
    inner = [
        top for top in replace(tree, children=np.array(children)).preorder()[::-1] if top >= leaves
    ]
    order = np.array([*range(leaves), *inner])
    return GuideTree(
        np.argsort(order)[np.array(children)[order[leaves:] - leaves]], tree.lengths[order]
    )


def splits(tree: GuideTree) -> dict[int, int]:
    """A fingerprint of the split that each inner branch makes, keyed by the node below it.

    Each leaf gets a random 128-bit number, and a set of leaves gets the XOR of its numbers. The
    smaller of the two sides' values is used, so the position of the root does not matter.
    """
    dice = np.random.default_rng(0)
    marks = [int.from_bytes(dice.bytes(16)) for _ in range(len(tree))]
    sizes = [1] * len(tree)
    for first, second in tree.children.tolist():
        marks.append(marks[first] ^ marks[second])
        sizes.append(sizes[first] + sizes[second])
    return {
        node: min(mark, mark ^ marks[-1])
        for node, (mark, size) in enumerate(zip(marks, sizes, strict=True))
        if 1 < size < len(tree) - 1
    }


def robinson_foulds(tree: GuideTree, other: GuideTree) -> tuple[int, int]:
    """The splits that only one of two trees has (Robinson and Foulds, 1981), and the most possible.

    The leaves must be numbered alike. ete3 gives the same, but recurses and so fails on deep trees.
    """
    ours, theirs = set(splits(tree).values()), set(splits(other).values())
    return len(ours ^ theirs), len(ours) + len(theirs)
