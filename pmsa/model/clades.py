"""Splitting an alignment at a branch of the guide tree, so that its sides can be realigned."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.sequences import Placement
from pmsa.core.trees import NO_NODE, subtree_sizes
from pmsa.core.tuning import tuning
from pmsa.core.workers import stop_if_abandoned
from pmsa.model.ancestors import Ancestry
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.profile import Profile
from pmsa.progressive.profile_counts import moves_between
from pmsa.progressive.walk import bottom_up


class Placed(NamedTuple):
    """A clade's profile, and where it lies in the whole alignment."""

    profile: Profile
    columns: Array  # for each column of the profile, its column in the alignment


def _heavier(placed: Placed, factor: int) -> Placed:
    """The same clade with the weight of every sequence multiplied by `factor`."""
    profile, ancestor = placed.profile, placed.profile.summary
    side = ancestor.representatives
    side = side and side._replace(weights=side.weights * factor)
    heavier = replace(
        profile,
        counts=profile.counts * factor,
        weight=profile.weight * factor,
        summary=ancestor._replace(sums=ancestor.sums * factor, representatives=side),
    )
    return Placed(heavier, placed.columns)


def _further(placed: Placed, time: float) -> Placed:
    """The same clade with the branch above it longer by `time` substitutions per site."""
    ancestor = placed.profile.summary
    ancestor = ancestor._replace(branch=ancestor.branch + time, node=NO_NODE)
    return Placed(replace(placed.profile, summary=ancestor), placed.columns)


class Clades:
    def __init__(self, aligner: Aligner, ancestry: Ancestry, rows: Placement) -> None:
        self._aligner, self._ancestry, self._rows = aligner, ancestry, rows
        self._leaves = len(aligner.tree)
        self._children = aligner.tree.children.tolist()
        self._sizes = subtree_sizes(aligner.tree)

    def _joined(self, a: Placed, b: Placed) -> Placed:
        stop_if_abandoned()
        moves, columns = moves_between(a.columns, b.columns)
        return Placed(self._aligner.join(a.profile, b.profile, moves), columns)

    def under(self, top: int) -> Placed:
        """The clade under the node `top`, joined from its parts as they are now aligned."""
        done: dict[int, Placed] = {}
        for node in bottom_up(top, self._children, self._sizes):
            if node < self._leaves:
                done[node] = Placed(self._aligner.leaf(node), self._rows[node])
            else:
                done[node] = self._joined(*map(done.pop, self._children[node - self._leaves]))
        return done[top]

    def _way_up(self, node: int) -> list[int]:
        path = [node]
        while self._ancestry.parents[path[-1]] != NO_NODE:
            path.append(self._ancestry.parents[path[-1]])
        return path

    def split(self, node: int) -> tuple[Placed, Placed]:
        """The clade under a node, and the rest of the family with the tree rerooted at that node.

        Going up from the node, each sister clade has its weight multiplied by (weight of the
        family) / (weight passed so far), up to `nearest_factor`. Otherwise the many remote rows
        would outweigh the few close ones, which say most about the clade.
        """
        path = self._way_up(node)
        inside = self.under(node)
        siblings = [
            self.under(sum(self._children[parent - self._leaves]) - child)
            for child, parent in itertools.pairwise(path)
        ]
        reached = np.cumsum([one.profile.weight for one in (inside, *siblings)])[1:]
        factors = (
            np.minimum(np.rint(reached[-1] / reached), tuning().nearest_factor).astype(int).tolist()
        )
        outside = siblings[-1]
        for level in reversed(range(len(siblings) - 1)):
            further = _further(outside, self._ancestry.branches[path[level + 1]])
            outside = self._joined(further, _heavier(siblings[level], factors[level]))
        return inside, outside
