"""The engine: a guide, column scores and a path chooser, put together."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.seeds import derive_seed
from pmsa.core.sequences import Alignment, Placement
from pmsa.core.tree import GuideTree
from pmsa.core.workers import SERIAL, Workers
from pmsa.paths.choosers import UNIFORM, Chooser, Paths, choose
from pmsa.paths.graph import trace_graph
from pmsa.progressive.column_scores import ColumnScores
from pmsa.progressive.family import Family
from pmsa.progressive.memo import PathMemo
from pmsa.progressive.profile import (
    Profile,
    join,
    leaf_profile,
    placement_width,
    profile_of,
)
from pmsa.progressive.walk import walk


def in_merge_order(a: Profile, b: Profile) -> tuple[Profile, Profile]:
    """The smaller profile first: it has fewer kinds of letter in a column, so fewer terms."""
    return (a, b) if (a.size, a.lowest) < (b.size, b.lowest) else (b, a)


@dataclass(frozen=True, eq=False)
class Aligner:
    family: Family
    tree: GuideTree
    weights: Array
    columns: ColumnScores
    chooser: Chooser = UNIFORM
    memo: PathMemo | None = None

    def remembering(self) -> "Aligner":
        """This aligner for repeated walks. Posterior scores depend on more than the memo's key."""
        return replace(self, memo=None if self.columns.consistency else PathMemo())

    def leaf(self, member: int) -> Profile:
        return leaf_profile(member, self.family.encoded, self.weights, self.columns.representatives)

    def group(self, placement: Placement, width: int | None = None) -> Profile:
        """The profile of members that are already aligned."""
        width = width or placement_width(placement)
        return profile_of(
            placement, width, self.family.encoded, self.weights, self.columns.representatives
        )

    def paths(self, a: Profile, b: Profile) -> Paths:
        """The ways to merge two profiles that the chooser may take."""
        return self.memo.recall(a, b, self._trace) if self.memo else self._trace(a, b)

    def _trace(self, a: Profile, b: Profile) -> Paths:
        lattice, unit = self.columns.lattice(a, b, self.family)
        return Paths(
            functools.partial(trace_graph, lattice), unit, self.chooser, self.chooser.needs_one_path
        )

    def merge(self, a: Profile, b: Profile, seed: int) -> Profile:
        a, b = in_merge_order(a, b)
        duplicate_of = self.family.duplicate_of
        are_duplicates = (
            duplicate_of[min(a.lowest, b.lowest)] == duplicate_of[max(a.highest, b.highest)]
        )
        if (
            are_duplicates
            and not self.columns.exact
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
