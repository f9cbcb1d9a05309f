"""The sum-of-pairs objective: the score of every pair of rows, with affine gap costs, added up."""

from fractions import Fraction

import numpy as np

from pmsa.core.arrays import narrowest_type, offsets
from pmsa.core.files import FilePath
from pmsa.core.sequences import Placement
from pmsa.core.settings import Method, Resources
from pmsa.core.workers import SERIAL, Workers, stop_if_abandoned
from pmsa.guide.gotoh import all_pair_scores
from pmsa.io.reading import Source, load_alignment
from pmsa.kernels.objective import score_against
from pmsa.progressive.family import Family, gather_family
from pmsa.scoring.integers import plain_number
from pmsa.scoring.settings import Scores


class Objective:
    """Scores alignments of one family. Totals are integers; `plain` gives the user's units."""

    def __init__(self, family: Family) -> None:
        scoring, self._encoded, self._members = family.scoring, family.encoded, len(family)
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
        rows, total = np.array([*placement, *empty]), 0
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
        empty_rows, lengths = len(self._starts) - 1 - self._members, self._encoded.lengths
        return int(pairs.sum()) // 2 - empty_rows * end * int((gap_open + extend * lengths).sum())

    def plain(self, total: int) -> int | float:
        return plain_number(Fraction(total, self.unit))


def objective(
    alignment: Source,
    *,
    type: str | None = None,
    matrix: FilePath | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    end_gaps: str | None = None,
    seed: int = 0,
    threads: int | None = None,
    max_memory: int | str | None = None,
) -> int | float:
    """Score an alignment by the sum of pairs.

    Parameters
    ----------
    alignment
        As `read` takes it.
    type
        "protein", "dna" or "rna". By default it is detected.
    matrix, match, mismatch
        A substitution matrix, by name or file; or the scores of equal and of different letters.
    gap_open, gap_extend, end_gaps
        A gap of k residues costs gap_open + k * gap_extend. At an end that is "charged",
        "reduced" to half, or "free". The defaults suit the type.
    seed, threads, max_memory
        Checked and unused, so that one set of keywords serves `align` and this function.

    Returns
    -------
    int or float
        The sum over all pairs of rows of their score, with their shared gap columns removed.

    Examples
    --------
    >>> pmsa.objective(["ACGT", "A-GT"], match=1, mismatch=0, gap_open=1, gap_extend=0.5)
    1.5
    """
    scores = Scores(type, matrix, match, mismatch, gap_open, gap_extend, end_gaps)
    # Built only to check their arguments.
    Method(seed=seed), Resources(threads, max_memory)
    aligned = load_alignment(alignment)
    family = gather_family(aligned.ungapped(), scores)
    scorer = Objective(family)
    return scorer.plain(scorer.total(family.placement_in(aligned.rows)))
