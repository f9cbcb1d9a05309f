"""Putting the engine together for one family: its plan, guide tree and column scores."""

from pmsa.consistency.library import build_library
from pmsa.consistency.pair_model import PairModel, model_for
from pmsa.consistency.scores import ConsistencyScores
from pmsa.consistency.selection import select_set
from pmsa.core.sequences import Sequences
from pmsa.core.settings import Method
from pmsa.core.workers import SERIAL, Workers
from pmsa.guide.builders import sequence_weights
from pmsa.io.reading import warn_of_repeated_names
from pmsa.paths.choosers import UNIFORM, Chooser
from pmsa.pipeline.guiding import guide_tree, plan_for
from pmsa.pipeline.strands import warn_of_reversed
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.column_scores import ColumnScores
from pmsa.progressive.family import Family, gather_family, member_pairs
from pmsa.scoring.settings import Scores


def inspected_family(sequences: Sequences, scores: Scores) -> Family:
    """The family, after a warning of anything that is likely to be a mistake."""
    warn_of_repeated_names(sequences)
    family = gather_family(sequences, scores)
    if family.type != "protein":
        warn_of_reversed(sequences)
    return family


def prepare(
    family: Family,
    method: Method,
    workers: Workers = SERIAL,
    chooser: Chooser | None = None,
    model: PairModel | None = None,
) -> Aligner:
    plan = plan_for(family, method)
    if chooser is None:
        # Among many close relatives, drawing ties would scatter one indel over a whole repeat.
        chooser = Chooser("first") if plan.mode == "fast" else UNIFORM
    tree, distances = guide_tree(family, plan, method, workers)
    weights = sequence_weights(tree)
    consistency = None
    if plan.representatives:
        similarities = None
        if distances is not None and not family.has_custom_scores:
            similarities = 1 - member_pairs(family, distances)
        chosen = select_set(
            family.duplicate_of, tree, weights, plan.representatives, plan.intermediates
        )
        model = model or model_for(family.type, family.encoded.lengths)
        library = build_library(family.encoded, chosen, model, workers, similarities)
        place_of = {member: place for place, member in enumerate(chosen.representatives.tolist())}
        places = {
            member: place_of[first]
            for member, first in enumerate(family.duplicate_of)
            if first in place_of
        }
        consistency = ConsistencyScores(chosen, library, places, weights)
    return Aligner(
        family, tree, weights, ColumnScores(plan.mode == "classic", consistency), chooser
    )
