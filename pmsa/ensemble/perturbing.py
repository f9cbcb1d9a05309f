"""Varying the merges of the accurate mode, whose ties alone understate its doubt."""

from dataclasses import replace
from typing import Any

import numpy as np

from pmsa.core.tree import GuideTree
from pmsa.kernels.links import LOUDEST
from pmsa.progressive.aligner import Aligner

NOISE = 0.3  # the spread of the log of a factor
INTERMEDIATES = 8
SWAP_CHANCE = 0.5
COARSE: dict[str, Any] = {"seen_by_one": 3, "least_chance": 0.1}  # finer sums would drown in noise


def swap_subtrees(tree: GuideTree, node: int, side: int) -> GuideTree:
    """A nearest-neighbour interchange: one child of `node` trades places with its uncle."""
    leaves, children = len(tree), tree.children.tolist()
    row, place = np.argwhere(tree.children == node)[0]
    ours, above = children[node - leaves], children[row]
    ours[side], above[1 - place] = above[1 - place], ours[side]
    # Number the inner nodes anew, so that children come before their parents again.
    inner = [
        top for top in replace(tree, children=np.array(children)).preorder()[::-1] if top >= leaves
    ]
    order = np.array([*range(leaves), *inner])
    return GuideTree(
        np.argsort(order)[np.array(children)[order[leaves:] - leaves]], tree.lengths[order]
    )


def perturbed(aligner: Aligner, seed: int, may_change_tree: bool) -> Aligner:
    """An aligner that draws among the alternatives in its posteriors, on a slightly changed tree.

    The posteriors are used again. Only some of their intermediates are heard, and each stretch
    of a diagonal gets a random factor, so that rivals win about as often as they are believed.
    """
    dice, scores = np.random.default_rng(seed), aligner.consistency
    if scores is None or aligner.ancestry is None:
        return aligner
    weights, is_common = scores.chosen.weights.copy(), scores.chosen.compared.all(axis=1)
    if is_common.sum() > INTERMEDIATES:
        weights[dice.permutation(np.flatnonzero(is_common))[INTERMEDIATES:]] = 0
    logs = NOISE * dice.standard_normal(1024) - NOISE**2 / 2
    noise = np.exp(logs).clip(1 / LOUDEST, LOUDEST).astype(np.float32)
    scores = replace(scores, chosen=replace(scores.chosen, weights=weights), noise=noise, **COARSE)
    tree = aligner.ancestry.tree
    for _ in range(min(dice.binomial(max(len(tree) - 2, 0), SWAP_CHANCE), 50) * may_change_tree):
        node, side = int(dice.integers(len(tree), 2 * len(tree) - 2)), int(dice.integers(2))
        # A swap across a long branch would undo what the sequences plainly show.
        if _is_doubtful(tree, node):
            tree = swap_subtrees(tree, node, side)
    return replace(aligner.on_tree(tree), consistency=scores)


def _is_doubtful(tree: GuideTree, node: int) -> bool:
    """Whether the branch above a node is short beside those of its children."""
    return tree.lengths[node] < tree.lengths[tree.children[node - len(tree)]].max()
