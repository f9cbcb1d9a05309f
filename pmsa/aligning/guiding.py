"""The steps before any model: a plan, a guide tree, and a weight for each row."""

from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.settings import Method
from pmsa.core.workers import SERIAL, Workers
from pmsa.model.evidence.reading_frames import with_genes_read
from pmsa.pairwise.paths.choosers import UNIFORM, Chooser
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.bands.shortcuts import Anchored, QuickAligner
from pmsa.progressive.family import Family
from pmsa.progressive.guide.family_guide import Guide, build_guide
from pmsa.progressive.guide.sequence_weights import sequence_weights
from pmsa.progressive.plan import Plan, plan_for
from pmsa.progressive.sum_of_pairs import SumOfPairs
from pmsa.runtime.backends import compile_common

FEW_RESIDUES = 3000  # a family of up to this many residues is quicker on a single thread


class Guided(NamedTuple):
    family: Family  # with its genes read, where the mode uses those
    plan: Plan
    guide: Guide

    @property
    def has_model(self) -> bool:
        """Whether the fitted models score the merges, and not the sum of pairs."""
        is_users = self.plan.mode == "fast" and self.family.has_custom_scores
        return self.plan.mode != "classic" and not is_users

    @property
    def usual_chooser(self) -> Chooser:
        """Among many close relatives, random ties would put one indel at different places."""
        return Chooser("first") if self.plan.mode == "fast" else UNIFORM

    def weights(self, method: Method) -> Array:
        tree = self.guide.tree
        return sequence_weights(tree) if method.weights == "tree" else np.ones(len(tree), np.int64)

    def sum_of_pairs_aligner(self, weights: Array, chooser: Chooser) -> Aligner:
        family = self.family
        tree = self.guide.tree
        scorer = SumOfPairs(self.family.scoring)
        if self.plan.mode == "classic":
            return Aligner(family, tree, weights, scorer, chooser)
        return QuickAligner(family, tree, weights, Anchored(scorer, family.encoded), chooser)


def workers_for(family: Family, workers: Workers) -> Workers:
    return workers if len(family.encoded.codes) > FEW_RESIDUES else SERIAL


def guided(
    family: Family,
    method: Method,
    workers: Workers = SERIAL,
    guide: Guide | None = None,
    longest_gene: float | None = None,
) -> Guided:
    """The plan and the guide, unless that is known."""
    plan = plan_for(family, method)
    if plan.mode != "classic" and not family.has_custom_scores:
        compile_common()
        if family.type != "protein":
            family = with_genes_read(family, longest_gene, workers_for(family, workers))
    guide = guide or build_guide(family, plan, method, workers_for(family, workers))
    return Guided(family, plan, guide)
