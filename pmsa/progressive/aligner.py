"""Progressive alignment (Feng and Doolittle, 1987): a guide tree, a column scorer and a chooser."""

import functools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import log
from pmsa.core.machine import TooLarge
from pmsa.core.sequences import Alignment, Placement
from pmsa.core.trees import GuideTree, leaves_under
from pmsa.core.workers import SERIAL, Workers, derive_seed
from pmsa.pairwise.paths.choosers import UNIFORM, Chooser, Paths, choose
from pmsa.pairwise.paths.lattice import LEFT, MATCH, UP
from pmsa.progressive.column_scorer import ColumnScorer
from pmsa.progressive.family import Family
from pmsa.progressive.memo import PathMemo
from pmsa.progressive.profile import (
    Profile,
    gapless_columns,
    join,
    placement_width,
    profile_of,
    without_empty_columns,
)
from pmsa.progressive.walk import walk

# Fewer sequences do not pay for a fork. For longer ones, threads do as well.
FEWEST_ROWS_FORKED, LONGEST_FORKED = 400, 1000
# Indexed by a move, this gives the same move with the two profiles exchanged.
SIDES_SWAPPED = np.array([MATCH, LEFT, UP], np.uint8)


def in_merge_order(a: Profile, b: Profile) -> tuple[Profile, Profile]:
    """The two profiles, with the one of fewer sequences first.

    Its columns hold fewer different letters, so a column score has fewer terms to add.
    """
    return (a, b) if (a.size, a.lowest) < (b.size, b.lowest) else (b, a)


def merge_seed(seed: int, a: Profile, b: Profile) -> int:
    """The seed of one merge. It depends on neither the thread nor the numbering of the nodes."""
    return derive_seed(seed, a.lowest, b.lowest)


@dataclass(frozen=True, eq=False)
class Aligner:
    """Aligns a family by merging profiles up a guide tree.

    The `scorer` scores pairs of columns, and the `chooser` picks one of a merge's good paths.
    """

    family: Family
    tree: GuideTree
    weights: Array  # of each member of the family
    scorer: ColumnScorer
    chooser: Chooser = UNIFORM
    memo: PathMemo | None = None

    def run(self, seed: int, workers: Workers = SERIAL) -> Profile:
        """Start with a profile for each sequence, and merge them up the tree."""
        lengths = self.family.encoded.lengths
        workers = workers.forking(
            len(lengths) >= FEWEST_ROWS_FORKED and lengths.mean() <= LONGEST_FORKED
        )
        merge = functools.partial(self.merge, seed=seed)
        return walk(self.tree, self.leaf, merge, workers, Profile.flattened)

    def leaf(self, member: int) -> Profile:
        return self.group({member: gapless_columns(len(self.family.encoded[member]))})

    def group(self, placement: Placement, width: int = 0) -> Profile:
        """The profile of members that are already aligned."""
        width = width or placement_width(placement)
        summary = self.scorer.summary_of_rows(placement, width)
        return profile_of(placement, width, self.family.encoded, self.weights, summary)

    def merge(self, a: Profile, b: Profile, seed: int) -> Profile:
        a, b = in_merge_order(a, b)
        return self.join(a, b, *self.path_between(a, b, seed))

    def path_between(self, a: Profile, b: Profile, seed: int) -> tuple[Array, float]:
        """The path that the chooser picks, as moves of `a` against `b`, and its log probability."""
        x, y = in_merge_order(a, b)
        moves, log_chance = choose(self.paths(x, y), merge_seed(seed, x, y))
        return moves if x is a else SIDES_SWAPPED[moves], log_chance

    def paths(self, a: Profile, b: Profile) -> Paths:
        """The ways to merge two profiles that the chooser may take."""
        return self.memo.recall(a, b, self._trace) if self.memo else self._trace(a, b)

    def _trace(self, a: Profile, b: Profile) -> Paths:
        trace, unit = self.scorer.problem(a, b, self.chooser.takes_ties_only)
        try:
            return Paths(trace, unit, self.chooser, self.chooser.needs_one_path)
        except TooLarge:
            if not self.chooser.takes_ties_only:
                raise
        log.warning("%s: too many ties to hold; took the first path", self.family.sequences.source)
        return Paths(trace, unit, self.chooser, single=True)

    def join(self, a: Profile, b: Profile, moves: Array, log_chance: float = 0.0) -> Profile:
        return join(a, b, moves, self.scorer.summary_of_merge(a, b, moves), log_chance)

    def alignment(self, profile: Profile) -> Alignment:
        return self.family.alignment(profile.placement(), profile.width, self.tree)

    def split(self, placement: Placement, node: int) -> tuple[Profile, Profile]:
        """The profiles of the members under a node and of the rest, aligned as in `placement`."""
        under = leaves_under(self.tree, node)
        inside = {member: placement[member] for member in placement if member in under}
        outside = {member: placement[member] for member in placement if member not in under}
        return self.group(without_empty_columns(inside)), self.group(without_empty_columns(outside))

    def with_path_cache(self) -> Self:
        """A copy of this aligner that caches the paths of its merges, for repeated runs."""
        return replace(self, memo=PathMemo())

    def on_tree(self, tree: GuideTree) -> Self:
        """A copy of this aligner for another guide tree, with branch lengths in the same units."""
        return replace(self, tree=tree, scorer=self.scorer.on_tree(tree))
