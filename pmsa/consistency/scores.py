"""Consistency scores of two groups of rows: posteriors summed through intermediates (ProbCons)."""

from dataclasses import dataclass, field

import numpy as np

from pmsa.consistency.constants import LEAST_SCORE, WIDEST_FOLDED
from pmsa.consistency.selection import ConsistencySet, spread_over_tree
from pmsa.core.arrays import Array, offsets
from pmsa.core.sequences import Placement
from pmsa.core.workers import stop_if_abandoned
from pmsa.kernels.consistency import PosteriorTable, link_columns
from pmsa.kernels.intermediates import weigh_intermediates
from pmsa.kernels.links import Links
from pmsa.kernels.sides import Side
from pmsa.kernels.stems import Stems, add_stem_bonus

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
        columns, weights = [placement[member] for member in members], self.weights[members]
        if len(members) < len(order):
            weights = np.maximum(weights, self.weights[order].sum() / most)
        return Side(
            np.array([self.places[member] for member in members]),
            offsets([len(row) for row in columns]),
            np.concatenate(columns, dtype=np.int32),
            weights.astype(np.float32),
        )

    def links(
        self,
        a: Side,
        b: Side,
        shape: tuple[int, int],
        worth: float,
        nearness: float,
        stem_weight: float,
    ) -> Links:
        """The consistency scores (links) between the columns of two profiles.

        Columns i and j score `worth` times the weighted mean, over intermediates, of the sum over
        the intermediate's residues k of P(k ~ i) P(k ~ j). `nearness` is the power by which similar
        intermediates weigh more, and `stem_weight` scales the bonus for RNA base pairs.
        """
        stop_if_abandoned()
        chosen, sides = self.chosen, (normalised(a), normalised(b))
        known = chosen.intermediates, chosen.weights, chosen.compared, chosen.hits["similarity"]
        usable, shares = weigh_intermediates(known, sides, float(nearness))
        least = self.least_chance, LEAST_SCORE * worth
        starts, columns, scores = link_columns(
            self.posteriors, usable, worth * shares, sides, shape, self.seen_by_one, least
        )
        noise = (
            NO_NOISE
            if len(self.noise) == 1
            else np.roll(self.noise, 31 * a.representatives[0] + 17 * b.representatives[0])
        )
        links = Links(starts, columns, scores, noise)
        if self.stems and max(shape) <= WIDEST_FOLDED:
            add_stem_bonus(links, self.stems, sides, shape[1], float(stem_weight))
        return links


def no_links(height: int) -> Links:
    """Empty consistency scores, for a first profile of `height` columns."""
    return Links(np.zeros(height + 1, np.int64), *_NO_ENTRIES, NO_NOISE)
