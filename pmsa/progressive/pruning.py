"""The ancestor of rows that are already aligned."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.sequences import Placement
from pmsa.core.workers import stop_if_abandoned
from pmsa.kernels.profiles import moves_between
from pmsa.progressive.ancestors import NO_NODE, Ancestor, Ancestry
from pmsa.progressive.profile import unbroken

_Placed = tuple[Ancestor, Array]  # an ancestor, and the alignment's column for each of its own


def _joined(
    ancestry: Ancestry, a: _Placed | None, b: _Placed | None, branch: float
) -> _Placed | None:
    """The parent of two ancestors, of which either may be missing, under a further branch."""
    stop_if_abandoned()
    if a and b:
        moves, columns = moves_between(a[1], b[1])
        return ancestry.join(a[0], b[0], moves)._replace(branch=branch, node=NO_NODE), columns
    only = a or b
    return only and (only[0]._replace(branch=only[0].branch + branch, node=NO_NODE), only[1])


def ancestor_of(placement: Placement, width: int, ancestry: Ancestry) -> Ancestor:
    """Prune from the leaves of `placement` to the root."""
    leaves, children = len(ancestry.tree), ancestry.tree.children.tolist()
    done: dict[int, _Placed | None] = {}
    for node in reversed(ancestry.tree.preorder()):
        if node < leaves:
            done[node] = (ancestry.leaf(node), placement[node]) if node in placement else None
        else:
            a, b = (done.pop(child) for child in children[node - leaves])
            done[node] = _joined(ancestry, a, b, ancestry.branches[node])
    found = done.popitem()[1]
    assert found is not None
    return widened(*found, width)


def widened(ancestor: Ancestor, columns: Array, width: int) -> Ancestor:
    """The ancestor with empty columns, so that its own lie at `columns`."""
    if len(columns) == width:
        return ancestor
    likelihoods = np.ones((width, ancestor.likelihoods.shape[1]), np.float32)
    present, sums = (
        np.zeros(width, np.float32),
        np.zeros((width, ancestor.sums.shape[1]), np.float32),
    )
    likelihoods[columns], present[columns], sums[columns] = ancestor[:3]
    return ancestor._replace(likelihoods=likelihoods, present=present, sums=sums)


def near_row(
    whole: Ancestor, ancestry: Ancestry, member: int, columns: Array, time: float
) -> Ancestor:
    """A profile as a sequence sees it that lies `time` from one of its rows.

    Pruning toward each such row would cost the whole tree, so the rest count as one relative.
    """
    row = ancestry.leaf(member)._replace(branch=time / 2, node=NO_NODE)
    moves, _ = moves_between(columns, unbroken(len(whole.present)))
    joined = ancestry.join(row, whole._replace(branch=whole.depth), moves)
    return joined._replace(depth=time / 2, branch=0.0)
