"""Varying the tree and the model of the accurate mode, whose ties alone understate its doubt."""

from dataclasses import replace

import numpy as np

from pmsa.consistency.library import build_library
from pmsa.consistency.pair_model import PairModel, model_for
from pmsa.core.tree import GuideTree
from pmsa.core.workers import SERIAL
from pmsa.progressive.aligner import Aligner

SCORE_SPREAD = 0.15  # of the weight of each feature
GAP_SPREAD = 0.4  # of the log of each transition
SWAP_CHANCE = 0.2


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
    """An aligner with random gap rates, feature and intermediate weights, and tree changes."""
    dice, family, scores = np.random.default_rng(seed), aligner.family, aligner.consistency
    if scores is None or aligner.ancestry is None:
        return aligner
    arrays = dict(model_for(family.type, family.encoded.lengths).arrays)
    rates = arrays["rates"] = arrays["rates"].copy()
    rates[:, :-7] *= dice.lognormal(0, SCORE_SPREAD, rates.shape[1] - 7)
    rates[0, -5:] += dice.normal(0, GAP_SPREAD, 5)
    posteriors = build_library(family.encoded, scores.chosen, PairModel(arrays), SERIAL)
    weights = scores.chosen.weights * dice.exponential(size=len(scores.chosen.weights))
    chosen = replace(scores.chosen, weights=weights / weights.sum())
    scores, tree = replace(scores, chosen=chosen, posteriors=posteriors), aligner.ancestry.tree
    if may_change_tree:
        for _ in range(min(dice.binomial(max(len(tree) - 2, 0), SWAP_CHANCE), 50)):
            tree = swap_subtrees(
                tree, int(dice.integers(len(tree), 2 * len(tree) - 2)), int(dice.integers(2))
            )
    return replace(aligner.on_tree(tree), consistency=scores)
