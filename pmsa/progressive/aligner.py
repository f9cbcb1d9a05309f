"""The engine: a guide, column scores and a path chooser, put together."""

import contextlib
import functools
import logging
from dataclasses import dataclass, replace

import numpy as np

from pmsa.consistency.scores import ConsistencyScores
from pmsa.core.arrays import Array
from pmsa.core.errors import log
from pmsa.core.machine import TooLarge
from pmsa.core.seeds import derive_seed
from pmsa.core.sequences import Alignment, Placement
from pmsa.core.tree import GuideTree
from pmsa.core.workers import SERIAL, Workers
from pmsa.kernels.lattice import LEFT, MATCH, UP
from pmsa.kernels.profiles import consensus
from pmsa.paths.anchors import MARGIN, anchor_chain, corridor_around, word_length
from pmsa.paths.choosers import UNIFORM, Chooser, Paths, Tracer, choose
from pmsa.paths.graph import trace_graph
from pmsa.paths.scored import ScoredLattice
from pmsa.progressive.abridging import Abridged, NotSettled
from pmsa.progressive.ancestors import Ancestor, Ancestry
from pmsa.progressive.family import Family
from pmsa.progressive.likelihood import distance_between, likelihood_lattice
from pmsa.progressive.memo import PathMemo
from pmsa.progressive.profile import (
    MOST_FOLLOWED,
    Profile,
    join,
    join_duplicates,
    placement_width,
    profile_of,
    unbroken,
)
from pmsa.progressive.pruning import ancestor_of
from pmsa.progressive.sum_of_pairs import sum_of_pairs_lattice
from pmsa.progressive.unrelated import are_plainly_related, share_nothing
from pmsa.progressive.walk import walk

SMALLEST_ANCHORED = 4_000_000  # cells; a smaller merge is always exact
NO_ANCHORS = np.empty((0, 2), np.int64)
SIDES_SWAPPED = np.array([MATCH, LEFT, UP], np.uint8)
ANCHOR_MARGIN = 6  # columns; a likelihood has no wide plateaus of ties to keep
REMOTE = 0.8  # substitutions a site between the rows of two profiles
LARGEST_TIE_GRAPH = 32 << 20  # bytes, outside the classic mode


def in_merge_order(a: Profile, b: Profile) -> tuple[Profile, Profile]:
    """The smaller profile first: it has fewer kinds of letter in a column, so fewer terms."""
    return (a, b) if (a.size, a.lowest) < (b.size, b.lowest) else (b, a)


