"""Removing the false substitutions among nearly equal rows, by holding each against a parent.

Two rows with different deletions of one length look alike: alone, they are best explained by no gap
and a few substitutions. So the guide joins them first, and every tree that is built from them
vouches for that error. Only a third row that has neither deletion can show it, so here the judge
has no say. Where a row and that parent alone explain their mismatches away, by putting a gap
elsewhere, the row takes the parent's columns. Among rows this close, true substitutions would
hardly ever spell out the parent's shifted letters.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from pmsa.aligning.repair.draft import ROOM, Draft, places_of
from pmsa.core.arrays import Array, evenly_spaced
from pmsa.core.tuning import tuning
from pmsa.core.workers import SERIAL, Workers, stop_if_abandoned
from pmsa.pairwise.best_pairing import UNPAIRED
from pmsa.pairwise.detours import detours, pairing_alone, pairing_in
from pmsa.pairwise.scoring.local_scoring import pair_scores
from pmsa.progressive.aligner import FEWEST_ROWS_FORKED
from pmsa.progressive.guide.candidates import ROWS_A_TASK, word_links

ANY_GAIN = 0.01  # nats
MOST_GAPS = 2  # that may explain one stretch
COMMON_LENGTHS = 3  # so many of a group's commonest lengths are tried for its parent


def _groups(draft: Draft) -> list[Array]:
    """Groups of nearly equal rows. A row is with the longer one that holds a third of its words."""
    pairs, distances = word_links(draft.encoded)
    shared = -distances
    words = np.bincount(pairs[:, 0], shared, len(draft))
    is_strong = (shared > words[pairs[:, 0]] / 3) & (pairs[:, 0] != pairs[:, 1])
    followers, leaders = pairs[is_strong][np.argsort(shared[is_strong], kind="stable")].T
    roots = np.arange(len(draft))
    roots[followers] = leaders
    while (roots != roots[roots]).any():
        roots = roots[roots]
    order = np.argsort(roots, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(roots[order])) + 1)
    return [group for group in groups if len(group) > 2]


class Parent(NamedTuple):
    codes: Array
    columns: Array


def _typical(draft: Draft, rows: Array) -> Parent:
    """The most typical of some equally long rows, less the substitutions that are only its own."""
    rows = evenly_spaced(rows, tuning().sampled_rows)
    codes = np.array([draft.codes(row) for row in rows])
    typical = int(np.argmax([np.count_nonzero(codes == own) for own in codes]))
    columns = draft.columns[rows[typical]]
    alike = codes[[np.array_equal(draft.columns[row], columns) for row in rows]]
    votes = np.array([(alike == letter).sum(axis=0) for letter in range(codes.max() + 1)])
    return Parent(votes.argmax(axis=0).astype(np.uint8), columns)


def _pairings(draft: Draft, row: int, parent: Parent) -> tuple[Array, Array]:
    """A row's pairing with the parent in the draft, and alone."""
    now = pairing_in(draft.columns[row], parent.columns)
    scores = pair_scores(draft.encoded.is_protein)
    return now, pairing_alone(draft.codes(row), parent.codes, now, scores, ANY_GAIN)


def _fit(draft: Draft, row: int, parent: Parent) -> int:
    """The letters of a row that the parent explains, less one for each indel that this takes."""
    partners = _pairings(draft, row, parent)[1]
    paired = np.flatnonzero(partners != UNPAIRED)
    indels = np.count_nonzero(np.diff([paired, partners[paired]]) > 1)
    identical = np.count_nonzero(draft.codes(row)[paired] == parent.codes[partners[paired]])
    return int(identical - indels)


def _parent_of(draft: Draft, group: Array) -> Parent:
    """Of the longest row, the shortest and those of common lengths, the one that fits best."""
    lengths = draft.encoded.lengths[group]
    sizes, counts = np.unique(lengths, return_counts=True)
    commonest = sizes[np.argsort(-counts, kind="stable")[:COMMON_LENGTHS]]
    wanted = dict.fromkeys([*commonest, sizes[-1], sizes[0]])
    candidates = [_typical(draft, group[lengths == length]) for length in wanted]
    tried = evenly_spaced(group, 2 * math.isqrt(len(group))).tolist()
    return max(candidates, key=lambda parent: sum(_fit(draft, row, parent) for row in tried))


def _mismatches(ours: Array, theirs: Array, partners: Array, unknown: int) -> float:
    """The share of pairs whose letters differ. One is let off, for the sake of short rows."""
    is_paired = partners != UNPAIRED
    facing = theirs[partners]
    differs = is_paired & (ours != facing) & (ours != unknown) & (facing != unknown)
    return (int(differs.sum()) - 1) / max(int(is_paired.sum()), 1)


def _mismatches_with_neighbours(draft: Draft, group: Array) -> float:
    """The mean share by which a row differs from the closer of its two neighbours in the tree."""
    shares = [np.inf]
    for a, b in itertools.pairwise(group.tolist()):
        partners = pairing_in(draft.columns[a], draft.columns[b])
        shares.append(
            _mismatches(draft.codes(a), draft.codes(b), partners, draft.encoded.plain_letters)
        )
    return float(np.minimum(shares, [*shares[1:], np.inf]).mean())


