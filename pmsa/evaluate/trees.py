"""The distance between two trees, after Robinson and Foulds (1981)."""

import numpy as np

from pmsa.core.tree import GuideTree


def splits(tree: GuideTree) -> dict[int, int]:
    """A fingerprint of the split that each inner branch makes, keyed by the node below it.

    Each leaf gets a random 128-bit number, and a set of leaves gets the XOR of its numbers. The
    smaller of the two sides' values is used, so the position of the root does not matter.
    """
    dice = np.random.default_rng(0)
    marks, sizes = [int.from_bytes(dice.bytes(16)) for _ in range(len(tree))], [1] * len(tree)
    for first, second in tree.children.tolist():
        marks.append(marks[first] ^ marks[second])
        sizes.append(sizes[first] + sizes[second])
    return {
        node: min(mark, mark ^ marks[-1])
        for node, (mark, size) in enumerate(zip(marks, sizes, strict=True))
        if 1 < size < len(tree) - 1
    }


def robinson_foulds(tree: GuideTree, other: GuideTree) -> tuple[int, int]:
    """The splits that only one of two unrooted trees has, and the most there could be.

    The leaves must be numbered alike. ete3 gives the same, but recurses and so fails on deep trees.
    """
    ours, theirs = set(splits(tree).values()), set(splits(other).values())
    return len(ours ^ theirs), len(ours) + len(theirs)
