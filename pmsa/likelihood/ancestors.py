"""Profiles as ancestors: Felsenstein's likelihoods, carried up the branches of the guide tree."""

from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.tree import NO_NODE, GuideTree, parents_of
from pmsa.kernels.ancestors import join_ancestors
from pmsa.kernels.sides import Side
from pmsa.likelihood.constants import WHOLE_ROW
from pmsa.likelihood.leaves import Leaves
from pmsa.likelihood.weights import MergeModel


class Ancestor(NamedTuple):
    """What the rows of a profile tell of their common ancestor. Times are substitutions a site."""

    likelihoods: Array  # (columns, states), as `kernels.ancestors` describes
    present: Array  # (columns,): the chance of a residue
    sums: Array  # (columns, fields), as `Leaves` makes them
    longest: int  # the length of its longest row
    loneliest: float | None  # the most time up from a whole row to another; None for just one
    spread: float  # the greatest depth of a merge below it that paired any columns
    depth: float  # the typical time down to a row
    branch: float  # the time up to where it is merged next
    node: int = NO_NODE
    representatives: Side | None = None  # some rows whose posteriors speak for all

    def at(self, columns: Array) -> "Ancestor":
        """Only these columns. The representatives would need all of theirs, so they are dropped."""
        likelihoods, present, sums = (values.take(columns, axis=0) for values in self[:3])
        return self._replace(
            likelihoods=likelihoods, present=present, sums=sums, representatives=None
        )


class Ancestry:
    """Makes the ancestors of one family on one tree, whose lengths are substitutions a site."""

    def __init__(self, leaves: Leaves, tree: GuideTree, has_links: bool) -> None:
        """`has_links` says whether the walk has consistency scores."""
        self.leaves, self.tree, self.has_links = leaves, tree, has_links
        self.model, self.sites = leaves.model, leaves.sites
        self.parents, self.branches = parents_of(tree), tree.lengths.tolist()

    def leaf(self, member: int) -> Ancestor:
        sums = self.leaves.sums(member)
        columns = self.leaves.likelihoods(member), np.ones(len(sums), np.float32), sums
        return Ancestor(*columns, len(sums), None, 0.0, 0.0, self.branches[member], member)

    def on_tree(self, tree: GuideTree) -> "Ancestry":
        return Ancestry(self.leaves, tree, self.has_links)

    def _weights(self, side: Ancestor) -> MergeModel:
        return self.model.merging(2 * (side.depth + side.branch), self.has_links)

    def time(self, side: Ancestor) -> float:
        """A branch is taken as longer than the tree says, since both tree and rows may be wrong."""
        model = self._weights(side)
        return (
            model.time_floor / 2 + model.time_scale * side.branch + model.depth_share * side.depth
        )

    def _carried(self, side: Ancestor) -> tuple:
        """One side as `join_ancestors` takes it.

        Doubt that is added at every node of a long chain would make it forget its first rows.
        """
        model = self._weights(side)
        own = model.time_scale * side.branch
        time = own + (self.time(side) - own) * (model.fading if side.depth else 1)
        return *side[:3], self.sites.backwards(time), min(model.indel_rate * time, 0.4)

    def _above(
        self, a: Ancestor, b: Ancestor, meet: bool = True
    ) -> tuple[int, float | None, float, float, float, int]:
        """The last six fields of the parent of two ancestors, which `meet` in some column."""
        depth = (a.depth + a.branch + b.depth + b.branch) / 2
        spread = max(a.spread, b.spread, depth * meet)
        shorter, longer = (a, b) if a.longest < b.longest else (b, a)
        loneliest = longer.loneliest
        if shorter.longest >= WHOLE_ROW * longer.longest:
            loneliest = max(
                x.depth + x.branch if x.loneliest is None else x.loneliest for x in (a, b)
            )
        if min(a.node, b.node) == NO_NODE or self.parents[a.node] != self.parents[b.node]:
            return longer.longest, loneliest, spread, depth, 0.0, NO_NODE
        parent = self.parents[a.node]
        return longer.longest, loneliest, spread, depth, self.branches[parent], parent

    def join(self, a: Ancestor, b: Ancestor, moves: Array) -> Ancestor:
        ours, theirs = self._carried(a), self._carried(b)
        likelihoods, present, sums = join_ancestors(ours, theirs, moves, self.sites.prior)
        meet = len(moves) < len(a.present) + len(b.present)
        return Ancestor(likelihoods, present, sums, *self._above(a, b, meet))

    def join_duplicates(self, a: Ancestor, b: Ancestor) -> Ancestor:
        return Ancestor(a.likelihoods, a.present, a.sums + b.sums, *self._above(a, b))
