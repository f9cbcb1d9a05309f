"""The aligner of the fast and accurate modes."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self, cast

from pmsa.consistency.scores import ConsistencyScores
from pmsa.core.arrays import Array
from pmsa.core.sequences import Placement
from pmsa.core.tree import GuideTree
from pmsa.likelihood.ancestors import Ancestry
from pmsa.likelihood.clades import Clades
from pmsa.likelihood.constants import ANCHOR_MARGIN, ANCHORING_FACTOR_WITH_POSTERIORS
from pmsa.likelihood.family_model import FamilyModel
from pmsa.likelihood.leaves import Leaves
from pmsa.likelihood.scorer import LikelihoodScorer
from pmsa.likelihood.shortcuts import Anchored, QuickAligner
from pmsa.paths.choosers import Chooser
from pmsa.progressive.family import Family
from pmsa.progressive.profile import Profile


def anchored(scorer: LikelihoodScorer) -> Anchored:
    """The scorer, wrapped so that long profiles are compared only near their shared k-mers."""
    size_factor = ANCHORING_FACTOR_WITH_POSTERIORS if scorer.consistency else 1
    return Anchored(scorer, scorer.encoded, ANCHOR_MARGIN, size_factor)


@dataclass(frozen=True, eq=False)
class FittedAligner(QuickAligner):
    """A progressive aligner whose column scores come from the fitted models."""

    scorer: Anchored

    is_fitted: ClassVar[bool] = True

    @property
    def likelihood(self) -> LikelihoodScorer:
        return cast(LikelihoodScorer, self.scorer.inner)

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
        leaves, old = Leaves(self.family.encoded, self.weights, model), self.ancestry
        return self.scoring_with(
            encoded=self.family.encoded, ancestry=Ancestry(leaves, old.tree, old.has_links)
        )

    def split(self, placement: Placement, node: int) -> tuple[Profile, Profile]:
        """The profiles of the clade under `node` and of the rest, as in `Clades.split`."""
        inside, outside = Clades(self, self.ancestry, placement).split(node)
        return inside.profile, outside.profile


def fitted_walker(
    family: Family,
    tree: GuideTree,
    weights: Array,
    model: FamilyModel,
    chooser: Chooser,
    consistency: ConsistencyScores | None = None,
) -> FittedAligner:
    """The aligner for a family. Branch lengths in `tree` must be in substitutions per site."""
    ancestry = Ancestry(Leaves(family.encoded, weights, model), tree, consistency is not None)
    scorer = anchored(LikelihoodScorer(family.encoded, ancestry, consistency))
    return FittedAligner(family, tree, weights, scorer, chooser)
