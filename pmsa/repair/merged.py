"""The last step for two alignments that were merged, each of which must stay as it is.

Only the matching of their columns can change. It is checked where a row of one has a close relative
in the other, for a few dozen such pairs at a time.
"""

import numpy as np

from pmsa.constants import MOST_NEIGHBOURS, SPREAD_GUESTS
from pmsa.core.arrays import Array, offsets
from pmsa.core.sequences import Placement
from pmsa.model.likelihood import columns_in
from pmsa.repair.check import Check
from pmsa.repair.draft import Draft, places_of
from pmsa.repair.neighbourhood import Members, Neighbourhood
from pmsa.repair.shared_stretches import pair_shared_stretches


def _partners(draft: Draft, near: Neighbourhood, is_first: Array) -> tuple[Array, Array]:
    """The columns of the first side, and of the second, that are matched after a repair.

    The neighbourhood decides for the columns that it fills. Other matches stay if they still fit.
    """
    drafted = [draft.columns[row] for row in near.rows]
    lines = columns_in(near.grid, offsets([len(own) for own in drafted]))
    sources = np.full((2, len(near.grid)), -1)
    for row, own, old in zip(near.rows, lines, drafted, strict=True):
        sources[0 if is_first[row] else 1, own] = old
    ours, theirs = sources[:, (sources >= 0).all(axis=0)]
    stays = np.setdiff1d(
        np.intersect1d(_filled(draft, is_first), _filled(draft, ~is_first)),
        np.r_[np.intersect1d(*sources), ours, theirs],
    )
    stays = stays[np.searchsorted(ours, stays) == np.searchsorted(theirs, stays)]
    return np.union1d(ours, stays), np.union1d(theirs, stays)


def _filled(draft: Draft, is_chosen: Array) -> Array:
    return np.unique(np.concatenate([draft.columns[row] for row in np.flatnonzero(is_chosen)]))


def _rematch(draft: Draft, is_first: Array, ours: Array, theirs: Array) -> None:
    """Match these columns of the two sides. Between them, the first side's columns come first."""
    every = np.arange(len(draft.filled))
    moves: dict[int, Array] = {}
    for is_side, matched, shift in (is_first, ours, 0), (~is_first, theirs, len(every)):
        before = np.searchsorted(matched, every, "right") - 1
        unmatched = np.where(np.isin(every, matched), 0, shift + every + 1)
        places = places_of(np.r_[ours, -1][before]) + unmatched
        moves |= {row: places[draft.columns[row]] for row in np.flatnonzero(is_side).tolist()}
    draft.move(moves)


def checked_merge(check: Check, placement: Placement, first: set[int]) -> Placement:
    """The repaired alignment. `first` has the members of one of the two alignments."""
    family, members = check.family, range(len(check.family))
    names = [family.sequences.names[row] for row in family.rows]
    draft = Draft(family.encoded, names, [placement[member] for member in members])
    is_first = np.isin(members, list(first))
    copies = np.column_stack([members, family.duplicate_of])
    pairs = np.vstack([check.aligner.relatives, copies])
    across = pairs[is_first[pairs[:, 0]] != is_first[pairs[:, 1]]]
    spread = np.linspace(0, len(draft) - 1, SPREAD_GUESTS).astype(np.int64)
    for start in range(0, len(across), MOST_NEIGHBOURS // 2):
        some = across[start : start + MOST_NEIGHBOURS // 2]
        rows = Members(np.union1d(some, spread), np.empty(0, np.int64), some)
        near = Neighbourhood(draft, rows, check.model, check.trusted_distance)
        if changes := pair_shared_stretches(near, is_first[near.rows]):
            _rematch(draft, is_first, *_partners(draft, near, is_first))
        for change in changes:
            check.say(change)
    return dict(enumerate(draft.columns))
