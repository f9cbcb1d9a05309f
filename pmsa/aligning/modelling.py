"""The steps that the classic mode lacks: the family's model, and its consistency scores."""

import math
import os
from dataclasses import replace
from typing import NamedTuple

from pmsa.aligning.guiding import Guided
from pmsa.core.arrays import Array
from pmsa.core.errors import log
from pmsa.core.sequences import Placement
from pmsa.core.settings import Method
from pmsa.core.trees import GuideTree
from pmsa.core.tuning import tuning
from pmsa.core.workers import Workers
from pmsa.model.consistency.consistency_scores import ConsistencyScores, build_consistency
from pmsa.model.estimation import estimate_model
from pmsa.model.evidence.source import Fitted, shipped
from pmsa.model.family_model import FamilyModel
from pmsa.model.fitted_aligner import FittedAligner, fitted_aligner
from pmsa.pairwise.paths.choosers import Chooser
from pmsa.progressive.family import Family
from pmsa.progressive.guide.family_guide import with_closer_links
from pmsa.progressive.guide.linkage import in_substitutions
from pmsa.progressive.plan import needed_set, typical_length


class Modelled(NamedTuple):
    guided: Guided
    weights: Array  # of the rows
    timed_tree: GuideTree  # the guide tree, in substitutions per site
    model: FamilyModel
    consistency: ConsistencyScores | None = None

    def aligner(self, chooser: Chooser) -> FittedAligner:
        family, _, (tree, linkage, _) = self.guided
        aligner = fitted_aligner(
            family, self.timed_tree, self.weights, self.model, chooser, self.consistency
        )
        if linkage:  # the hits of all pairs have served, and are large
            linkage = replace(linkage, matrix=None)
        return replace(aligner, tree=tree, linkage=linkage)


def fitted_for(family: Family, method: Method, mode: str) -> Fitted:
    if method.language_model is None:
        return shipped()
    from pmsa.model.evidence.language import with_language_model

    return with_language_model(os.fspath(method.language_model), family, mode)


def modelled(
    guided: Guided, method: Method, fitted: Fitted, trial: Placement | None, workers: Workers
) -> Modelled:
    """Estimate the model, from a `trial` alignment if there is one already."""
    family, _, (tree, linkage, _) = guided
    weights = guided.weights(method)
    timed_tree = tree if linkage else in_substitutions(tree, family.encoded, workers)
    hits = linkage.matrix if linkage else None
    most_rows = tuning().fast_sample if method.mode == "fast" else tuning().sampled_rows
    model = estimate_model(family, timed_tree, weights, fitted, most_rows, trial, hits)
    log.debug("%s: %s", family.sequences.source, model)
    return Modelled(guided, weights, timed_tree, replace(model, is_compact=method.compact))


def with_posteriors(known: Modelled, workers: Workers, is_rated: bool = False) -> Modelled:
    """Add the consistency scores. Their posteriors may show that some branches are shorter.

    If each row `is_rated`, close ones need posteriors of their own too.
    """
    family, plan, (tree, linkage, _) = known.guided
    model, timed_tree = known.model, known.timed_tree
    indels_a_site = timed_tree.lengths.sum() * model.rates.indel_rate
    # The posteriors of short rows cost too little to be worth saving.
    is_costly = plan.mode == "fast" or typical_length(family.shape[0]) ** 2 >= tuning().small_matrix
    may_save = is_costly and not is_rated
    longest_link = linkage.times.max(initial=0) if linkage and may_save else math.inf
    size = needed_set(plan, indels_a_site, longest_link)
    if not size.representatives:
        return known
    consistency, closer = build_consistency(
        family, tree, known.weights, linkage, size, model.evidence, model.pair_rates, workers
    )
    if linkage and closer:
        timed_tree = with_closer_links(family, linkage, closer)
    return known._replace(timed_tree=timed_tree, consistency=consistency)
