"""The sum-of-pairs objective: the score of every pair of rows, with affine gap costs, added up."""

import operator
from fractions import Fraction
from typing import Any

import numpy as np

from pmsa.core.arrays import Array, narrowest_type
from pmsa.core.sequences import Placement
from pmsa.core.workers import SERIAL, Workers
from pmsa.pairwise.scoring.integer_scores import plain_number
from pmsa.progressive.family import Family
from pmsa.progressive.guide.gotoh_distances import all_pair_scores
from pmsa.progressive.profile import placement_width, profile_of
from pmsa.progressive.profile_counts import FILLED
from pmsa.tools.pair_totals import facing_gaps, letter_pairs


def _gap_runs(rows: list[Array], width: int) -> tuple[Array, Array]:
    """The first and the end column of each run of gaps, sorted. A row is its residues' columns."""
    # With a residue imagined just outside each end, a run is any step of more than one column.
    before, after = np.array([-1], np.int32), np.array([width], np.int32)
    columns = np.concatenate(
        [part for row in rows for part in (before, row, after)], dtype=np.int32
    )
    steps = np.flatnonzero(np.diff(columns) > 1)
    starts, ends = columns[steps] + 1, columns[steps + 1]
    order = np.lexsort([ends, starts])
    return starts[order], ends[order]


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
        self._empty_rows = len(family.sequences) - len(family)
        step = scoring.gap_open + scoring.gap_extend + int(abs(scoring.table).max())
        # Called only for its error, if the scores could overflow 64 bits.
        narrowest_type(4 * step * int(family.encoded.lengths.max()) * len(family.sequences))

    def total(self, placement: Placement) -> int:
        """The sum of pairs of the members in `placement`.

        If it holds all the members, the input's empty rows are counted too.
        """
        gap_open, extend, inner, end = self._costs
        width, letters = placement_width(placement), len(self._table)
        counts = profile_of(
            placement, width, self._encoded, np.ones(self._members, np.int64)
        ).counts
        pairs = letter_pairs(counts, letters)
        # The counts are priced in Python's integers, which cannot overflow.
        found = pairs.nonzero()
        total = inner * sum(map(operator.mul, pairs[found].tolist(), self._table[found].tolist()))

        rows = list(placement.values())
        if len(placement) == self._members:
            rows += [np.empty(0, np.int32)] * self._empty_rows
        filled = counts[:, FILLED].astype(np.int64)
        gaps = facing_gaps(*_gap_runs(rows, width), filled).tolist()
        for share, (openings, residues) in zip((inner, end), gaps, strict=True):
            total -= share * (gap_open * openings + extend * residues)
        return total

    def upper_bound(self, workers: Workers = SERIAL) -> int:
        """The sum of every pair's optimal score. No alignment of all the rows can exceed it."""
        gap_open, extend, inner, end = self._costs
        gaps = gap_open * inner, extend * inner, gap_open * end, extend * end
        pairs = all_pair_scores(self._encoded, self._table * inner, gaps, workers)
        against_empty = end * int((gap_open + extend * self._encoded.lengths).sum())
        return int(pairs.sum()) // 2 - self._empty_rows * against_empty

    def plain(self, total: Any) -> int | float:
        return plain_number(Fraction(total, self.unit))
