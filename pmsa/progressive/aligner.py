"""The engine: a guide, column scores and a path chooser, put together."""

import functools
from collections.abc import Container
from dataclasses import dataclass, replace

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.seeds import derive_seed
from pmsa.core.sequences import Alignment
from pmsa.core.tree import GuideTree
from pmsa.core.workers import SERIAL, Workers
from pmsa.guide.builders import sequence_weights
from pmsa.pairwise.choosing import UNIFORM, Chooser, Paths, choose
from pmsa.pairwise.graph import trace_graph
from pmsa.progressive.anchors import corridor_between
from pmsa.progressive.family import Family, member_pairs
from pmsa.progressive.guiding import guide_tree, plan_for
from pmsa.progressive.memo import PathMemo
from pmsa.progressive.pair_model import PairModel, model_for
from pmsa.progressive.planning import Plan
from pmsa.progressive.profile import (
    Placement,
    Profile,
    join,
    leaf_profile,
    placement_width,
    profile_of,
)
from pmsa.progressive.sum_of_pairs import sum_of_pairs_lattice
from pmsa.progressive.votes import Votes, collect_votes
from pmsa.progressive.walk import walk


def in_merge_order(a: Profile, b: Profile) -> tuple[Profile, Profile]:
    """The smaller profile first: it has fewer kinds of letter in a column, so fewer terms."""
    return (a, b) if (a.size, a.lowest) < (b.size, b.lowest) else (b, a)


@dataclass(frozen=True, eq=False)
class Aligner:
    family: Family
    plan: Plan
    tree: GuideTree
    weights: Array
    votes: Votes | None
    chooser: Chooser = UNIFORM
    memo: PathMemo | None = None

    def remembering(self) -> "Aligner":
        """This aligner for repeated walks. Posterior scores depend on more than the memo's key."""
        return replace(self, memo=None if self.votes else PathMemo())

    @property
    def _voters(self) -> Container[int]:
        return self.votes.places if self.votes else ()

    def leaf(self, member: int) -> Profile:
        return leaf_profile(member, self.family.encoded, self.weights, self._voters)

    def group(self, placement: Placement, width: int | None = None) -> Profile:
        """The profile of members that are already aligned."""
        width = width or placement_width(placement)
        return profile_of(placement, width, self.family.encoded, self.weights, self._voters)

    def paths(self, a: Profile, b: Profile) -> Paths:
        """The ways to merge two profiles that the chooser may take."""
        return self.memo.recall(a, b, self._trace) if self.memo else self._trace(a, b)

    def _trace(self, a: Profile, b: Profile) -> Paths:
        if self.votes and a.followed and b.followed:
            lattice, unit = self.votes.lattice(a, b, self.family.scoring)
        else:
            exact = self.plan.mode == "classic"
            corridor = None if exact else corridor_between(a, b, self.family.encoded)
            lattice, unit = sum_of_pairs_lattice(a, b, self.family.scoring, corridor)
        return Paths(
            functools.partial(trace_graph, lattice), unit, self.chooser, self.chooser.needs_one_path
        )

    def merge(self, a: Profile, b: Profile, seed: int) -> Profile:
        a, b = in_merge_order(a, b)
        twins = self.family.twins
        are_copies = twins[min(a.lowest, b.lowest)] == twins[max(a.highest, b.highest)]
        if (
            are_copies
            and self.plan.mode != "classic"
            and a.width == b.width == len(self.family.encoded[a.lowest])
        ):
            return join(a, b, np.zeros(a.width, np.uint8))
        return join(a, b, choose(self.paths(a, b), merge_seed(seed, a, b)).moves)

    def run(self, seed: int, workers: Workers = SERIAL) -> Profile:
        return walk(self.tree, self.leaf, functools.partial(self.merge, seed=seed), workers)

    def alignment(self, profile: Profile) -> Alignment:
        return self.family.alignment(profile.placement(), profile.width, self.tree)


def merge_seed(seed: int, a: Profile, b: Profile) -> int:
    """A merge's own random stream, whichever thread runs it and however its tree is written."""
    return derive_seed(seed, a.lowest, b.lowest)


def prepare(
    family: Family, chooser: Chooser | None = None, model: PairModel | None = None
) -> Aligner:
    plan = plan_for(family)
    if chooser is None:
        # Among many close relatives, drawing ties would scatter one indel over a whole repeat.
        chooser = Chooser("first") if plan.mode == "fast" else UNIFORM
    tree, distances = guide_tree(family, plan)
    weights = sequence_weights(tree)
    votes = None
    if plan.voters:
        similarities = None
        if distances is not None and not family.options.sets_scores:
            similarities = 1 - member_pairs(family, distances)
        votes = collect_votes(
            family,
            plan,
            tree,
            weights,
            model or model_for(family.type, family.encoded.lengths),
            similarities,
        )
    return Aligner(family, plan, tree, weights, votes, chooser)
