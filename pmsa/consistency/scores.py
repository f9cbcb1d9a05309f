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
    return Side(*side[:3], side.weights / np.add.reduce(side.weights))


@dataclass(frozen=True, eq=False)
class ConsistencyScores:
    chosen: ConsistencySet
    posteriors: PosteriorTable
    stems: Stems | None
    places: dict[int, int]  # each representative or duplicate of one, and its place in the set
    weights: Array  # of all members
    noise: Array = field(default_factory=lambda: NO_NOISE)  # as `Links` has it
    seen_by_one: int = 5  # rows of a side, by each intermediate
    least_chance: float = 0.025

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
        """`worth` times the intermediates' mean belief that two columns match.

        `nearness` is as `weigh_intermediates` takes it, and `stem_weight` as `add_stem_bonus` does.
        """
        stop_if_abandoned()
        chosen, sides = self.chosen, (normalised(a), normalised(b))
        known = chosen.intermediates, chosen.weights, chosen.compared, chosen.hits["similarity"]
        heard, shares = weigh_intermediates(known, sides, float(nearness))
        least = self.least_chance, LEAST_SCORE * worth
        starts, columns, scores = link_columns(
            self.posteriors, heard, worth * shares, sides, shape, self.seen_by_one, least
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
    return Links(np.zeros(height + 1, np.int64), *_NO_ENTRIES, NO_NOISE)
