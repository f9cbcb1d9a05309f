"""The sum-of-pairs objective: the score of every pair of rows, with affine gap costs, added up."""

from fractions import Fraction
from typing import Any

import numpy as np

from pmsa.core.arrays import narrowest_type, offsets
from pmsa.core.sequences import Placement
from pmsa.core.workers import SERIAL, Workers, stop_if_abandoned
from pmsa.pairwise.scoring.integer_scores import plain_number
from pmsa.progressive.family import Family
from pmsa.progressive.guide.gotoh_distances import all_pair_scores
from pmsa.tools.pair_totals import score_against


class SumOfPairsScore:
    """Scores alignments of one family. Totals are integers; `plain` gives the user's units."""

    def __init__(self, family: Family) -> None:
        scoring = family.scoring
        self._encoded = family.encoded
        self._members = len(family)
        self._table = scoring.table
        self._costs = scoring.gap_open, scoring.gap_extend, *scoring.end_shares
        self.unit = scoring.scale * scoring.end_shares[0]
        # Empty rows are not members, but a row against one of them is still a gap.
        self._starts = offsets(
            [*family.encoded.lengths, *[0] * (len(family.sequences) - len(family))]
        )
        step = scoring.gap_open + scoring.gap_extend + int(abs(scoring.table).max())
        # Called only for its error, if the scores could overflow 64 bits.
        narrowest_type(4 * step * int(family.encoded.lengths.max()) * len(family.sequences))

    def total(self, placement: Placement) -> int:
        """The sum of pairs of the members in `placement`.

        If it holds all the members, the input's empty rows are counted too.
        """
        columns = np.empty(len(self._encoded.codes), np.int32)
        for member, placed in placement.items():
            columns[self._starts[member] : self._starts[member + 1]] = placed
        empty = (
            range(self._members, len(self._starts) - 1) if len(placement) == self._members else ()
        )
        rows = np.array([*placement, *empty])
        total = 0
        for done, row in enumerate(rows.tolist(), 1):
            stop_if_abandoned()
            total += score_against(
                self._encoded.codes,
                self._starts,
                columns,
                row,
                rows[done:],
                self._table,
                self._costs,
            )
        return total

    def upper_bound(self, workers: Workers = SERIAL) -> int:
        """The sum of every pair's optimal score. No alignment of all the rows can exceed it."""
        gap_open, extend, inner, end = self._costs
        gaps = gap_open * inner, extend * inner, gap_open * end, extend * end
        pairs = all_pair_scores(self._encoded, self._table * inner, gaps, workers)
        empty_rows = len(self._starts) - 1 - self._members
        lengths = self._encoded.lengths
        return int(pairs.sum()) // 2 - empty_rows * end * int((gap_open + extend * lengths).sum())

    def plain(self, total: Any) -> int | float:
        return plain_number(Fraction(total, self.unit))
