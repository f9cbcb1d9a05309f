"""Putting together the column scorer of the fast and accurate modes."""

import functools

import numpy as np

from pmsa.consistency.library import build_library
from pmsa.consistency.pair_model import PairModel, model_name
from pmsa.consistency.scores import ConsistencyScores
from pmsa.consistency.selection import select_set
from pmsa.core.arrays import Array
from pmsa.core.settings import SetSize
from pmsa.core.tree import GuideTree
from pmsa.core.workers import Workers
from pmsa.guide.comparing import Comparer
from pmsa.guide.linkage import Linkage, in_substitutions
from pmsa.guide.weights import sources_first
from pmsa.likelihood.aligner import FittedAligner, anchored
from pmsa.likelihood.ancestors import Ancestry
from pmsa.likelihood.leaves import Leaves
from pmsa.likelihood.merge_model import Models, shipped_models
from pmsa.likelihood.scorer import LikelihoodScorer
from pmsa.likelihood.shortcuts import Anchored, QuickAligner
from pmsa.pipeline.guiding import Setup
from pmsa.pipeline.planning import needed_set
from pmsa.progressive.family import Family
from pmsa.progressive.sum_of_pairs import SumOfPairs

QUERIES_A_TASK = 100


def _consistency(
    family: Family,
    tree: GuideTree,
    weights: Array,
    linkage: Linkage | None,
    size: SetSize,
    model: PairModel,
    workers: Workers,
) -> ConsistencyScores:
    def compare(targets: Array, queries: Array) -> Array:
        if linkage is None or linkage.matrix is None:
            block = functools.partial(Comparer(family.encoded).block, targets)
            parts = np.split(queries, range(QUERIES_A_TASK, len(queries), QUERIES_A_TASK))
            return np.vstack(workers.run(block, parts))
        return linkage.matrix[
            np.ix_(*(np.searchsorted(family.distinct, some) for some in (queries, targets)))
        ]

    shares = np.bincount(family.duplicate_of, weights)[family.duplicate_of]
    order = np.array([leaf for leaf in tree.leaf_order() if family.duplicate_of[leaf] == leaf])
    chosen = select_set(order, shares, family.encoded.lengths, size, compare)
    place_of = {member: place for place, member in enumerate(chosen.representatives.tolist())}
    places = {
        member: place_of[first]
        for member, first in enumerate(family.duplicate_of)
        if first in place_of
    }
    return ConsistencyScores(
        chosen,
        *build_library(family.encoded, chosen, model, workers),
        places,
        shares,
    )


def quick_aligner(setup: Setup) -> QuickAligner:
    """The fast mode with the user's own scores: the sum of pairs, with the short cuts."""
    family = setup.family
    scorer = Anchored(SumOfPairs(family.scoring), family.encoded)
    return QuickAligner(family, setup.guide.tree, setup.weights, scorer, setup.chooser)


def fitted_aligner(
    setup: Setup, models: Models | None = None, with_consistency: bool = True
) -> FittedAligner:
    family, plan, (tree, linkage, _), weights, chooser, workers = setup
    models = models or shipped_models(model_name(family.type, family.encoded.lengths))
    timed = tree if linkage else in_substitutions(tree, family.encoded, workers)
    weights = sources_first(weights, timed, family.encoded.lengths)
    consistency = None
    if with_consistency and plan.size.representatives:
        size = needed_set(plan.size, timed.lengths.sum())
        consistency = _consistency(family, tree, weights, linkage, size, models.pair, workers)
    ancestry = Ancestry(
        Leaves(family.encoded, weights, models.features),
        timed,
        models.joined if consistency else models.alone,
        models.alone,
    )
    scorer = anchored(LikelihoodScorer(family.encoded, ancestry, consistency))
    return FittedAligner(family, tree, weights, scorer, chooser)