def _follow(places: Array, residues: range, partners: Array, columns: Array) -> None:
    """Give some of a row's residues the `columns` of their `partners` in the parent.

    Those with no partner stay where they are, if that is still between their neighbours. Otherwise
    they take the next columns that the parent leaves empty, and then new ones.
    """
    paired = [residue for residue in residues if partners[residue] != UNPAIRED]
    places[paired] = places_of(columns[partners[paired]])
    for before, after in itertools.pairwise([residues.start - 1, *paired, residues.stop]):
        if after == before + 1:
            continue
        own = places[before + 1 : after]
        last_column = places[before] // ROOM
        next_column = columns[np.searchsorted(columns, last_column, "right")]
        is_between = places[before] < own[0] and own[-1] < places[after]
        if is_between and not np.isin(own // ROOM, columns).any():
            continue
        steps = np.arange(1, len(own) + 1)
        empty_steps = np.minimum(steps, next_column - last_column - 1)
        own[:] = places_of(last_column + empty_steps) + steps - empty_steps


def _count_gaps(partners: Array, top: int, bottom: int) -> int:
    """The gaps in either row, among and around these residues."""
    around = partners[max(top - 1, 0) : bottom + 1]
    paired = np.flatnonzero(around != UNPAIRED)
    return int(np.count_nonzero(np.diff([paired, around[paired]]) > 1))


def _beside(draft: Draft, row: int, parent: Parent) -> tuple[Array | None, float]:
    """A row's new places if the parent explains it better, and its true `_mismatches`."""
    stop_if_abandoned()
    ours, theirs = draft.codes(row), parent.codes
    scores = pair_scores(draft.encoded.is_protein)
    unknown = draft.encoded.plain_letters
    now, alone = _pairings(draft, row, parent)
    is_paired, places = alone != UNPAIRED, None
    for detour in detours(ours, theirs, now, alone, scores, ANY_GAIN, -np.inf).tolist():
        top, bottom, _, _, mismatches_now, mismatches_alone = detour
        parted = np.count_nonzero(now[top:bottom] != UNPAIRED) - is_paired[top:bottom].sum()
        gaps = _count_gaps(alone, top, bottom)
        # With many gaps, or with mismatches left, it would only rearrange unrelated letters.
        tolerated = max(is_paired[top:bottom].sum() / 10, 1)
        is_clean = gaps <= MOST_GAPS and mismatches_alone <= tolerated
        explains = is_clean and mismatches_now - mismatches_alone >= max(parted, 1)
        pairs_all = is_paired[max(top - 1, 0) : bottom + 1].all()
        is_tidier = pairs_all and gaps <= 1 and not mismatches_alone
        # What overhangs the parent is aligned with other rows, of which the parent knows nothing.
        overhangs = (top == 0 and not is_paired[0]) or (bottom == len(ours) and not is_paired[-1])
        if (explains or is_tidier) and not overhangs and unknown not in ours[top:bottom]:
            places = places_of(draft.columns[row]) if places is None else places
            _follow(places, range(top, bottom), alone, parent.columns)
    return places, _mismatches(ours, theirs, alone, unknown)


def _moves(draft: Draft, group: Array, workers: Workers) -> dict[int, Array]:
    """The new places of a group's rows. All of them follow the parent or none, so none is torn.

    They follow if they are nearly equal to it, or are no closer to each other than to it, as noisy
    reads are not. Otherwise they have a history, and their tree knows better.
    """
    parent = _parent_of(draft, group)
    rows = group.tolist()
    batches = [rows[start : start + ROWS_A_TASK] for start in range(0, len(rows), ROWS_A_TASK)]
    done = workers.run(lambda batch: [_beside(draft, row, parent) for row in batch], batches)
    places, shares = zip(*itertools.chain.from_iterable(done), strict=True)
    moves = {row: own for row, own in zip(rows, places, strict=True) if own is not None}
    if not moves or np.mean(shares) <= tuning().nearly_equal:
        return moves
    return moves if np.mean(shares) <= _mismatches_with_neighbours(draft, group) else {}


def remove_false_substitutions(draft: Draft, workers: Workers) -> list[str]:
    """Repair the draft. Gives the names of the rows that moved."""
    moves: dict[int, Array] = {}
    groups = _groups(draft)
    # A large group shares out its rows, and the small ones are shared out whole.
    for group in (group for group in groups if len(group) > ROWS_A_TASK):
        moves |= _moves(draft, group, workers.forking(len(group) >= FEWEST_ROWS_FORKED))
    small = [group for group in groups if len(group) <= ROWS_A_TASK]
    workers = workers.forking(sum(map(len, small)) >= FEWEST_ROWS_FORKED)
    for some in workers.run(lambda group: _moves(draft, group, SERIAL), small):
        moves |= some
    draft.move(moves)
    return [draft.names[row] for row in sorted(moves)]
