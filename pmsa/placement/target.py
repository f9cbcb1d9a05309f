"""Placing new rows in an alignment whose own columns stay as they are.

Each new row is first aligned on its own. Where new rows then disagree about an indel, they are
aligned again one after another, and each sees those before it.

A residue's *slot* is 2c + 1 if it goes in column c, and 2c if it is inserted before that column.
"""

import collections
from dataclasses import replace

import numpy as np

from pmsa.constants import MOST_JOINED, MOST_SEARCHED, SAME_SITE
from pmsa.core.arrays import Array
from pmsa.core.letters import Encoded
from pmsa.core.sequences import Placement
from pmsa.core.workers import Workers, derive_seed
from pmsa.guide.comparing import Comparer, strength
from pmsa.guide.weights import spread_over_tree
from pmsa.kernels.lattice import LEFT, UP
from pmsa.kernels.profiles import split_columns
from pmsa.model.aligner import FittedAligner
from pmsa.model.pruning import near_row
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.profile import Extended, Profile, gapless_columns


def _slots_along(moves: Array) -> Array:
    """The slot of each residue of a new sequence, from its path against the alignment."""
    return (2 * np.cumsum(moves != UP) - (moves != UP))[moves != LEFT]


def slots_of_columns(old_columns: Array, width: int) -> Array:
    """The slot of each column of an extended alignment whose old columns lie at `old_columns`."""
    is_old = np.isin(np.arange(width), old_columns)
    return 2 * np.cumsum(is_old) - is_old


def _contested(slots: Placement, encoded: Encoded) -> list[int]:
    """The new sequences that have an indel close to a different indel in another new sequence."""
    holders: dict[tuple[int, int, bytes], list[int]] = collections.defaultdict(list)
    for member, own in slots.items():
        matched = np.flatnonzero(own % 2)
        # Residues that overhang an end count as an insertion, but a missing end is no deletion.
        edges, at = np.r_[-1, matched, len(own)], np.r_[own[0], own[matched], own[-1]]
        for k in np.flatnonzero((np.diff(edges) > 1) | (np.diff(at) > 2)).tolist():
            letters = encoded[member][edges[k] + 1 : edges[k + 1]].tobytes()
            holders[int(at[k]), int(at[k + 1]), letters].append(member)
    sites: list[list[list[int]]] = []
    reach = -np.inf
    for (start, end, _), members in sorted(holders.items()):
        if start > reach:
            sites.append([])
        sites[-1].append(members)
        reach = max(reach, end + 2 * SAME_SITE)
    rivals = ({member for members in site for member in members} for site in sites if len(site) > 1)
    return sorted({member for members in rivals if len(members) > 1 for member in members})


class Target:
    """An alignment that new members of its family are placed in."""

    def __init__(self, aligner: Aligner, old: Placement, width: int, seed: int) -> None:
        self._aligner, self._old, self._seed = aligner, old, seed
        self._profile, encoded = aligner.group(old, width=width), aligner.family.encoded
        rows = np.array([leaf for leaf in aligner.tree.leaf_order() if leaf in old])
        searched = spread_over_tree(rows, aligner.weights * encoded.lengths, MOST_SEARCHED)
        self._searched = {member: old[member] for member in searched.tolist()}
        self._comparer = Comparer(encoded)

    def _path(self, member: int, whole: Profile, near: Placement) -> tuple[Profile, Array]:
        """The member's profile, and its path against the profile `whole`.

        With the fitted models, its closest relative in `near` weighs more than the other rows.
        """
        leaf = self._aligner.leaf(member)
        if isinstance(self._aligner, FittedAligner):
            hits = self._comparer.block(np.array(list(near)), np.array([member]))[0]
            best = strength(hits).argmax()
            time = float(self._comparer.scoring.times(hits[best]["similarity"]))
            nearest, columns = list(near.items())[best]
            seen = near_row(whole.summary, self._aligner.ancestry, nearest, columns, time)
            leaf = replace(leaf, summary=leaf.summary._replace(branch=time / 2))
            whole = replace(whole, summary=seen)
        return leaf, self._aligner.paths(leaf, whole).draw(derive_seed(self._seed, member)).moves

    def slots(self, members: list[int], workers: Workers) -> Placement:
        """The slots of each member's residues, when it is aligned independently of the other new
        ones.
        """
        whole, firsts = self._profile, self._aligner.family.duplicate_of
        once = {firsts[member]: member for member in reversed(members)}
        found = workers.run(
            lambda member: _slots_along(self._path(member, whole, self._searched)[1]),
            once.values(),
        )
        by_first = dict(zip(once, found, strict=True))
        return {member: by_first[firsts[member]] for member in members}

    def _together(self, members: list[int]) -> tuple[Placement, Array]:
        """Add members one after another. Gives their columns, and the slot of every column."""
        whole, old_columns, leaves = self._profile, gapless_columns(self._profile.width), []
        near = self._searched
        for member in members:
            leaf, moves = self._path(member, whole, near)
            whole = self._aligner.join(leaf, whole, moves)
            own, moved = split_columns(gapless_columns(len(moves)), moves)
            old_columns, near = moved[old_columns], {k: moved[near[k]] for k in near}
            if (
                len(near) < len(self._searched) + MOST_JOINED
                and not np.isin(own, old_columns).all()
            ):
                near[member] = own
            leaves.append(leaf)
        slots = slots_of_columns(old_columns, whole.width)
        return dict(zip(members, whole.columns_of(leaves), strict=True)), slots

    def extended(self, slots: Placement) -> Extended:
        """The alignment with the rows that have these slots. Insertions get new columns."""
        family = self._aligner.family
        once = {family.duplicate_of[member]: member for member in reversed(slots)}
        rivals = _contested({member: slots[member] for member in once.values()}, family.encoded)
        # The sequences with the most inserted residues go first, so that the others can align to
        # the columns that those create.
        rivals.sort(key=lambda member: -np.count_nonzero(slots[member] % 2 == 0))
        together, slot_of = self._together(rivals)
        room = np.bincount(slot_of, minlength=2 * self._profile.width + 1)
        places = {}  # each residue's slot, and its place among the columns of that slot
        for first, member in once.items():
            own = slot_of if member in together else slots[member]
            within = np.arange(len(own)) - np.searchsorted(own, own)
            np.maximum.at(room, own, within + 1)
            places[first] = np.array([own, within])[:, together.get(member, slice(None))]
        starts = np.cumsum(room) - room
        placement = {member: starts[2 * columns + 1] for member, columns in self._old.items()}
        for member in slots:
            own, within = places[family.duplicate_of[member]]
            placement[member] = starts[own] + within
        return Extended(placement, starts[1::2], int(room.sum()))
