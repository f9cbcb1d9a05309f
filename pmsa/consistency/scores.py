"""Consistency scores of two groups of rows: posteriors summed through intermediates (ProbCons)."""

from dataclasses import dataclass

import numpy as np

from pmsa.consistency.selection import ConsistencySet, spread_over_tree
from pmsa.core.arrays import Array, offsets
from pmsa.core.machine import require_memory
from pmsa.core.sequences import Placement
from pmsa.core.workers import stop_if_abandoned
from pmsa.kernels.consistency import PosteriorTable, Side, add_consistency

LEAST_CHANCE = 0.01
MOST_REPRESENTATIVES_A_SIDE = 16


@dataclass(frozen=True, eq=False)
class ConsistencyScores:
    chosen: ConsistencySet
    posteriors: PosteriorTable
    places: dict[int, int]  # each representative or duplicate of one, and its place in the set
    weights: Array  # of all members

    def _side(self, placement: Placement) -> Side:
        members = np.array(sorted(placement, key=lambda member: (self.places[member], member)))
        members = spread_over_tree(members, self.weights, MOST_REPRESENTATIVES_A_SIDE)
        columns, weights = [placement[member] for member in members.tolist()], self.weights[members]
        return Side(
            np.array([self.places[member] for member in members.tolist()]),
            offsets([len(row) for row in columns]),
            np.concatenate(columns),
            (weights / weights.sum()).astype(np.float32),
        )

    def between(self, a: Placement, b: Placement, shape: tuple[int, int]) -> Array:
        """For each pair of columns, the intermediates' mean belief that their residues match."""
        require_memory(
            24 * shape[0] * shape[1],
            f"an accurate merge of {shape[0]:,} with {shape[1]:,} columns",
            "use --mode fast",
        )
        sides = self._side(a), self._side(b)
        # A pair's own posteriors arrive twice, once through each of them as a intermediate.
        inside = {
            representative for side in sides for representative in side.representatives.tolist()
        }
        shares = self.chosen.weights / [
            1 + (place in inside) for place in self.chosen.intermediates.tolist()
        ]
        chances = np.zeros(shape, np.float32)
        for intermediate, share in enumerate((shares / shares.sum()).tolist()):
            stop_if_abandoned()
            add_consistency(self.posteriors, intermediate, *sides, LEAST_CHANCE, share, chances)
        return chances
