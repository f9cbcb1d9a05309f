"""The accurate mode's own score of any alignment: the sum of its merges' scores, in nats."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.sequences import Placement
from pmsa.kernels.profiles import moves_between
from pmsa.paths.scored import corridor_along
from pmsa.progressive.aligner import Aligner, in_merge_order
from pmsa.progressive.likelihood import NAT
from pmsa.progressive.profile import Profile, placement_width
from pmsa.progressive.walk import walk

Placed = tuple[Profile, Array]  # a profile, and the alignment's column for each of its own


class AccuracyObjective:
    """An alignment fixes the path at every merge of the guide tree, so the walk only adds up."""

    def __init__(self, aligner: Aligner) -> None:
        self._aligner = aligner

    def by_column(self, placement: Placement) -> Array:
        """For the members in `placement`, which need not be all."""
        aligner = self._aligner
        scores = np.zeros(placement_width(placement), np.int64)

        def leaf(member: int) -> Placed | None:
            return (aligner.leaf(member), placement[member]) if member in placement else None

        def merge(x: Placed | None, y: Placed | None) -> Placed | None:
            if x is None or y is None:
                return x or y
            x, y = (x, y) if in_merge_order(x[0], y[0])[0] is x[0] else (y, x)
            moves, columns = moves_between(x[1], y[1])
            scored = aligner.scored(x[0], y[0], corridor_along(moves))
            scores[columns] += scored.rescore(moves)
            return aligner.join(x[0], y[0], moves), columns

        walk(aligner.tree, leaf, merge)
        return scores

    def total(self, placement: Placement) -> int:
        return int(self.by_column(placement).sum())

    def plain(self, total: int) -> int | float:
        return total / NAT
