"""Consistency scores of two groups of rows: posteriors summed through intermediates (ProbCons)."""

from dataclasses import dataclass, field

import numpy as np

from pmsa.core.arrays import Array, offsets
from pmsa.core.letters import Encoded
from pmsa.core.sequences import Placement
from pmsa.core.trees import GuideTree
from pmsa.core.tuning import SetSize, tuning
from pmsa.core.workers import Workers, stop_if_abandoned
from pmsa.model.consistency.column_votes import Votes
from pmsa.model.consistency.intermediates import weigh_intermediates
from pmsa.model.consistency.library import ConsistencySet, build_library, select_set
from pmsa.model.consistency.pair_posteriors import PairModel
from pmsa.model.consistency.posterior_table import PosteriorTable, votes_between
from pmsa.model.consistency.representatives import Side
from pmsa.model.consistency.stems import Stems, add_stem_bonus
from pmsa.model.evidence.source import Evidence
from pmsa.progressive.family import Family
from pmsa.progressive.guide.gotoh_distances import BLOCK
from pmsa.progressive.guide.hits import HIT, Comparer
from pmsa.progressive.guide.linkage import Linkage, links_of_repeats
from pmsa.progressive.guide.quick_distances import quick_distances
from pmsa.progressive.guide.sequence_weights import spread_over_tree
from pmsa.progressive.guide.tree_builders import components

NO_NOISE = np.ones(1, np.float32)
_NO_ENTRIES = np.empty(0, np.int32), np.empty(0, np.float32)


def normalised(side: Side) -> Side:
    """The same representatives with weights that sum to 1."""
    return Side(*side[:3], side.weights / np.add.reduce(side.weights))


@dataclass(frozen=True, eq=False)
class ConsistencyScores:
    """A family's posteriors, from which the consistency scores of any merge are computed."""

    chosen: ConsistencySet
    posteriors: PosteriorTable
    stems: Stems | None  # the representatives' likely RNA base pairs
    places: dict[int, int]  # from a member to its index, or its duplicate's, among representatives
    weights: Array  # the weight of every member of the family
    noise: Array = field(default_factory=lambda: NO_NOISE)  # random factors for sampling
    seen_by_one: int = 5  # about how many of a profile's representatives each intermediate uses
    least_chance: float = 0.025  # lower posteriors between a residue and a column are dropped

    def in_order(self, placement: Placement) -> list[int]:
        """The representatives in `placement`, as the tree orders them."""
        return sorted(placement, key=lambda member: (self.places[member], member))

    def side(self, placement: Placement, most: int) -> Side:
        """Up to `most` of the representatives in `placement`, weighted to stand for them all."""
        order = np.array(self.in_order(placement))
        members = spread_over_tree(order, self.weights, most).tolist()
        columns = [placement[member] for member in members]
        weights = self.weights[members]
        if len(members) < len(order):
            weights = np.maximum(weights, self.weights[order].sum() / most)
        return Side(
            np.array([self.places[member] for member in members]),
            offsets([len(row) for row in columns]),
            np.concatenate(columns, dtype=np.int32),
            weights.astype(np.float32),
        )

    def votes(
        self,
        a: Side,
        b: Side,
        shape: tuple[int, int],
        consistency_weight: float,
        stem_weight: float,
    ) -> Votes:
        """The consistency scores (votes) between the columns of two profiles.

        Columns i and j score `consistency_weight` times the weighted mean, over intermediates, of
        the sum over the intermediate's residues k of P(k ~ i) P(k ~ j). `stem_weight` scales the
        bonus for RNA base pairs.
        """
        stop_if_abandoned()
        chosen = self.chosen
        sides = (normalised(a), normalised(b))
        known = (
            chosen.intermediates,
            chosen.weights_between(a, b),
            chosen.compared,
            chosen.hits["similarity"],
        )
        usable, shares = weigh_intermediates(known, sides, tuning().nearness)
        least = self.least_chance, tuning().least_score * consistency_weight
        starts, columns, scores = votes_between(
            self.posteriors,
            usable,
            consistency_weight * shares,
            sides,
            shape,
            self.seen_by_one,
            least,
        )
        noise = self.noise
        if len(noise) > 1:  # two primes give each merge its own part of the noise
            noise = np.roll(noise, 31 * a.representatives[0] + 17 * b.representatives[0])
        votes = Votes(starts, columns, scores, noise)
        if self.stems and max(shape) <= tuning().long_row:
            add_stem_bonus(votes, self.stems, sides, shape[1], float(stem_weight))
        return votes


def no_votes(height: int) -> Votes:
    """Empty consistency scores, for a first profile of `height` columns."""
    return Votes(np.zeros(height + 1, np.int64), *_NO_ENTRIES, NO_NOISE)


def _shortlisted_hits(
    encoded: Encoded, intermediates: Array, representatives: Array, size: SetSize, workers: Workers
) -> Array:
    """Each representative's hits with the common intermediates, and the likeliest of the pool."""
    is_wanted = np.ones((len(representatives), len(intermediates)), bool)
    pool = intermediates[size.common :]
    if size.near and len(pool) > tuning().shortlist * size.near:
        quick = quick_distances(encoded.take(np.r_[pool, representatives]))
        blocks = np.split(np.arange(len(pool)), range(BLOCK, len(pool), BLOCK))
        others = len(pool) + np.arange(len(representatives))
        distances = np.hstack(workers.run(lambda block: quick(block, others), blocks))
        distances[representatives[:, None] == pool] = np.inf
        ranks = distances.argsort(axis=1, kind="stable").argsort(axis=1)
        is_wanted[:, size.common :] = ranks < tuning().shortlist * size.near
    hits = np.zeros(is_wanted.shape, HIT)
    rows, columns = is_wanted.nonzero()
    pairs = np.column_stack([intermediates[columns], representatives[rows]])
    hits[is_wanted] = Comparer(encoded).pairs(pairs, workers)
    return hits


def build_consistency(
    family: Family,
    tree: GuideTree,
    weights: Array,
    linkage: Linkage | None,
    size: SetSize,
    evidence: Evidence,
    model: PairModel,
    workers: Workers,
) -> tuple[ConsistencyScores, dict[tuple[int, int], float]]:
    """The consistency scores, and new distances for pairs that posteriors show to be closer."""

    def compare(targets: Array, queries: Array) -> Array:
        if linkage is None or linkage.matrix is None:
            return _shortlisted_hits(family.encoded, targets, queries, size, workers)
        rows = np.searchsorted(family.distinct, queries)
        columns = np.searchsorted(family.distinct, targets)
        return linkage.matrix[np.ix_(rows, columns)]

    shares = np.bincount(family.duplicate_of, weights)[family.duplicate_of]  # with its copies'
    order = np.array([leaf for leaf in tree.leaf_order() if family.duplicate_of[leaf] == leaf])
    repeats = np.empty((0, 2), np.int64)
    if linkage and linkage.early:
        repeats = links_of_repeats(family.encoded.take(family.distinct), linkage, workers)
    groups = components(family.duplicate_of, np.array(family.distinct)[repeats])
    chosen = select_set(order, shares, family.encoded.lengths, groups, size, compare)
    place_of = {member: place for place, member in enumerate(chosen.representatives.tolist())}
    places = {
        member: place_of[first]
        for member, first in enumerate(family.duplicate_of)
        if first in place_of
    }
    posteriors, stems, closer = build_library(family.encoded, chosen, evidence, model, workers)
    return ConsistencyScores(chosen, posteriors, stems, places, shares), closer
