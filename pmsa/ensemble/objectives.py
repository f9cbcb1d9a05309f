"""What a search can maximise, and how it weighs two alignments of one stretch."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pmsa.constants import EVIDENCE_WEIGHT
from pmsa.core.arrays import Array
from pmsa.core.errors import check_choice, check_number, log
from pmsa.core.lazy import lazy
from pmsa.core.sequences import Alignment, Placement
from pmsa.core.settings import OBJECTIVES, Method
from pmsa.evaluate.accuracy import AccuracyObjective
from pmsa.evaluate.objective import Objective
from pmsa.evaluate.stretches import Stretches
from pmsa.model.aligner import FittedAligner
from pmsa.model.likelihood import Likelihood
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.profile import placement_width
from pmsa.scoring.settings import Scores

Goal = str | Callable[[Alignment], float]  # one of OBJECTIVES, or the user's own


def settings_for(goal: Goal, scores: Scores, method: Method) -> tuple[Scores, Method]:
    """The scores and method to use for an objective.

    "accuracy" and "likelihood" need the fitted models, so they drop custom scores and replace the
    classic mode by "auto".
    """
    if not callable(goal):
        check_choice("objective", goal, OBJECTIVES)
    if callable(goal) or goal == "sum-of-pairs":
        return scores, method.past_classic() if method.language_model else method
    if scores.are_custom:
        log.warning("the objective %s comes from fitted models, not from the scoring flags", goal)
    return Scores(scores.type), method.past_classic()


@dataclass(frozen=True)
class Objectives:
    """The scores of one family's alignments. Each is set up when it is first needed."""

    aligner: Aligner
    goal: Goal
    estimate_likelihood: Callable[[], Likelihood]

    @lazy
    def likelihood(self) -> Likelihood:
        return self.estimate_likelihood()

    @lazy
    def _builtin(self) -> Objective | AccuracyObjective | Likelihood:
        if self.goal == "accuracy" and isinstance(self.aligner, FittedAligner):
            return AccuracyObjective(self.aligner)
        return self.likelihood if self.goal == "likelihood" else Objective(self.aligner.family)

    def value(self, placement: Placement) -> int | float:
        """The objective. The user's own needs all the rows, so fewer get the sum of pairs."""
        family = self.aligner.family
        if not callable(self.goal) or len(placement) < len(family):
            return self._builtin.plain(self._builtin.total(placement))
        value = self.goal(family.alignment(placement, placement_width(placement)))
        check_number("the objective", value)
        return value

    def gains(self, stretches: Stretches, likelihood: Likelihood) -> Array:
        """The nats by which the second alignment is better in each stretch.

        The likelihood reads letters alone, which mislead among remote proteins and folded RNAs. The
        accurate mode's score knows the evidence, so it may object, as far as the evidence applies.
        """
        gains = stretches.gains(*map(likelihood.by_column, stretches.sides))
        if isinstance(self.aligner, FittedAligner) and (
            belief := self.aligner.ancestry.model.belief
        ):
            accuracy = AccuracyObjective(self.aligner)
            own = accuracy.plain(stretches.gains(*map(accuracy.by_column, stretches.sides)))
            gains += EVIDENCE_WEIGHT * belief * np.minimum(own, 0)
        return gains
