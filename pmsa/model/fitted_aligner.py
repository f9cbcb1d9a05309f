"""The aligner of the fast and accurate modes: the one walk, with the model's column scores."""

from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.sequences import Placement
from pmsa.core.trees import GuideTree
from pmsa.core.tuning import tuning
from pmsa.model.ancestors import Ancestor, Ancestry
from pmsa.model.clades import Clades
from pmsa.model.consistency.consistency_scores import ConsistencyScores
from pmsa.model.consistency.representatives import Side, join_sides
from pmsa.model.family_model import FamilyModel
from pmsa.model.group_ancestor import ancestor_of
from pmsa.model.merge_scores import ANCHOR_MARGIN, MergeScores, distance_between
from pmsa.pairwise.paths.choosers import Chooser
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.bands.shortcuts import Anchored, QuickAligner, are_long
from pmsa.progressive.column_scorer import Problem
from pmsa.progressive.family import Family
from pmsa.progressive.guide.linkage import Linkage
from pmsa.progressive.profile import Profile

# Stands in for a profile that has no representatives.
NOBODY = Side(
    np.empty(0, np.int64), np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0, np.float32)
)


@dataclass(frozen=True, eq=False)
class LikelihoodScorer:
    """Scores columns by the log odds of a common ancestor, plus any consistency scores.

    The `summary` that it keeps in each profile is an `Ancestor`.
    """

    ancestry: Ancestry
    consistency: ConsistencyScores | None = None

    def on_tree(self, tree: GuideTree) -> Self:
        return replace(self, ancestry=self.ancestry.on_tree(tree))

    def summary_of_rows(self, placement: Placement, width: int) -> Ancestor:
        member = next(iter(placement))
        if len(placement) == 1 and len(placement[member]) == width:
            ancestor = self.ancestry.leaf(member)
        else:
            ancestor = ancestor_of(placement, width, self.ancestry)
        # Duplicates share a place among the representatives, and one of them is enough.
        scores = self.consistency
        if not scores:
            return ancestor
        by_place = {
            scores.places[member]: member for member in placement if member in scores.places
        }
        if not by_place:
            return ancestor
        rows = {member: placement[member] for member in by_place.values()}
        return ancestor._replace(representatives=scores.side(rows, tuning().most_representatives))

    def summary_of_merge(self, a: Profile, b: Profile, moves: Array | None) -> Ancestor:
        ours, theirs = a.summary.representatives, b.summary.representatives
        if moves is None:  # copies of one sequence, so the first one's representatives serve both
            copied = self.ancestry.join_duplicates(a.summary, b.summary)
            return copied._replace(representatives=ours if a.lowest < b.lowest else theirs)
        ancestor = self.ancestry.join(a.summary, b.summary, moves)
        if not ours and not theirs:
            return ancestor
        joined = join_sides(ours or NOBODY, theirs or NOBODY, moves, tuning().most_representatives)
        return ancestor._replace(representatives=Side(*joined))

    def scores(self, a: Profile, b: Profile) -> MergeScores:
        return MergeScores(a, b, self.ancestry, self.consistency)

    def problem(self, a: Profile, b: Profile, _: bool, corridor: Array | None = None) -> Problem:
        return self.scores(a, b).problem(corridor)


def _needs_anchors(a: Profile, b: Profile) -> bool:
    """Close rows share words all along, so there anchors are safe in a far smaller lattice."""
    cells = a.width * b.width
    if a.summary.representatives and b.summary.representatives:  # votes give a corridor too
        return cells >= tuning().large_pair
    is_close = distance_between(a.summary, b.summary) < tuning().anchored_distance
    return are_long(a, b) or (is_close and cells >= tuning().small_matrix)


def anchored(scorer: LikelihoodScorer) -> Anchored:
    """The scorer, wrapped so that long profiles are compared only near their shared k-mers."""
    return Anchored(scorer, scorer.ancestry.encoded, ANCHOR_MARGIN, _needs_anchors)


@dataclass(frozen=True, eq=False)
class FittedAligner(QuickAligner):
    """A progressive aligner whose column scores come from the fitted models."""

    scorer: Anchored
    linkage: Linkage | None = None  # if the guide tree came from one

    @property
    def likelihood(self) -> LikelihoodScorer:
        return cast(LikelihoodScorer, self.scorer.inner)

    @property
    def relatives(self) -> Array:
        """Pairs of close members, as far as the guide has found them."""
        links = self.linkage.links if self.linkage else np.empty((0, 2), np.int64)
        return np.array(self.family.distinct)[links]

    @property
    def ancestry(self) -> Ancestry:
        return self.likelihood.ancestry

    @property
    def consistency(self) -> ConsistencyScores | None:
        return self.likelihood.consistency

    def scoring_with(self, **changes: Any) -> Self:
        """This aligner, with other values for some fields of its `LikelihoodScorer`."""
        return replace(self, scorer=anchored(replace(self.likelihood, **changes)))

    def with_model(self, model: FamilyModel) -> Self:
        """This aligner with another model for its merges. The posteriors are not recomputed."""
        old = self.ancestry
        return self.scoring_with(
            ancestry=Ancestry(old.encoded, self.weights, model, old.tree, old.has_votes)
        )

    def split(self, placement: Placement, node: int) -> tuple[Profile, Profile]:
        """The profiles of the clade under `node` and of the rest, as in `Clades.split`."""
        inside, outside = Clades(self, self.ancestry, placement).split(node)
        return inside.profile, outside.profile


def fitted_aligner(
    family: Family,
    tree: GuideTree,
    weights: Array,
    model: FamilyModel,
    chooser: Chooser,
    consistency: ConsistencyScores | None = None,
) -> FittedAligner:
    """The aligner for a family. Branch lengths in `tree` must be in substitutions per site."""
    ancestry = Ancestry(family.encoded, weights, model, tree, consistency is not None)
    scorer = anchored(LikelihoodScorer(ancestry, consistency))
    return FittedAligner(family, tree, weights, scorer, chooser)


def posteriors_of(aligner: Aligner) -> ConsistencyScores | None:
    return aligner.consistency if isinstance(aligner, FittedAligner) else None
