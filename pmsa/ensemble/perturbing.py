"""Varying the merges of the accurate mode, whose ties alone understate its doubt."""

from dataclasses import replace
from typing import Any

import numpy as np

from pmsa.core.tree import GuideTree, swap_subtrees
from pmsa.kernels.links import LOUDEST
from pmsa.pipeline.preparing import as_fitted
from pmsa.progressive.aligner import Aligner

NOISE = 0.3  # the spread of the log of a factor
INTERMEDIATES = 8
SWAP_CHANCE = 0.5
COARSE: dict[str, Any] = {"seen_by_one": 3, "least_chance": 0.1}  # finer sums would drown in noise


def perturbed(aligner: Aligner, seed: int, may_change_tree: bool) -> Aligner:
    """An aligner that draws among the alternatives in its posteriors, on a slightly changed tree.

    The posteriors are used again. Only some of their intermediates are heard, and each stretch
    of a diagonal gets a random factor, so that rivals win about as often as they are believed.
    """
    if not (fitted := as_fitted(aligner)) or not (scores := fitted.consistency):
        return aligner
    dice = np.random.default_rng(seed)
    weights, is_common = scores.chosen.weights.copy(), scores.chosen.compared.all(axis=1)
    if is_common.sum() > INTERMEDIATES:
        weights[dice.permutation(np.flatnonzero(is_common))[INTERMEDIATES:]] = 0
    logs = NOISE * dice.standard_normal(1024) - NOISE**2 / 2
    noise = np.exp(logs).clip(1 / LOUDEST, LOUDEST).astype(np.float32)
    scores = replace(scores, chosen=replace(scores.chosen, weights=weights), noise=noise, **COARSE)
    tree = fitted.ancestry.tree
    for _ in range(min(dice.binomial(max(len(tree) - 2, 0), SWAP_CHANCE), 50) * may_change_tree):
        node, side = int(dice.integers(len(tree), 2 * len(tree) - 2)), int(dice.integers(2))
        # A swap across a long branch would undo what the sequences plainly show.
        if _is_doubtful(tree, node):
            tree = swap_subtrees(tree, node, side)
    return fitted.on_tree(tree).scoring_with(consistency=scores)


def _is_doubtful(tree: GuideTree, node: int) -> bool:
    """Whether the branch above a node is short beside those of its children."""
    return tree.lengths[node] < tree.lengths[tree.children[node - len(tree)]].max()
