"""The scores of one merge in the fast and accurate modes: matches of columns, and gaps.

They approximate what the merge adds to the alignment's `likelihood`. Two columns score the log odds
of a common ancestor, plus the evidence's log odds for their mean features, plus their consistency
score (vote) if there is one. A gap costs the negative log of its rate on the two branches. Both
follow the speed of their stretch. One nat is NAT integer units.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.tuning import tuning
from pmsa.model.ancestors import Ancestor, Ancestry
from pmsa.model.column_scores import Columns, lay_out_columns, write_scores
from pmsa.model.consistency.column_votes import LARGEST_NOISE_FACTOR, Votes, voted_corridor
from pmsa.model.consistency.consistency_scores import ConsistencyScores, no_votes
from pmsa.model.evidence.descriptions import Head
from pmsa.model.family_model import remoteness
from pmsa.model.gap_prices import WHOLE_SHARE, GapCosts, blended_presence, fill_gap_prices
from pmsa.model.replaced_stretches import beside_unknown, first_matches, replaced_stretches
from pmsa.model.speeds import log_speeds
from pmsa.pairwise.paths.graph import PathGraph, ScoredLattice
from pmsa.pairwise.paths.layout import LatticeLayout, padded
from pmsa.pairwise.paths.strips import ScoreWriter
from pmsa.pairwise.scoring.local_scoring import local_scoring
from pmsa.progressive.bands.anchors import CORRIDOR_MARGIN, corridor_around
from pmsa.progressive.column_scorer import Problem
from pmsa.progressive.profile import Profile

FACTOR_STEPS = 6  # times and lengths are rounded to so many steps per doubling, for the cache
# The columns that a path may stray from the consistency scores, and from shared words.
VOTE_MARGIN, ANCHOR_MARGIN = 8, 6
NAT = 1024  # dynamic programming runs on integers, and this many make one nat
LARGEST_LOG_ODDS = 24  # the bound on a column's score in nats, for integers that cannot overflow


@functools.lru_cache(maxsize=4096)
def _factors(head: Head, is_protein: bool, *steps: int) -> Array:
    """The evidence's weight for each feature, in integer score units.

    `steps` are the distance and the two lengths, each as round(FACTOR_STEPS * log2(x)), so that the
    result can be cached.
    """
    time, *lengths = (2 ** (step / FACTOR_STEPS) for step in steps)
    similarity = local_scoring(is_protein).similarity(time)
    return head(similarity, 0.0, (lengths[0], lengths[1])).factors * (NAT * math.log(2))


def distance_between(a: Ancestor, b: Ancestor) -> float:
    """The mean distance between the sequences of two profiles, in substitutions per site."""
    return a.depth + a.branch + b.depth + b.branch


class Marks(NamedTuple):
    """Columns that are scored otherwise when a merge is done again; see `MergeScores.problem`."""

    fast: tuple[Array, Array]  # of each profile
    apart: Array  # of the second profile: those that match nothing
    unvoted: Array  # of the second profile: those around a run of N, whose posteriors are a guess


class MergeScores:
    """The scores and gap prices for aligning two profiles. scripts/default_mode.py is a twin."""

    def __init__(
        self,
        a: Profile,
        b: Profile,
        ancestry: Ancestry,
        consistency: ConsistencyScores | None = None,
        has_bonus: bool = True,
    ) -> None:
        ours, theirs = a.summary, b.summary
        self._profiles, self._ancestry = (a, b), ancestry
        self._distance = distance = distance_between(ours, theirs)
        self.time = ancestry.time(ours) + ancestry.time(theirs)
        has_votes = bool(consistency and ours.representatives and theirs.representatives)
        self.weights = weights = ancestry.model.merging(distance, has_votes)
        bonus = weights.match_bonus + weights.remote_bonus * remoteness(distance)
        self._bonus = bonus if has_bonus else 0.0
        # The score that a chooser's margin counts as 1: that of a certain vote, or a quarter nat.
        self._votes = no_votes(a.width)
        self._unit = NAT // 4
        if consistency and has_votes:
            growth = (weights.time_floor + distance) ** weights.consistency_slope
            certain = NAT * weights.consistency_weight * growth
            sides = ours.representatives, theirs.representatives
            self._votes = consistency.votes(
                *sides, (a.width, b.width), certain, weights.stem_weight
            )
            self._unit = max(int(certain), 1)

    def _gap_costs(self) -> tuple[GapCosts, float]:
        """The costs of a gap, and the opening cost of a long one, all in nats."""
        weights = self.weights
        # Indels accumulate with time, so the opening cost falls with its logarithm.
        opening = max(weights.gap_open - weights.gap_open_slope * math.log(self.time), 0.1)
        costs = GapCosts(
            opening,
            weights.gap_extend,
            tuning().long_extend,
            weights.end_open,
            weights.step_cost,
            weights.gap_discount,
            weights.loop_discount,
            weights.exactness,
        )
        return costs, opening + weights.long_open

    def _speeds(self, side: Ancestor, replaced: Array | None) -> tuple[Array, Array]:
        """Each column's chance of having changed past recognition, and its discount on gaps."""
        weights = self.weights
        logs = np.zeros(len(side.present), np.float32)
        if side.depth and weights.fast_slope:  # a single sequence shows no speeds
            logs = log_speeds(side.present, side.sums, tuning().speed_reach)
        fast = np.maximum(weights.fast_slope * logs, 0)
        if replaced is not None:
            fast[replaced] += weights.fast_share
        return np.minimum(fast, 1), weights.indel_crowding * logs

    def _column_scores(
        self, a: tuple[Array, ...], b: tuple[Array, ...], votes: Votes
    ) -> ScoreWriter:
        """Each side is as `lay_out_columns` takes it."""
        weights, sites = self.weights, self._ancestry.sites
        head = self._ancestry.model.profile_evidence.head
        sizes = self._distance + 0.01, a[1].sum() + 1, b[1].sum() + 1
        steps = (round(FACTOR_STEPS * math.log2(size)) for size in sizes)
        factors = _factors(head, sites.is_protein, *steps) * weights.feature_weight
        factors[-1] += NAT * self._bonus  # the last feature is 1 for every known letter
        changes = sites.prior, sites.backwards(self.time)
        terms = (
            factors,
            NAT * math.log(2) * weights.tree_weight,
            weights.absent_weight,
            NAT * weights.absence,
        )
        ours, theirs = lay_out_columns(a, b, changes, terms, padded(len(b[1])))
        return functools.partial(write_scores, Columns(*ours), Columns(*theirs), votes)

    def _layout(self, costs: GapCosts, long_open: float, corridor: Array | None) -> LatticeLayout:
        (a, b), votes, unit = self._profiles, self._votes, self._unit
        shape = a.width, b.width
        if corridor is None and len(votes.scores) and min(shape) > 8 * VOTE_MARGIN:
            corridor = voted_corridor(
                votes, shape[1], tuning().faint_vote * unit, tuning().firm_vote * unit, VOTE_MARGIN
            )
        # Only the total along a path must fit the integer type, so the mean vote is enough.
        voted = int(LARGEST_NOISE_FACTOR * float(np.add.reduce(votes.scores))) // min(shape) + 1
        largest = NAT * LARGEST_LOG_ODDS
        # A price and a share may each double an opening, and a price is rounded up by one unit.
        dearest_opening = 2 * 2 * int(NAT * long_open)
        dearest_extension = int(NAT * (costs.extend + costs.step * costs.open)) + WHOLE_SHARE
        gaps = dearest_opening, dearest_extension
        return LatticeLayout.fitting(shape, (-largest, largest + voted), gaps, corridor)

    def lattice(self, corridor: Array | None = None, marks: Marks | None = None) -> ScoredLattice:
        costs, long_open = self._gap_costs()
        layout = self._layout(costs, long_open, corridor)
        gaps = layout.blank_gaps()
        sides: list[tuple[Array, ...]] = []
        replaced = marks.fast if marks else (None, None)
        for profile, own, prices in zip(self._profiles, replaced, gaps, strict=True):
            side, counts = profile.summary, profile.counts
            present = blended_presence(side.present, counts, self.weights.occupancy)
            fast, discounts = self._speeds(side, own)
            fill_gap_prices(present, side.sums, counts, discounts, costs, NAT, prices)
            sides.append((side.likelihoods, present, side.sums, fast))
        rebate = long_open * self.weights.swap_discount
        lattice = layout.unscored_lattice(gaps, int(NAT * long_open), int(NAT * rebate))
        votes = self._votes
        if marks:
            likelihoods, *others = sides[1]
            hopeless = np.float32(1e-6)
            sides[1] = np.where(marks.apart[:, None], hopeless, likelihoods), *others
            votes = votes._replace(scores=votes.scores * ~marks.unvoted[votes.columns])
        return ScoredLattice(lattice, self._column_scores(sides[0], sides[1], votes), self._unit)

    def problem(self, corridor: Array | None = None) -> Problem:
        """The merge, in which "unrelated" has to beat "fast".

        The best path may leave a stretch of each profile opposite a gap, as if one had replaced the
        other. Those stretches are scored as fast ones, and the merge is done again. Where most of
        one then still stays apart, "unrelated" has won, and it is scored as it was at first. If it
        is long and had too few matches for a word, they were chance, and it gets none.
        """
        scored = self.lattice(corridor)
        if self.weights.fast_share < tuning().least_fast_share:
            return Problem(scored.trace, scored.unit)  # as for remote rows, where all is fast
        return Problem(functools.partial(self._trace_twice, scored), scored.unit)

    def _trace_twice(
        self, scored: ScoredLattice, budget: int, single: bool, largest: float = math.inf
    ) -> PathGraph:
        def within_budget(lattice: ScoredLattice, best: PathGraph) -> PathGraph:
            return lattice.trace(budget, single, largest) if budget else best

        best = scored.trace(0, single, largest)
        matched = first_matches(best.nodes, best.edges)
        replaced = replaced_stretches(matched, tuning().shortest_replaced)
        stretches = np.concatenate([replaced, self._beside_unknown(matched)])
        if not len(stretches):
            return within_budget(scored, best)
        all_fast = self._rescored(matched, fast=stretches, apart=stretches[:0])
        again = all_fast.trace(0, single, largest)
        is_fast, is_chance = self._verdicts(
            stretches, matched, first_matches(again.nodes, again.edges)
        )
        if is_fast.all():
            return within_budget(all_fast, again)
        if not is_fast.any() and not is_chance.any():
            return within_budget(scored, best)
        mixed = self._rescored(matched, fast=stretches[is_fast], apart=stretches[is_chance])
        return mixed.trace(budget, single, largest)

    def _verdicts(self, stretches: Array, at_first: Array, as_fast: Array) -> tuple[Array, Array]:
        """Which stretches are fast, and which had only chance matches, from two paths' matches."""
        word = tuning().shared_word[self._ancestry.encoded.is_protein]
        lengths = np.diff(stretches).min(axis=1).ravel()  # on the shorter side
        is_mostly_matched = 2 * _matches_inside(stretches, as_fast) >= lengths
        is_fast = is_mostly_matched | (self.weights.fast_share >= 1)  # under --compact, all are
        matches = _matches_inside(stretches, at_first)
        is_long = lengths > tuning().surely_apart * word
        return is_fast, ~is_fast & is_long & (matches > 0) & (matches < word)

    def _beside_unknown(self, matched: Array) -> Array:
        a, b = self._profiles
        letters = self._ancestry.known_letters
        return beside_unknown(
            matched, a.counts, b.counts, letters, tuning().shortest_replaced, CORRIDOR_MARGIN
        )

    def _rescored(self, matched: Array, fast: Array, apart: Array) -> ScoredLattice:
        """The lattice near a path's matches, with some stretches as fast ones and others apart."""
        a, b = self._profiles
        is_near = np.zeros(len(matched), bool)
        # Chance matches in such a stretch, and at its edges, must be free to move.
        for first, end in np.searchsorted(matched[:, 0], np.vstack([fast[:, 0], apart[:, 0]])):
            is_near[max(first - CORRIDOR_MARGIN, 0) : end + CORRIDOR_MARGIN] = True
        corridor = corridor_around(matched[~is_near], a.width, b.width, ANCHOR_MARGIN)
        unvoted = self._beside_unknown(matched)
        theirs = [_marked(own[:, 1], b.width) for own in (fast, apart, unvoted)]
        return self.lattice(corridor, Marks((_marked(fast[:, 0], a.width), theirs[0]), *theirs[1:]))


def _marked(spans: Array, width: int) -> Array:
    marks = np.zeros(width, bool)
    for start, end in spans.tolist():
        marks[start:end] = True
    return marks


def _matches_inside(stretches: Array, matched: Array) -> Array:
    return np.diff(np.searchsorted(matched[:, 0], stretches[:, 0])).ravel()
