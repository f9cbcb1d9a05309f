"""Varying the tree and the model of the accurate mode, whose ties alone understate its doubt."""

from dataclasses import replace

import numpy as np

from pmsa.core.tree import GuideTree
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.pair_model import PairModel, model_for
from pmsa.progressive.votes import collect_votes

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


def perturbed(aligner: Aligner, seed: int) -> Aligner:
    """An aligner with random gap rates, feature weights, trust in each witness and tree changes."""
    dice = np.random.default_rng(seed)
    family = replace(aligner.family, options=aligner.family.options.but(threads=1))
    arrays = dict(model_for(family.type, family.encoded.lengths).arrays)
    rates = arrays["rates"] = arrays["rates"].copy()
    rates[:, :-7] *= dice.lognormal(0, SCORE_SPREAD, rates.shape[1] - 7)
    rates[0, -5:] += dice.normal(0, GAP_SPREAD, 5)
    tree = aligner.tree
    votes = collect_votes(family, aligner.plan, tree, aligner.weights, PairModel(arrays))
    trust = votes.jury.trust * dice.exponential(size=len(votes.jury.trust))
    votes = replace(votes, jury=replace(votes.jury, trust=trust / trust.sum()))
    if family.options.tree is None:
        for _ in range(min(dice.binomial(max(len(tree) - 2, 0), SWAP_CHANCE), 50)):
            tree = swap_subtrees(
                tree, int(dice.integers(len(tree), 2 * len(tree) - 2)), int(dice.integers(2))
            )
    return replace(aligner, tree=tree, votes=votes)
