"""Putting together the column scorer of the fast and accurate modes."""

import functools
from dataclasses import replace

import numpy as np

from pmsa.consistency.library import build_library
from pmsa.consistency.pair_scoring import PairScoring
from pmsa.consistency.scores import ConsistencyScores
from pmsa.consistency.selection import select_set
from pmsa.core.arrays import Array
from pmsa.core.errors import log
from pmsa.core.settings import SetSize
from pmsa.core.tree import GuideTree
from pmsa.core.workers import Workers
from pmsa.guide.comparing import Comparer
from pmsa.guide.linkage import Linkage, in_substitutions, with_closer_pairs
from pmsa.likelihood.aligner import FittedAligner, fitted_walker
from pmsa.likelihood.shortcuts import Anchored, QuickAligner
from pmsa.likelihood.weights import Fitted, shipped
from pmsa.pipeline.constants import QUERIES_A_TASK
from pmsa.pipeline.guiding import Setup
from pmsa.pipeline.learning import learn_model
from pmsa.pipeline.planning import needed_set
from pmsa.progressive.family import Family
from pmsa.progressive.sum_of_pairs import SumOfPairs


def _consistency(
    family: Family,
    tree: GuideTree,
    weights: Array,
    linkage: Linkage | None,
    size: SetSize,
    scoring: PairScoring,
    workers: Workers,
) -> tuple[ConsistencyScores, dict[tuple[int, int], float]]:
    """The consistency scores, and new distances for pairs that posteriors show to be closer."""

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
    posteriors, stems, closer = build_library(family.encoded, chosen, scoring, workers)
    return ConsistencyScores(chosen, posteriors, stems, places, shares), closer


def quick_aligner(setup: Setup) -> QuickAligner:
    """The fast mode with the user's own scores: the sum of pairs, with the short cuts."""
    family = setup.family
    scorer = Anchored(SumOfPairs(family.scoring), family.encoded)
    return QuickAligner(family, setup.guide.tree, setup.weights, scorer, setup.chooser)


def fitted_aligner(
    setup: Setup, fitted: Fitted | None = None, with_consistency: bool = True
) -> FittedAligner:
    family, plan, (tree, linkage, _), weights, chooser, workers = setup
    timed = tree if linkage else in_substitutions(tree, family.encoded, workers)
    model, consistency = learn_model(family, timed, weights, fitted or shipped()), None
    log.debug("%s: %s", family.sequences.source, model)
    if with_consistency and plan.size.representatives:
        size = needed_set(plan.size, timed.lengths.sum() * model.rates.indel_rate)
        consistency, closer = _consistency(
            family, tree, weights, linkage, size, model.pairs, workers
        )
        timed = with_closer_pairs(timed, closer)
    return replace(fitted_walker(family, timed, weights, model, chooser, consistency), tree=tree)
