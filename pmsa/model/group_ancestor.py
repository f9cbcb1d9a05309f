"""The ancestor of sequences that are already aligned, by Felsenstein's pruning."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.sequences import Placement
from pmsa.core.trees import NO_NODE
from pmsa.model.ancestors import Ancestor, Ancestry
from pmsa.progressive.profile import gapless_columns
from pmsa.progressive.profile_counts import moves_between
from pmsa.progressive.walk import walk

# A tree node, with the ancestor of the aligned sequences below it and the columns that they fill.
# The second item is None if there are none below it.
_Pruned = tuple[int, tuple[Ancestor, Array] | None]


def ancestor_of(placement: Placement, width: int, ancestry: Ancestry) -> Ancestor:
    """The ancestor of the sequences in `placement`. Other leaves of the tree are skipped."""

    def leaf(member: int) -> _Pruned:
        if member not in placement:
            return member, None
        return member, (ancestry.leaf(member), placement[member])

    def merge(left: _Pruned, right: _Pruned) -> _Pruned:
        parent, a, b = ancestry.parents[left[0]], left[1], right[1]
        if a and b:
            moves, columns = moves_between(a[1], b[1])
            ancestor = ancestry.join(a[0], b[0], moves)._replace(branch=0.0)
        elif only := a or b:
            ancestor, columns = only
        else:
            return parent, None
        branch = ancestor.branch + ancestry.branches[parent]
        return parent, (ancestor._replace(branch=branch, node=NO_NODE), columns)

    _, found = walk(ancestry.tree, leaf, merge)
    assert found is not None
    return with_empty_columns(*found, width)


def with_empty_columns(ancestor: Ancestor, columns: Array, width: int) -> Ancestor:
    """The ancestor padded with empty columns to `width`, so that its own lie at `columns`."""
    if len(columns) == width:
        return ancestor
    likelihoods = np.ones((width, ancestor.likelihoods.shape[1]), np.float32)
    present = np.zeros(width, np.float32)
    sums = np.zeros((width, ancestor.sums.shape[1]), np.float32)
    likelihoods[columns], present[columns], sums[columns] = ancestor[:3]
    return ancestor._replace(likelihoods=likelihoods, present=present, sums=sums)


def near_row(
    whole: Ancestor, ancestry: Ancestry, row: Ancestor, columns: Array, time: float
) -> Ancestor:
    """A profile's ancestor, adjusted for a new sequence at distance `time` from one of its rows.

    Rerooting the tree at that row for every new sequence would be too slow. Instead, the row is
    joined with the ancestor of the whole profile as if that were a single relative.
    """
    moves, _ = moves_between(columns, gapless_columns(len(whole.present)))
    joined = ancestry.join(
        row._replace(branch=time / 2, node=NO_NODE), whole._replace(branch=whole.depth), moves
    )
    return joined._replace(depth=time / 2, branch=0.0, representatives=whole.representatives)
