"""Random changes to the accurate mode's scores and guide tree, for sampling.

Samples that differed only at ties would understate how uncertain its alignment is.
"""

from dataclasses import replace

import numpy as np

from pmsa.core.trees import GuideTree, swap_subtrees
from pmsa.core.tuning import tuning
from pmsa.model.consistency.column_votes import LARGEST_NOISE_FACTOR
from pmsa.model.consistency.consistency_scores import ConsistencyScores
from pmsa.model.fitted_aligner import FittedAligner


def _noisy(scores: ConsistencyScores, dice: np.random.Generator) -> ConsistencyScores:
    """The posteriors are not recomputed. A random subset of the intermediates is used, and the
    scores along each stretch of a diagonal get a random factor, so that competing alignments win
    about as often as their posteriors suggest.
    """
    weights = scores.chosen.weights.copy()
    is_common = scores.chosen.compared.all(axis=1)
    if is_common.sum() > tuning().sampled_intermediates:
        weights[dice.permutation(np.flatnonzero(is_common))[tuning().sampled_intermediates :]] = 0
    # Log-normal factors with a mean of 1.
    logs = tuning().vote_noise * dice.standard_normal(1024) - tuning().vote_noise ** 2 / 2
    noise = np.exp(logs).clip(1 / LARGEST_NOISE_FACTOR, LARGEST_NOISE_FACTOR).astype(np.float32)
    return replace(
        scores, chosen=replace(scores.chosen, weights=weights), noise=noise, **tuning().coarse
    )


def perturbed(aligner: FittedAligner, seed: int, may_change_tree: bool) -> FittedAligner:
    """The aligner of one sample. If it may, subtrees are swapped across some short branches."""
    dice = np.random.default_rng(seed)
    scores = aligner.consistency and _noisy(aligner.consistency, dice)
    tree = aligner.ancestry.tree
    for _ in range(
        min(dice.binomial(max(len(tree) - 2, 0), tuning().swap_chance), 50) * may_change_tree
    ):
        node = int(dice.integers(len(tree), 2 * len(tree) - 2))
        side = int(dice.integers(2))
        # A swap across a long branch would break up a well-supported clade.
        if _is_doubtful(tree, node):
            tree = swap_subtrees(tree, node, side)
    return aligner.on_tree(tree).scoring_with(consistency=scores)


def _is_doubtful(tree: GuideTree, node: int) -> bool:
    """Whether the branch above a node is shorter than the longer branch to its children."""
    return tree.lengths[node] < tree.lengths[tree.children[node - len(tree)]].max()
