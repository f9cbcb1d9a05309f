"""The last step for two alignments that were merged, each of which must stay as it is.

Only the matching of their columns can change. It is checked where a row of one has a close relative
in the other, for a few dozen such pairs at a time, and where both have an insertion.
"""

import numpy as np

from pmsa.aligning.repair.draft import Draft, places_of
from pmsa.aligning.repair.last_check import Check
from pmsa.aligning.repair.neighbourhood import Members, Neighbourhood
from pmsa.aligning.repair.shared_stretches import pair_shared_stretches
from pmsa.core.arrays import Array, offsets
from pmsa.core.sequences import Placement
from pmsa.core.tuning import tuning
from pmsa.model.likelihood.alignment_likelihood import columns_in
from pmsa.pairwise.best_pairing import UNPAIRED, best_pairing
from pmsa.pairwise.scoring.local_scoring import pair_scores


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


def _match_equal_insertions(draft: Draft, is_first: Array) -> int:
    """Match the columns that both sides have left over at one site, if those are plainly alike.

    The merge gives little weight to a column that few rows fill. Gives the number of such sites.
    """
    scores = pair_scores(draft.encoded.is_protein)
    sides = (is_first, ~is_first)
    filled = [_filled(draft, side) for side in sides]
    letters = [draft.count_letters(np.flatnonzero(side)).argmax(axis=1) for side in sides]
    matched = np.intersect1d(filled[0], filled[1])
    left = [np.setdiff1d(own, matched) for own in filled]
    sites = [np.searchsorted(matched, own) for own in left]
    ours, theirs = [matched], [matched]
    for site in np.intersect1d(sites[0], sites[1]).tolist():
        a, b = (own[places == site] for own, places in zip(left, sites, strict=True))
        partners = best_pairing(letters[0][a], letters[1][b], scores, np.True_, np.True_)
        a = a[partners != UNPAIRED]
        b = b[partners[partners != UNPAIRED]]
        score = scores.table[letters[0][a], letters[1][b]].sum()
        perfect = scores.table[letters[0][a], letters[0][a]].sum()
        if score > perfect / 2 and (score > tuning().clear_gain or UNPAIRED not in partners):
            ours.append(a)
            theirs.append(b)
    if len(ours) > 1:
        _rematch(draft, is_first, np.sort(np.concatenate(ours)), np.sort(np.concatenate(theirs)))
    return len(ours) - 1


def checked_merge(check: Check, placement: Placement, first: set[int]) -> Placement:
    """The repaired alignment. `first` has the members of one of the two alignments."""
    family = check.family
    members = range(len(check.family))
    names = [family.sequences.names[row] for row in family.rows]
    draft = Draft(family.encoded, names, [placement[member] for member in members])
    is_first = np.isin(members, list(first))
    copies = np.column_stack([members, family.duplicate_of])
    pairs = np.vstack([check.aligner.relatives, copies])
    across = np.unique(pairs[is_first[pairs[:, 0]] != is_first[pairs[:, 1]]], axis=0)
    spread = np.linspace(0, len(draft) - 1, tuning().spread_guests).astype(np.int64)
    for start in range(0, len(across), tuning().most_neighbours // 2):
        some = across[start : start + tuning().most_neighbours // 2]
        rows = Members(np.union1d(some, spread), np.empty(0, np.int64), some)
        near = Neighbourhood(draft, rows, check.model, check.trusted_distance)
        if changes := pair_shared_stretches(near, is_first[near.rows]):
            _rematch(draft, is_first, *_partners(draft, near, is_first))
        for change in changes:
            check.say(change)
    if sites := _match_equal_insertions(draft, is_first):
        check.say(f"matched the insertions of both alignments at {sites} sites")
    return dict(enumerate(draft.columns))
