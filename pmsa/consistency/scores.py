"""Consistency scores of two groups of rows: posteriors summed through intermediates (ProbCons)."""

from dataclasses import dataclass, field

import numpy as np

from pmsa.consistency.selection import ConsistencySet, spread_over_tree
from pmsa.core.arrays import Array, offsets
from pmsa.core.sequences import Placement
from pmsa.core.workers import stop_if_abandoned
from pmsa.kernels.consistency import PosteriorTable, link_columns
from pmsa.kernels.links import Links
from pmsa.kernels.sides import Side
from pmsa.kernels.stems import Stems, add_stem_bonus

LEAST_SEEN = 0.05  # the share of two groups' pairs that an intermediate must link
LEAST_SCORE = 0.004  # of a certain match
WIDEST_FOLDED = 2000  # columns; base pairs need a table of their square
NO_NOISE = np.ones(1, np.float32)
_NO_ENTRIES = np.empty(0, np.int32), np.empty(0, np.float32)


def normalised(side: Side) -> Side:
    return side._replace(weights=side.weights / side.weights.sum())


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

    def _view(self, side: Side) -> tuple[Array, Array]:
        """For each intermediate: the share of a side that it has seen, and how near that is."""
        seen = self.chosen.compared[:, side.representatives] * side.weights
        nearness = (seen * self.chosen.hits["similarity"][:, side.representatives]).sum(axis=1)
        return (shares := seen.sum(axis=1)), nearness / np.maximum(shares, 1e-6)

    def links(
        self,
        a: Side,
        b: Side,
        shape: tuple[int, int],
        worth: float,
        nearness: float,
        stem_weight: float,
    ) -> Links:
        """For each pair of columns, `worth` times the intermediates' mean belief that they match.

        An intermediate counts as its similarity to the further side, to the power `nearness`.
        In RNA, matching base pairs add to that by `stem_weight`.
        """
        stop_if_abandoned()
        chosen, sides = self.chosen, (normalised(a), normalised(b))
        (seen_a, near_a), (seen_b, near_b) = map(self._view, sides)
        # A pair's own posteriors arrive twice, once through each of them as an intermediate.
        arrivals = np.ones(len(chosen.representatives))
        arrivals[sides[0].representatives] = arrivals[sides[1].representatives] = 2
        shares = chosen.weights / arrivals[chosen.intermediates]
        shares *= (0.02 + np.minimum(near_a, near_b)) ** nearness
        useful = np.flatnonzero((seen_a * seen_b > LEAST_SEEN) & (shares > 0))
        shares = shares[useful] * (worth / (shares * seen_a * seen_b)[useful].sum())
        starts, columns, scores = link_columns(
            self.posteriors,
            useful,
            shares,
            sides,
            shape,
            self.seen_by_one,
            (self.least_chance, LEAST_SCORE * worth),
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
