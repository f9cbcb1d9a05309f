"""The ways to score the columns of two profiles: the seam between the walk and a mode."""

from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from pmsa.consistency.scores import ConsistencyScores
from pmsa.kernels.lattice import Lattice
from pmsa.kernels.profiles import consensus
from pmsa.paths.anchors import corridor_between
from pmsa.paths.layout import LatticeLayout
from pmsa.progressive.family import Family
from pmsa.progressive.profile import Profile
from pmsa.progressive.sum_of_pairs import sum_of_pairs_lattice

UNIT = 10_000  # the integer score of a certain match
GAP_OPEN = 10  # only enough to keep unsupported regions in one piece
MATCH_WORTH = 2  # a certain match, next to the best substitution score


@dataclass(frozen=True, eq=False)
class ColumnScores:
    exact: bool  # fill every cell, and take no short cut for duplicates
    consistency: ConsistencyScores | None = None
    never_alone: bool = False  # always add consistency to the sum of pairs

    @property
    def representatives(self) -> Container[int]:
        return self.consistency.places if self.consistency else ()

    def lattice(self, a: Profile, b: Profile, family: Family) -> tuple[Lattice, int]:
        """The lattice for merging two profiles, and its unit of score."""
        scoring, encoded = family.scoring, family.encoded
        if not (self.consistency and a.followed and b.followed):
            index, letters = encoded.plain_index(), encoded.plain_letters
            ours, theirs = (consensus(side.counts, index, letters) for side in (a, b))
            corridor = None if self.exact else corridor_between(ours, theirs, letters)
            return sum_of_pairs_lattice(a, b, scoring, corridor)
        chances = self.consistency.between(a.followed, b.followed, (a.width, b.width))
        if self.never_alone or len(a.followed) + len(b.followed) < a.size + b.size:
            # Representatives say nothing of columns that only others fill.
            worth = MATCH_WORTH * scoring.score_range[1] / scoring.scale
            return sum_of_pairs_lattice(a, b, scoring, bonus=np.float32(worth) * chances)
        layout = LatticeLayout.fitting((a.width, b.width), (0, 2 * UNIT), (GAP_OPEN, 0))
        table = layout.blank_table(a.width)
        np.multiply(chances, UNIT, out=table[:, 1 : b.width + 1], casting="unsafe")
        return layout.lattice_of_scores(table, GAP_OPEN), UNIT
