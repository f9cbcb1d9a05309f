"""What the walk asks of a column scorer. It never asks which kind it has."""

from typing import Any, NamedTuple, Protocol, Self

from pmsa.core.arrays import Array
from pmsa.core.sequences import Placement
from pmsa.core.tree import GuideTree
from pmsa.paths.choosers import Tracer
from pmsa.progressive.profile import Profile


class Problem(NamedTuple):
    """One merge, ready to be solved."""

    trace: Tracer  # fills the lattice, and gives the graph of its best paths
    unit: int  # what a score of 1 is in the lattice's integers


class ColumnScorer(Protocol):
    def problem(self, a: Profile, b: Profile, ties_only: bool, /) -> Problem:
        """With `ties_only`, no path below the optimum will be asked for."""

    def summary_of_rows(self, placement: Placement, width: int, /) -> Any:
        """What this scorer needs to know of some aligned rows, besides their letter counts."""

    def summary_of_merge(self, a: Profile, b: Profile, moves: Array | None, /) -> Any:
        """The same for two profiles that are joined by `moves`, or by None if they are copies."""

    def on_tree(self, tree: GuideTree, /) -> Self:
        """This scorer, for a walk up another tree."""
