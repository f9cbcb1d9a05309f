"""Giving the insertions of new rows columns of their own.

Each new row is first placed on its own. Where new rows then disagree about an indel, they are
aligned again one after another, and each sees those before it. `target` defines slots.
"""

import collections
from collections.abc import Sequence

import numpy as np

from pmsa.aligning.placement.target import Target
from pmsa.core.arrays import Array
from pmsa.core.tuning import tuning


def _contested(rows: Sequence[Array], slots: Sequence[Array]) -> list[int]:
    """The new sequences that have an indel close to a different indel in another new sequence."""
    holders: dict[tuple[int, int, bytes], list[int]] = collections.defaultdict(list)
    for member, own in enumerate(slots):
        matched = np.flatnonzero(own % 2)
        # Residues that overhang an end count as an insertion, but a missing end is no deletion.
        edges = np.r_[-1, matched, len(own)]
        at = np.r_[own[0], own[matched], own[-1]]
        for k in np.flatnonzero((np.diff(edges) > 1) | (np.diff(at) > 2)).tolist():
            letters = rows[member][edges[k] + 1 : edges[k + 1]].tobytes()
            holders[int(at[k]), int(at[k + 1]), letters].append(member)
    sites: list[list[list[int]]] = []
    reach = -np.inf
    for (start, end, _), members in sorted(holders.items()):
        if start > reach:
            sites.append([])
        sites[-1].append(members)
        reach = max(reach, end + 2 * tuning().same_site)
    rivals = ({member for members in site for member in members} for site in sites if len(site) > 1)
    return sorted({member for members in rivals if len(members) > 1 for member in members})


def extended(
    target: Target, rows: Sequence[Array], slots: Sequence[Array]
) -> tuple[list[Array], Array, int]:
    """The columns of new rows that have these slots, those of the old columns, and the width."""
    firsts: dict[bytes, int] = {}
    copy_of = [firsts.setdefault(row.tobytes(), number) for number, row in enumerate(rows)]
    distinct = list(firsts.values())
    rivals = [
        distinct[k] for k in _contested(*([items[k] for k in distinct] for items in (rows, slots)))
    ]
    # The sequences with the most inserted residues go first, so that the others can align to the
    # columns that those create.
    rivals.sort(key=lambda number: -np.count_nonzero(slots[number] % 2 == 0))
    columns, slot_of = target.one_after_another([rows[number] for number in rivals])
    together = dict(zip(rivals, columns, strict=True))
    room = np.bincount(slot_of, minlength=2 * target.width + 1)
    room[1::2] = 1
    places = {}  # each residue's slot, and its place among the columns of that slot
    for number in distinct:
        own = slot_of if number in together else slots[number]
        within = np.arange(len(own)) - np.searchsorted(own, own)
        np.maximum.at(room, own, within + 1)
        places[number] = np.array([own, within])[:, together.get(number, slice(None))]
    starts = np.cumsum(room) - room
    return [starts[places[k][0]] + places[k][1] for k in copy_of], starts[1::2], int(room.sum())
