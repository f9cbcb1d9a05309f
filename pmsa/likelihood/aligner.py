"""The aligner of the fast and accurate modes."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self, cast

from pmsa.consistency.scores import ConsistencyScores
from pmsa.core.sequences import Placement
from pmsa.likelihood.ancestors import Ancestry
from pmsa.likelihood.clades import Clades
from pmsa.likelihood.scorer import LikelihoodScorer
from pmsa.likelihood.shortcuts import Anchored, QuickAligner
from pmsa.progressive.profile import Profile

ANCHOR_MARGIN = 6  # columns; a likelihood has no wide plateaus of ties to keep
PATIENCE_WITH_POSTERIORS = 8  # they give a corridor of their own, so words are needed less


def anchored(scorer: LikelihoodScorer) -> Anchored:
    patience = PATIENCE_WITH_POSTERIORS if scorer.consistency else 1
    return Anchored(scorer, scorer.encoded, ANCHOR_MARGIN, patience)


@dataclass(frozen=True, eq=False)
class FittedAligner(QuickAligner):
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

    def split(self, placement: Placement, node: int) -> tuple[Profile, Profile]:
        """The rest is seen from the node, so that its near rows count for more."""
        inside, outside = Clades(self, self.ancestry, {}, placement).split(node)
        return inside.profile, outside.profile
