"""Drawing and comparing trees."""

import numpy as np

from pmsa.core.errors import PmsaError
from pmsa.core.tree import GuideTree

DEEPEST_DRAWN = 200  # ete3 draws by recursion, and no terminal is that wide anyway


def draw_tree(tree: GuideTree) -> str:
    depths = [0] * len(tree)
    for first, second in tree.children.tolist():
        depths.append(max(depths[first], depths[second]) + 1)
    if depths[-1] > DEEPEST_DRAWN:
        raise PmsaError(f"the tree is {depths[-1]} levels deep, too deep to draw; write it with -o")
    drawn = tree.to_ete3()
    for leaf in drawn:
        leaf.name = "".join(c if c.isprintable() else "?" for c in leaf.name)
    return drawn.get_ascii(show_internal=False).strip("\n")


def _splits(tree: GuideTree) -> set[int]:
    """A 128-bit fingerprint of each inner split: the XOR of random marks on one side's leaves."""
    dice = np.random.default_rng(0)
    marks, sizes = [int.from_bytes(dice.bytes(16)) for _ in range(len(tree))], [1] * len(tree)
    for first, second in tree.children.tolist():
        marks.append(marks[first] ^ marks[second])
        sizes.append(sizes[first] + sizes[second])
    return {
        min(mark, mark ^ marks[-1])
        for mark, size in zip(marks, sizes, strict=True)
        if 1 < size < len(tree) - 1
    }


def robinson_foulds(tree: GuideTree, other: GuideTree) -> tuple[int, int]:
    """The splits that only one of two unrooted trees has, and the most there could be.

    The leaves must be numbered alike. ete3 gives the same, but recurses and so fails on deep trees.
    """
    ours, theirs = _splits(tree), _splits(other)
    return len(ours ^ theirs), len(ours) + len(theirs)
