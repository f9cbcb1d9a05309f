"""Putting the engine together for one family: its plan, guide tree and column scores."""

import functools

import numpy as np

from pmsa.consistency.library import build_library
from pmsa.consistency.pair_model import PairModel, model_name
from pmsa.consistency.scores import ConsistencyScores
from pmsa.consistency.selection import SetSize, select_set
from pmsa.core.arrays import Array
from pmsa.core.sequences import Sequences
from pmsa.core.settings import Method
from pmsa.core.tree import GuideTree
from pmsa.core.workers import SERIAL, Workers
from pmsa.guide.builders import sequence_weights, sources_first
from pmsa.guide.comparing import Comparer
from pmsa.guide.linkage import Linkage, in_substitutions
from pmsa.io.reading import warn_of_repeated_names
from pmsa.paths.choosers import UNIFORM, Chooser
from pmsa.pipeline.guiding import Guide, build_guide, plan_for
from pmsa.pipeline.inspection import warn_of_rotated, warn_of_unrelated
from pmsa.pipeline.planning import needed_set
from pmsa.pipeline.strands import warn_of_reversed
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.ancestors import Ancestry
from pmsa.progressive.family import Family, gather_family
from pmsa.progressive.leaves import Leaves
from pmsa.progressive.merge_model import Models, shipped_models
from pmsa.scoring.settings import Scores

QUERIES_A_TASK = 100
FEW_RESIDUES = 3000  # up to which threads cost more than they save


def inspected_family(sequences: Sequences, scores: Scores) -> Family:
    """The family, after a warning of anything that is likely to be a mistake."""
    warn_of_repeated_names(sequences)
    family = gather_family(sequences, scores)
    if family.type != "protein":
        warn_of_reversed(sequences)
        warn_of_rotated(family)
    return family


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


def prepare(
    family: Family,
    method: Method,
    workers: Workers = SERIAL,
    chooser: Chooser | None = None,
    models: Models | None = None,
    with_consistency: bool = True,
    warns: bool = False,
    guide: Guide | None = None,
) -> Aligner:
    plan = plan_for(family, method)
    workers = workers if len(family.encoded.codes) > FEW_RESIDUES else SERIAL
    if chooser is None:
        # Among many close relatives, drawing ties would scatter one indel over a whole repeat.
        chooser = Chooser("first") if plan.mode == "fast" else UNIFORM
    tree, linkage = (guide or build_guide(family, plan, method, workers))[:2]
    if warns:
        warn_of_unrelated(family, linkage.evidence if linkage else None)
    weights = sequence_weights(tree)
    if plan.mode == "classic" or (plan.mode == "fast" and family.has_custom_scores):
        return Aligner(family, tree, weights, plan.mode == "classic", chooser=chooser)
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
    return Aligner(family, tree, weights, False, ancestry, consistency, chooser)
