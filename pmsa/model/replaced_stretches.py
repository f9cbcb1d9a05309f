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
    matched, first = np.empty((nodes[SINK, ROW], 2), np.int64), int(nodes[SINK, ROW])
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
    found, count = np.empty((len(matched), 2, 2), np.int64), 0
    first = last = size = ours = theirs = 0
    for k in range(1, len(matched) + 1):
        up = matched[k, 0] - matched[k - 1, 0] - 1 if k < len(matched) else 0
        left = matched[k, 1] - matched[k - 1, 1] - 1 if k < len(matched) else 0
        if k < len(matched) and not up + left:
            continue
        if k - last >= min(size, up + left):
            for side in range(2 * (min(ours, theirs) >= shortest)):
                found[count, side, 0] = matched[first - 1, side] + 1
                found[count, side, 1] = matched[last, side]
            count, first, ours, theirs = count + (min(ours, theirs) >= shortest), k, 0, 0
        last, size, ours, theirs = k, up + left, ours + up, theirs + left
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
    found, count, start = np.empty((len(matched) // shortest, 2, 2), np.int64), 0, 0
    for end in range(len(matched) + 1):
        if end < len(matched) and not (
            _is_known(a, matched[end, 0], plain_letters)
            and _is_known(b, matched[end, 1], plain_letters)
        ):
            continue
        if end - start >= shortest:
            first, last = max(start - margin, 0), min(end + margin, len(matched)) - 1
            ours, theirs = (
                matched[last, 0] - matched[first, 0],
                matched[last, 1] - matched[first, 1],
            )
            for side in range(2):
                found[count, side, 0] = matched[first, side]
                found[count, side, 1] = matched[last, side] + 1
            count += ours == theirs > last - first
        start = end + 1
    return found[:count]
