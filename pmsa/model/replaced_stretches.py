"""Finding the stretches of a merge's best path that deserve to be scored again as fast ones.

`matched` has the two columns of each match on the path. A list of stretches has, for each stretch
and profile, the first column and one past the last.
"""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.pairwise.paths.lattice import MATCH
from pmsa.pairwise.paths.traceback import COLUMN, FIRST_EDGE, ROW, SINK, SOURCE, STATE
from pmsa.runtime.jit import brief_kernel, helper


@brief_kernel
def first_matches(nodes: Array, edges: Array) -> Array:
    """The matches on the first path of a global lattice's graph."""
    matched = np.empty((nodes[SINK, ROW], 2), np.int64)
    first = int(nodes[SINK, ROW])
    node = edges[nodes[SINK, FIRST_EDGE], SOURCE]
    while nodes[node, ROW]:
        if nodes[node, STATE] == MATCH:
            first -= 1
            matched[first, 0], matched[first, 1] = nodes[node, ROW] - 1, nodes[node, COLUMN] - 1
        node = edges[nodes[node, FIRST_EDGE], SOURCE]
    return matched[first:]


@brief_kernel
def replaced_stretches(matched: Array, shortest: int) -> Array:
    """Where a path leaves at least `shortest` columns of each profile opposite gaps.

    A run of matches that is shorter than the gaps on both its sides may be chance, and ends no
    stretch.
    """
    found = np.empty((len(matched), 2, 2), np.int64)
    count = 0
    first = 0  # the match after the stretch's first gap
    last = size = 0  # the match after its latest gap, and the size of that gap
    ours = theirs = 0  # the columns of each profile that it has left apart so far
    for k in range(1, len(matched) + 1):
        up = matched[k, 0] - matched[k - 1, 0] - 1 if k < len(matched) else 0
        left = matched[k, 1] - matched[k - 1, 1] - 1 if k < len(matched) else 0
        if k < len(matched) and not up + left:
            continue
        if k - last >= min(size, up + left):
            if min(ours, theirs) >= shortest:
                for side in range(2):
                    found[count, side, 0] = matched[first - 1, side] + 1
                    found[count, side, 1] = matched[last, side]
                count += 1
            first = k
            ours = 0
            theirs = 0
        last = k
        size = up + left
        ours = ours + up
        theirs = theirs + left
    return found[:count]


@helper
def _is_known(counts: Array, column: int, plain_letters: Array) -> bool:
    for letter in plain_letters:  # noqa: SIM110 (Numba has no `any` of a generator)
        if counts[column, letter]:
            return True
    return False


@brief_kernel
def beside_unknown(
    matched: Array, a: Array, b: Array, plain_letters: Array, shortest: int, margin: int
) -> Array:
    """Where gaps cancel within `margin` matches of a run of at least `shortest` N or X.

    Such a run has about its true length. The letters beside it are often miscalled, and would
    otherwise go looking for chance matches. `a` and `b` are the counts of the two profiles.
    """
    found = np.empty((len(matched) // shortest, 2, 2), np.int64)
    count = 0
    start = 0
    for end in range(len(matched) + 1):
        if end < len(matched) and not (
            _is_known(a, matched[end, 0], plain_letters)
            and _is_known(b, matched[end, 1], plain_letters)
        ):
            continue
        if end - start >= shortest:
            first = max(start - margin, 0)
            last = min(end + margin, len(matched)) - 1
            ours = matched[last, 0] - matched[first, 0]
            theirs = matched[last, 1] - matched[first, 1]
            for side in range(2):
                found[count, side, 0] = matched[first, side]
                found[count, side, 1] = matched[last, side] + 1
            has_gaps = ours > last - first
            if has_gaps and ours == theirs:
                count += 1
        start = end + 1
    return found[:count]
