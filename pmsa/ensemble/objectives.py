"""What a search can maximise, and how it weighs two alignments of one stretch."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError, check_choice, check_number
from pmsa.core.lazy import lazy
from pmsa.core.sequences import Alignment, Placement
from pmsa.core.settings import OBJECTIVES, Method
from pmsa.core.tuning import tuning
from pmsa.model.fitted_aligner import FittedAligner
from pmsa.model.likelihood.alignment_likelihood import Likelihood
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.family import Family
from pmsa.progressive.profile import placement_width
from pmsa.tools.accuracy_objective import AccuracyObjective
from pmsa.tools.differing_stretches import Stretches
from pmsa.tools.sum_of_pairs_score import SumOfPairsScore

Goal = str | Callable[[Alignment], float]  # one of OBJECTIVES, or the user's own


def settled_goal(goal: Goal | None, scores: Scores, method: Method) -> Goal:
    """By default the likelihood, or for the textbook's mode and scores the sum of pairs."""
    is_textbook = method.mode == "classic" or scores.are_custom
    if goal is None:
        return "sum-of-pairs" if is_textbook else "likelihood"
    if not callable(goal):
        check_choice("objective", goal, OBJECTIVES)
    if goal == "accuracy" and is_textbook:
        raise PmsaError(
            "the objective accuracy is the fitted models' own score, so it cannot go with --mode "
            "classic or with scoring flags"
        )
    return goal


def scored_for(goal: Goal, family: Family, method: Method) -> Family:
    """Left to choose, the merges optimise the sum of pairs if the search does."""
    is_free = method.mode == "auto" and not method.language_model
    return replace(family, has_custom_scores=True) if goal == "sum-of-pairs" and is_free else family


def name_of(goal: Goal) -> str:
    return getattr(goal, "__name__", "your own") if callable(goal) else goal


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
    def _builtin(self) -> SumOfPairsScore | AccuracyObjective | Likelihood:
        if self.goal == "accuracy" and isinstance(self.aligner, FittedAligner):
            return AccuracyObjective(self.aligner)
        return (
            self.likelihood if self.goal == "likelihood" else SumOfPairsScore(self.aligner.family)
        )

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
            evidence_chance := self.aligner.ancestry.model.evidence_chance
        ):
            accuracy = AccuracyObjective(self.aligner)
            own = accuracy.plain(stretches.gains(*map(accuracy.by_column, stretches.sides)))
            gains += tuning().evidence_weight * evidence_chance * np.minimum(own, 0)
        return gains