@dataclass(frozen=True, eq=False)
class Aligner:
    """Columns score by likelihood and any consistency; with no ancestry, by the sum of pairs."""

    family: Family
    tree: GuideTree
    weights: Array
    exact: bool  # fill every cell, and take no short cut for duplicates
    ancestry: Ancestry | None = None
    consistency: ConsistencyScores | None = None
    chooser: Chooser = UNIFORM
    memo: PathMemo | None = None
    is_deep: bool = False  # as `pipeline.passes` decides

    def remembering(self) -> "Aligner":
        """This aligner for repeated walks. Only a sum of pairs depends on the memo's key alone."""
        return replace(self, memo=None if self.ancestry else PathMemo())

    def on_tree(self, tree: GuideTree) -> "Aligner":
        """This aligner with another tree of its family, in the same units."""
        ancestry = self.ancestry and self.ancestry.on_tree(tree)
        return replace(self, tree=tree, ancestry=ancestry)

    def _profile(self, placement: Placement, width: int, ancestor: Ancestor | None) -> Profile:
        scores, followed = self.consistency, None
        # Duplicates share a place, and one of them is enough.
        if scores and (chosen := {scores.places[m]: m for m in placement if m in scores.places}):
            followed = scores.side({m: placement[m] for m in chosen.values()}, MOST_FOLLOWED)
        return profile_of(placement, width, self.family.encoded, self.weights, followed, ancestor)

    def leaf(self, member: int) -> Profile:
        columns = unbroken(len(self.family.encoded[member]))
        ancestor = self.ancestry.leaf(member) if self.ancestry else None
        return self._profile({member: columns}, len(columns), ancestor)

    def group(self, placement: Placement, width: int = 0) -> Profile:
        """The profile of members that are already aligned."""
        width = width or placement_width(placement)
        ancestor = ancestor_of(placement, width, self.ancestry) if self.ancestry else None
        return self._profile(placement, width, ancestor)

    def paths(self, a: Profile, b: Profile) -> Paths:
        """The ways to merge two profiles that the chooser may take."""
        return self.memo.recall(a, b, self._trace) if self.memo else self._trace(a, b)

    def _anchors(self, a: Profile, b: Profile) -> Array:
        if self.exact or a.width * b.width < SMALLEST_ANCHORED * (8 if self.consistency else 1):
            return NO_ANCHORS
        index, letters = self.family.encoded.plain_index(), self.family.encoded.plain_letters
        ours, theirs = (consensus(side.counts, index, letters) for side in (a, b))
        return anchor_chain(ours, theirs, letters)

    def scored(
        self, a: Profile, b: Profile, corridor: Array | None, apart: bool = False
    ) -> ScoredLattice:
        """In a deep family, posteriors of remote rows are little more than a guess at the diagonal.
        That is better than nothing, but would mislead ancestors that plainly know each other.
        """
        assert self.ancestry and a.ancestor and b.ancestor
        is_remote = self.is_deep and distance_between(a.ancestor, b.ancestor) > REMOTE
        is_alone = (
            is_remote and a.followed and b.followed and are_plainly_related(a, b, self.ancestry)
        )
        return likelihood_lattice(
            a, b, self.ancestry, None if is_alone else self.consistency, corridor, apart
        )

    def _tracer(self, a: Profile, b: Profile, chain: Array) -> tuple[Tracer, int]:
        """What finds the paths near a chain of anchors, and what a score of 1 is there."""
        corridor = corridor_around(
            chain, a.width, b.width, ANCHOR_MARGIN if self.ancestry else MARGIN
        )
        trace: Tracer
        if self.ancestry:
            # Sides that have a corridor share long words, and so are related.
            apart = corridor is None and share_nothing(a, b, self.ancestry, self.family.encoded)
            scored = self.scored(a, b, corridor, apart)
            trace, unit = scored.trace, scored.unit
        else:
            lattice, unit = sum_of_pairs_lattice(a, b, self.family.scoring, corridor)
            trace = functools.partial(trace_graph, lattice)
        if not self.exact and self.chooser.takes_ties_only:
            trace = functools.partial(trace, largest=LARGEST_TIE_GRAPH)
        return trace, unit

    def _trace(self, a: Profile, b: Profile) -> Paths:
        chain = self._anchors(a, b)
        if len(chain) and self.chooser.takes_ties_only and not (a.followed and b.followed):
            short = Abridged(
                a, b, chain, word_length(a.width, b.width, self.family.encoded.plain_letters)
            )
            trace, unit = self._tracer(short.a, short.b, short.chain)
            with contextlib.suppress(NotSettled):
                return self._paths(lambda *limits: short.restored(trace(*limits)), unit)
        return self._paths(*self._tracer(a, b, chain))

    def _paths(self, trace: Tracer, unit: int) -> Paths:
        try:
            return Paths(trace, unit, self.chooser, self.chooser.needs_one_path)
        except TooLarge:
            if not self.chooser.takes_ties_only:
                raise
        # Only the classic mode promises an unbiased draw, however long a run of N is.
        level = logging.WARNING if self.exact else logging.DEBUG
        log.log(
            level, "%s: too many ties to hold; took the first path", self.family.sequences.source
        )
        return Paths(trace, unit, self.chooser, single=True)

    def join(self, a: Profile, b: Profile, moves: Array, log_chance: float = 0.0) -> Profile:
        ancestor = None
        if self.ancestry and a.ancestor and b.ancestor:
            ancestor = self.ancestry.join(a.ancestor, b.ancestor, moves)
        return join(a, b, moves, ancestor, log_chance)

    def merge(self, a: Profile, b: Profile, seed: int) -> Profile:
        a, b = in_merge_order(a, b)
        firsts, length = self.family.duplicate_of, len(self.family.encoded[a.lowest])
        are_duplicates = firsts[min(a.lowest, b.lowest)] == firsts[max(a.highest, b.highest)]
        if are_duplicates and not self.exact and a.width == b.width == length:
            ancestor = None
            if self.ancestry and a.ancestor and b.ancestor:
                ancestor = self.ancestry.join_duplicates(a.ancestor, b.ancestor)
            return join_duplicates(a, b, ancestor)
        return self.join(a, b, *choose(self.paths(a, b), merge_seed(seed, a, b)))

    def path_between(self, a: Profile, b: Profile, seed: int) -> Array:
        """The moves of a merge, with `a` as its first side."""
        x, y = in_merge_order(a, b)
        moves, _ = choose(self.paths(x, y), merge_seed(seed, x, y))
        return moves if x is a else SIDES_SWAPPED[moves]

    def run(self, seed: int, workers: Workers = SERIAL) -> Profile:
        return walk(self.tree, self.leaf, functools.partial(self.merge, seed=seed), workers)

    def alignment(self, profile: Profile) -> Alignment:
        return self.family.alignment(profile.placement(), profile.width, self.tree)


def merge_seed(seed: int, a: Profile, b: Profile) -> int:
    """A merge's own random stream, whichever thread runs it and however its tree is written."""
    return derive_seed(seed, a.lowest, b.lowest)
