"""The interface through which progressive alignment scores the columns of two profiles."""

from typing import Any, NamedTuple, Protocol, Self

from pmsa.core.arrays import Array
from pmsa.core.sequences import Placement
from pmsa.core.trees import GuideTree
from pmsa.pairwise.paths.choosers import Tracer
from pmsa.progressive.profile import Profile


class Problem(NamedTuple):
    """The dynamic-programming problem of aligning two profiles."""

    trace: Tracer  # fills the dynamic-programming lattice, and returns the graph of best paths
    unit: int  # the integer that stands for a score of 1 in the lattice


class ColumnScorer(Protocol):
    def problem(
        self, a: Profile, b: Profile, ties_only: bool, corridor: Array | None = None, /
    ) -> Problem:
        """Set up the merge of two profiles. `ties_only` promises to ask only for optimal paths.

        A `corridor` has the first and the end column that a path may visit in each row.
        """

    def summary_of_rows(self, placement: Placement, width: int, /) -> Any:
        """What this scorer needs to know of some aligned rows, besides their letter counts."""

    def summary_of_merge(self, a: Profile, b: Profile, moves: Array | None, /) -> Any:
        """The summary of `a` and `b` once joined by `moves`, which is None for duplicates."""

    def on_tree(self, tree: GuideTree, /) -> Self:
        """A scorer like this one, for another guide tree."""
