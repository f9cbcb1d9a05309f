"""The stretches in which two alignments of the same rows differ.

A *cut* lies between two columns. Two alignments share it if the same residues lie before it. So the
stretch between two shared cuts can be taken from either, and the result is still an alignment.
"""

import numpy as np

from pmsa.core.arrays import Array, offsets
from pmsa.core.sequences import Placement
from pmsa.progressive.profile import placement_width


class Stretches:
    """Neither alignment may have an empty column."""

    def __init__(self, a: Placement, b: Placement) -> None:
        self.sides = (a, b)
        widths = (placement_width(a), placement_width(b))
        # For each column of a, the first and the last column of b that its residues lie in.
        first = np.full(widths[0] + 1, widths[1])
        last = np.full(widths[0] + 1, -1)
        for member, own in a.items():
            first[own] = np.minimum(first[own], b[member])
            last[own + 1] = np.maximum(last[own + 1], b[member])
        before = np.maximum.accumulate(last)
        cuts = np.flatnonzero(before < np.minimum.accumulate(first[::-1])[::-1])
        bounds = np.array([cuts, before[cuts] + 1])
        differs = np.r_[False, (np.diff(bounds) > 1).any(axis=0), False]
        # For each alignment and stretch, the first column and one past the last.
        self.columns = bounds[:, np.flatnonzero(np.diff(differs))].reshape(2, -1, 2)

    def __len__(self) -> int:
        return self.columns.shape[1]

    def gains(self, of_a: Array, of_b: Array) -> Array:
        """How much higher b scores in each stretch, from the score of each alignment's columns.

        A column's score depends on its neighbours, so the shared columns between two stretches are
        divided between them.
        """
        if not len(self):
            return np.empty(0)
        starts = [np.r_[0, (own[:-1, 1] + own[1:, 0]) // 2] for own in self.columns]
        return np.add.reduceat(of_b, starts[1]) - np.add.reduceat(of_a, starts[0])

    def mixed(self, takes_b: Array) -> Placement:
        """The alignment a, with b's columns in the stretches that are marked."""
        (a, b), (ours, theirs) = self.sides, self.columns[:, takes_b]
        if not len(ours):
            return a
        shifts = offsets((np.diff(theirs) - np.diff(ours)).ravel())
        starts = ours[:, 0] + shifts[:-1] - theirs[:, 0]
        mixed = {}
        for member, own in a.items():
            passed, is_inside = np.divmod(np.searchsorted(ours.ravel(), own, "right"), 2)
            from_b = b[member] + starts[passed.clip(max=len(ours) - 1)]
            mixed[member] = np.where(is_inside, from_b, own + shifts[passed]).astype(np.int32)
        return mixed
