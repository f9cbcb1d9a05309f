"""The accurate mode's own score of any alignment: the sum of its merges' scores, in nats."""

from typing import Any

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.sequences import Placement
from pmsa.model.clades import Placed
from pmsa.model.fitted_aligner import FittedAligner
from pmsa.model.merge_scores import NAT
from pmsa.pairwise.paths.rescoring import corridor_along
from pmsa.progressive.aligner import in_merge_order
from pmsa.progressive.profile import placement_width
from pmsa.progressive.profile_counts import moves_between
from pmsa.progressive.walk import walk


class AccuracyObjective:
    """Scores an alignment as the accurate mode would.

    The alignment fixes the path at every merge of the guide tree, so nothing is searched for: the
    scores along those paths are added up.
    """

    def __init__(self, aligner: FittedAligner) -> None:
        self._aligner = aligner

    def by_column(self, placement: Placement) -> Array:
        """Each column's integer score. `placement` may hold only some of the members."""
        aligner = self._aligner
        scores = np.zeros(placement_width(placement), np.int64)

        def leaf(member: int) -> Placed | None:
            return Placed(aligner.leaf(member), placement[member]) if member in placement else None

        def merge(x: Placed | None, y: Placed | None) -> Placed | None:
            if x is None or y is None:
                return x or y
            x, y = (x, y) if in_merge_order(x.profile, y.profile)[0] is x.profile else (y, x)
            moves, columns = moves_between(x.columns, y.columns)
            scored = aligner.likelihood.scores(x.profile, y.profile).lattice(corridor_along(moves))
            scores[columns] += scored.rescore(moves)
            return Placed(aligner.join(x.profile, y.profile, moves), columns)

        walk(aligner.tree, leaf, merge)
        return scores

    def total(self, placement: Placement) -> int:
        return int(self.by_column(placement).sum())

    def plain(self, total: Any) -> Any:
        """Convert an integer score to nats."""
        return total / NAT
