"""Short cuts for long sequences and for duplicates. The classic mode takes none of them."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

from pmsa.core.arrays import Array
from pmsa.core.letters import Encoded
from pmsa.core.machine import TooLarge
from pmsa.core.sequences import Placement
from pmsa.core.trees import GuideTree
from pmsa.core.tuning import tuning
from pmsa.pairwise.paths.graph import PathGraph
from pmsa.progressive.aligner import Aligner, in_merge_order
from pmsa.progressive.bands.abridging import Abridged
from pmsa.progressive.bands.anchors import CORRIDOR_MARGIN, anchor_chain, corridor_around
from pmsa.progressive.bands.exact_runs import consensus_codes
from pmsa.progressive.column_scorer import ColumnScorer, Problem
from pmsa.progressive.profile import Merge, Profile

# Ties that need more bytes, as in a run of N, give way to one path.
LARGEST_TIE_GRAPH = 32 << 20


def are_long(a: Profile, b: Profile) -> bool:
    return a.width * b.width >= tuning().large_matrix


@dataclass(frozen=True, eq=False)
class Anchored:
    """Wraps a scorer so that long profiles are compared only near their shared k-mers (anchors)."""

    inner: ColumnScorer
    encoded: Encoded
    margin: int = CORRIDOR_MARGIN  # columns that a path may stray from the anchors
    # Whether two profiles are worth searching for anchors. By default, those of long rows are.
    needs_anchors: Callable[[Profile, Profile], bool] = are_long

    def summary_of_rows(self, placement: Placement, width: int) -> Any:
        return self.inner.summary_of_rows(placement, width)

    def summary_of_merge(self, a: Profile, b: Profile, moves: Array | None) -> Any:
        return self.inner.summary_of_merge(a, b, moves)

    def on_tree(self, tree: GuideTree) -> Self:
        return replace(self, inner=self.inner.on_tree(tree))

    def near_anchors(self, a: Profile, b: Profile, ties_only: bool) -> Problem:
        """The merge, limited to a corridor around the k-mers that the two consensuses share."""
        index = self.encoded.plain_index()
        letters = self.encoded.plain_letters
        (ours, rows), (theirs, columns) = (
            consensus_codes(x.counts, index, letters) for x in (a, b)
        )
        chain = anchor_chain(ours, theirs, letters)
        chain[:, 0], chain[:, 1] = rows[chain[:, 0]], columns[chain[:, 1]]
        return self._within(a, b, ties_only, corridor_around(chain, a.width, b.width, self.margin))

    def _within(self, a: Profile, b: Profile, ties_only: bool, corridor: Array | None) -> Problem:
        problem = self.inner.problem(a, b, ties_only, corridor)

        def trace(budget: int, single: bool) -> PathGraph:
            """Trace a single path if the ties take too much memory, as in a run of N.

            Only the classic mode promises to draw among all co-optimal paths.
            """
            with contextlib.suppress(TooLarge):
                return problem.trace(budget, single, largest=LARGEST_TIE_GRAPH)
            return problem.trace(budget, True)

        return Problem(trace, problem.unit) if ties_only else problem

    def problem(
        self, a: Profile, b: Profile, ties_only: bool, corridor: Array | None = None
    ) -> Problem:
        if not self.needs_anchors(a, b):
            return self._within(a, b, ties_only, corridor)
        # Votes refer to every column of a profile, so with those none can be left out. Nor are any
        # of short rows, since a stretch's speed is measured against all the rest.
        has_votes = all(side.summary and side.summary.representatives for side in (a, b))
        if has_votes or not ties_only or not are_long(a, b):
            return self.near_anchors(a, b, ties_only)
        short = Abridged(a, b, self.encoded)
        problem = self.near_anchors(short.a, short.b, ties_only)

        def trace(budget: int, single: bool) -> PathGraph:
            graph = short.restored(problem.trace(budget, single))
            return graph or self.near_anchors(a, b, ties_only).trace(budget, single)

        return Problem(trace, problem.unit)


class QuickAligner(Aligner):
    """An aligner that merges copies of one sequence directly, without dynamic programming."""

    def merge(self, a: Profile, b: Profile, seed: int) -> Profile:
        a, b = in_merge_order(a, b)
        lowest = min(a.lowest, b.lowest)
        highest = max(a.highest, b.highest)
        # Members are sorted, so if the first and the last are copies, so are all between.
        firsts = self.family.duplicate_of
        length = len(self.family.encoded[lowest])
        if firsts[lowest] != firsts[highest] or not a.width == b.width == length:
            return super().merge(a, b, seed)
        totals = a.counts + b.counts, a.weight + b.weight, a.size + b.size
        summary = self.scorer.summary_of_merge(a, b, None)
        return Profile(*totals, lowest, highest, Merge(a.layout, b.layout, None), summary)
