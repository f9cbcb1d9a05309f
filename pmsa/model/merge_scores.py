"""The scores of one merge in the fast and accurate modes: matches of columns, and gaps.

They approximate what the merge adds to the alignment's `likelihood`. Two columns score the log odds
of a common ancestor, plus the evidence's log odds for their mean features, plus their consistency
score (link) if there is one. A gap costs the negative log of its rate on the two branches. Both
follow the speed of their stretch. One nat is NAT integer units.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from pmsa.constants import (
    ANCHOR_MARGIN,
    CORRIDOR_MARGIN,
    FACTOR_STEPS,
    FAINT_LINK,
    FIRM_LINK,
    LARGEST_LOG_ODDS,
    LEAST_FAST_SHARE,
    LINK_MARGIN,
    LONG_EXTEND,
    NAT,
    REPLACED_BOOST,
    SHARED_WORD,
    SHORTEST_REPLACED,
    SPEED_REACH,
    SURELY_APART,
)
from pmsa.core.arrays import Array
from pmsa.model.ancestors import Ancestor, Ancestry
from pmsa.model.column_scores import Columns, lay_out_columns, write_scores
from pmsa.model.consistency.column_links import LARGEST_NOISE_FACTOR, Links, linked_corridor
from pmsa.model.consistency.consistency_scores import ConsistencyScores, no_links
from pmsa.model.evidence.descriptions import Head
from pmsa.model.family_model import remoteness
from pmsa.model.gap_prices import WHOLE_SHARE, GapCosts, blended_presence, fill_gap_prices
from pmsa.model.replaced_stretches import beside_unknown, first_matches, replaced_stretches
from pmsa.model.speeds import log_speeds
from pmsa.pairwise.paths.graph import PathGraph, ScoredLattice
from pmsa.pairwise.paths.layout import LatticeLayout, padded
from pmsa.pairwise.paths.strips import ScoreWriter
from pmsa.pairwise.scoring.local_scoring import local_scoring
from pmsa.progressive.bands.anchors import corridor_around
from pmsa.progressive.column_scorer import Problem
from pmsa.progressive.profile import Profile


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
    unlinked: Array  # of the second profile: those around a run of N, whose posteriors are a guess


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
        is_linked = bool(consistency and ours.representatives and theirs.representatives)
        self.weights = weights = ancestry.model.merging(distance, is_linked)
        self._bonus = has_bonus * (
            weights.match_bonus + weights.remote_bonus * remoteness(distance)
        )
        # The score that a chooser's margin counts as 1: that of a certain link, or a quarter nat.
        self._links, self._unit = no_links(a.width), NAT // 4
        if consistency and is_linked:
            growth = (weights.time_floor + distance) ** weights.consistency_slope
            certain = NAT * weights.consistency_weight * growth
            sides = ours.representatives, theirs.representatives
            self._links = consistency.links(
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
            LONG_EXTEND,
            weights.end_open,
            weights.step_cost,
            weights.gap_discount,
            weights.loop_discount,
            weights.exactness,
        )
        return costs, opening + weights.long_open

    def _speeds(self, side: Ancestor, replaced: Array | None) -> tuple[Array, Array]:
        """Each column's chance of having changed past recognition, and its discount on gaps."""
        weights, logs = self.weights, np.zeros(len(side.present), np.float32)
        if side.depth and weights.fast_slope:  # a single sequence shows no speeds
            logs = log_speeds(side.present, side.sums, SPEED_REACH)
        fast = np.maximum(weights.fast_slope * logs, 0)
        if replaced is not None:
            fast[replaced] = weights.fast_share + REPLACED_BOOST * fast[replaced]
        return np.minimum(fast, 1), weights.indel_crowding * logs

    def _column_scores(
        self, a: tuple[Array, ...], b: tuple[Array, ...], links: Links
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
        return functools.partial(write_scores, Columns(*ours), Columns(*theirs), links)

    def _layout(self, costs: GapCosts, long_open: float, corridor: Array | None) -> LatticeLayout:
        (a, b), links, unit = self._profiles, self._links, self._unit
        shape = a.width, b.width
        if corridor is None and len(links.scores) and min(shape) > 8 * LINK_MARGIN:
            corridor = linked_corridor(
                links, shape[1], FAINT_LINK * unit, FIRM_LINK * unit, LINK_MARGIN
            )
        # Only the total along a path must fit the integer type, so the mean link is enough.
        linked = int(LARGEST_NOISE_FACTOR * float(np.add.reduce(links.scores))) // min(shape) + 1
        largest, step = NAT * LARGEST_LOG_ODDS, costs.extend + costs.step * costs.open
        gaps = 4 * int(NAT * long_open), int(NAT * step) + WHOLE_SHARE
        return LatticeLayout.fitting(shape, (-largest, largest + linked), gaps, corridor)

    def lattice(self, corridor: Array | None = None, marks: Marks | None = None) -> ScoredLattice:
        costs, long_open = self._gap_costs()
        layout = self._layout(costs, long_open, corridor)
        gaps, sides, replaced = layout.blank_gaps(), [], marks.fast if marks else (None, None)
        for profile, own, prices in zip(self._profiles, replaced, gaps, strict=True):
            side, counts = profile.summary, profile.counts
            present = blended_presence(side.present, counts, self.weights.occupancy)
            fast, discounts = self._speeds(side, own)
            fill_gap_prices(present, side.sums, counts, discounts, costs, NAT, prices)
            sides.append((side.likelihoods, present, side.sums, fast))
        rebate = long_open * self.weights.swap_discount
        lattice = layout.unscored_lattice(gaps, int(NAT * long_open), int(NAT * rebate))
        links = self._links
        if marks:
            sides[1] = np.where(marks.apart[:, None], np.float32(1e-6), sides[1][0]), *sides[1][1:]
            links = links._replace(scores=links.scores * ~marks.unlinked[links.columns])
        return ScoredLattice(lattice, self._column_scores(sides[0], sides[1], links), self._unit)

    def problem(self, corridor: Array | None = None) -> Problem:
        """The merge, in which "unrelated" has to beat "fast".

        The best path may leave a stretch of each profile opposite a gap, as if one had replaced the
        other. Those stretches are scored as fast ones, and the merge is done again. Where most of
        one then still stays apart, "unrelated" has won, and it is scored as it was at first. If it
        is long and had too few matches for a word, they were chance, and it gets none.
        """
        scored, share = self.lattice(corridor), self.weights.fast_share
        word = SHARED_WORD[self._ancestry.encoded.is_protein]
        if share < LEAST_FAST_SHARE:  # as for remote rows, where every stretch is fast
            return Problem(scored.trace, scored.unit)

        def trace(budget: int, single: bool, largest: float = math.inf) -> PathGraph:
            best = scored.trace(0, single, largest)
            matched, chosen = first_matches(best.nodes, best.edges), scored
            stretches = replaced_stretches(matched, SHORTEST_REPLACED)
            if len(stretches := np.concatenate([stretches, self._beside_unknown(matched)])):
                chosen = self._rescored(matched, stretches, stretches[:0])
                again = chosen.trace(0, single, largest)
                before, after = (
                    _matches_inside(stretches, x)
                    for x in (matched, first_matches(again.nodes, again.edges))
                )
                lengths = np.diff(stretches).min(axis=1).ravel()
                is_fast = (2 * after >= lengths) | (share >= 1)
                is_chance = (
                    ~is_fast & (before > 0) & (before < word) & (lengths > SURELY_APART * word)
                )
                if is_fast.all():
                    best = again
                elif is_fast.any() or is_chance.any():
                    chosen = self._rescored(matched, stretches[is_fast], stretches[is_chance])
                    return chosen.trace(budget, single, largest)
                else:
                    chosen = scored
            return chosen.trace(budget, single, largest) if budget else best

        return Problem(trace, scored.unit)

    def _beside_unknown(self, matched: Array) -> Array:
        a, b = self._profiles
        letters = self._ancestry.known_letters
        return beside_unknown(
            matched, a.counts, b.counts, letters, SHORTEST_REPLACED, CORRIDOR_MARGIN
        )

    def _rescored(self, matched: Array, fast: Array, apart: Array) -> ScoredLattice:
        """The lattice near a path's matches, with some stretches as fast ones and others apart."""
        a, b = self._profiles
        is_near = np.zeros(len(matched), bool)
        # Chance matches in such a stretch, and at its edges, must be free to move.
        for first, end in np.searchsorted(matched[:, 0], np.vstack([fast[:, 0], apart[:, 0]])):
            is_near[max(first - CORRIDOR_MARGIN, 0) : end + CORRIDOR_MARGIN] = True
        corridor = corridor_around(matched[~is_near], a.width, b.width, ANCHOR_MARGIN)
        unlinked = self._beside_unknown(matched)
        theirs = [_marked(own[:, 1], b.width) for own in (fast, apart, unlinked)]
        return self.lattice(corridor, Marks((_marked(fast[:, 0], a.width), theirs[0]), *theirs[1:]))


def _marked(spans: Array, width: int) -> Array:
    marks = np.zeros(width, bool)
    for start, end in spans.tolist():
        marks[start:end] = True
    return marks


def _matches_inside(stretches: Array, matched: Array) -> Array:
    return np.diff(np.searchsorted(matched[:, 0], stretches[:, 0])).ravel()
