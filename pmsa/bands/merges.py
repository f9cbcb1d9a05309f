"""Short cuts for long sequences and for duplicates. The classic mode takes none of them."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any, Self

from pmsa.bands.anchors import anchor_chain, corridor_around, word_length
from pmsa.bands.runs import Abridged, NotSettled
from pmsa.constants import CORRIDOR_MARGIN, LARGEST_TIE_GRAPH, SMALLEST_ANCHORED
from pmsa.core.arrays import Array
from pmsa.core.letters import Encoded
from pmsa.core.machine import TooLarge
from pmsa.core.sequences import Placement
from pmsa.core.tree import GuideTree
from pmsa.kernels.abridging import consensus
from pmsa.paths.graph import PathGraph
from pmsa.progressive.aligner import Aligner, in_merge_order
from pmsa.progressive.profile import Merge, Profile
from pmsa.progressive.scorer import ColumnScorer, Problem


@dataclass(frozen=True, eq=False)
class Anchored:
    """Wraps a scorer so that long profiles are compared only near their shared k-mers (anchors)."""

    inner: ColumnScorer
    encoded: Encoded
    margin: int = CORRIDOR_MARGIN  # columns that a path may stray from the anchors
    size_factor: int = 1  # anchors are used from this many times SMALLEST_ANCHORED matrix cells

    def summary_of_rows(self, placement: Placement, width: int) -> Any:
        return self.inner.summary_of_rows(placement, width)

    def summary_of_merge(self, a: Profile, b: Profile, moves: Array | None) -> Any:
        return self.inner.summary_of_merge(a, b, moves)

    def on_tree(self, tree: GuideTree) -> Self:
        return replace(self, inner=self.inner.on_tree(tree))

    def _near(self, a: Profile, b: Profile, chain: Array | None, ties_only: bool) -> Problem:
        """The merge, limited to a corridor around the anchors in `chain` if that is given."""
        corridor = None if chain is None else corridor_around(chain, a.width, b.width, self.margin)
        problem = self.inner.problem(a, b, ties_only, corridor)

        def trace(budget: int, single: bool) -> PathGraph:
            """Trace a single path if the ties take too much memory, as in a run of N.

            Only the classic mode promises to draw among all co-optimal paths.
            """
            with contextlib.suppress(TooLarge):
                return problem.trace(budget, single, largest=LARGEST_TIE_GRAPH)
            return problem.trace(budget, True)

        return Problem(trace, problem.unit) if ties_only else problem

    def problem(self, a: Profile, b: Profile, ties_only: bool, _: Array | None = None) -> Problem:
        if a.width * b.width < SMALLEST_ANCHORED * self.size_factor:
            return self._near(a, b, None, ties_only)
        index, letters = self.encoded.plain_index(), self.encoded.plain_letters
        (ours, rows), (theirs, columns) = (consensus(x.counts, index, letters) for x in (a, b))
        chain = anchor_chain(ours, theirs, letters)
        chain[:, 0], chain[:, 1] = rows[chain[:, 0]], columns[chain[:, 1]]
        # Consistency scores refer to every column of a profile, so none can then be left out.
        is_linked = all(side.summary and side.summary.representatives for side in (a, b))
        if is_linked or not ties_only or not len(chain):
            return self._near(a, b, chain, ties_only)
        short = Abridged(a, b, chain, word_length(a.width, b.width, letters))
        problem = self._near(short.a, short.b, short.chain, ties_only)

        def trace(budget: int, single: bool) -> PathGraph:
            with contextlib.suppress(NotSettled):
                return short.restored(problem.trace(budget, single))
            return self._near(a, b, chain, ties_only).trace(budget, single)

        return Problem(trace, problem.unit)


class QuickAligner(Aligner):
    """An aligner that merges copies of one sequence directly, without dynamic programming."""

    def merge(self, a: Profile, b: Profile, seed: int) -> Profile:
        a, b = in_merge_order(a, b)
        lowest, highest = min(a.lowest, b.lowest), max(a.highest, b.highest)
        # Members are sorted, so if the first and the last are copies, so are all between.
        firsts, length = self.family.duplicate_of, len(self.family.encoded[lowest])
        if firsts[lowest] != firsts[highest] or not a.width == b.width == length:
            return super().merge(a, b, seed)
        totals = a.counts + b.counts, a.weight + b.weight, a.size + b.size
        summary = self.scorer.summary_of_merge(a, b, None)
        return Profile(*totals, lowest, highest, Merge(a.layout, b.layout, None), summary)
