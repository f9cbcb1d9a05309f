"""Correcting the path of a new row, since people read its mutations off the result.

Each function takes the moves of the row against a profile, and gives others.
"""

import math

import numpy as np

from pmsa.core.arrays import Array, offsets
from pmsa.core.tuning import tuning
from pmsa.model.merge_scores import NAT, MergeScores
from pmsa.pairwise.best_pairing import UNPAIRED
from pmsa.pairwise.detours import detours, pairing_alone, pairing_in
from pmsa.pairwise.paths.lattice import LEFT, MATCH, UP
from pmsa.pairwise.paths.rescoring import cap_repeats, cells_along, corridor_along, inner_gaps
from pmsa.pairwise.scoring.local_scoring import pair_scores
from pmsa.progressive.profile import Profile
from pmsa.progressive.profile_counts import EXTRA_FIELDS


def slots_along(moves: Array) -> Array:
    """The slot of each residue of a new sequence, from its path against the alignment."""
    has_column = moves != UP
    return (2 * offsets(has_column)[1:] - has_column)[moves != LEFT]


def move_scores(merge: MergeScores, row: Profile, moves: Array) -> Array:
    """What each move scores, in nats. The whole cost of a gap lies on its first move."""
    scores = merge.lattice(corridor_along(moves)).rescore(moves) / NAT
    # A letter that only continues a run of one letter would match anyone's run.
    cap_repeats(scores, moves, _letters(row), tuning().homopolymer)
    return scores


def _letters(row: Profile) -> Array:
    return row.counts[:, :-EXTRA_FIELDS].argmax(axis=1)


def _totals(scores: Array) -> Array:
    """The score before each move, and after the last."""
    totals = np.zeros(len(scores) + 1)
    np.add.accumulate(scores, out=totals[1:])
    return totals


def fitting_part(moves: Array, scores: Array, end_open: float) -> tuple[int, int]:
    """The first and the end move of a path, without an end of it that does not fit.

    A merge is global, so where the alignment goes on beyond the row, an adapter or a poly-A tail is
    cheaper as a run of substitutions than as an insertion. Read mappers clip such an end too.
    It goes if it loses more than an end gap costs.
    """
    scores = scores.copy()
    for first, end in inner_gaps(moves).tolist():
        if scores[first] < -end_open:  # a gap of k has had k places to find a chance match in
            scores[first] -= math.log(end - first)
    first, last = np.flatnonzero(moves == MATCH)[[0, -1]].tolist()
    totals = _totals(scores[first : last + 1])
    end = int((totals - np.minimum.accumulate(totals)).argmax())
    start = end - int(totals[end::-1].argmin())
    is_head_foreign = totals[start] < -end_open
    is_tail_foreign = totals[end] - totals[-1] > end_open
    first_kept = first + start if is_head_foreign else first
    end_kept = first + end if is_tail_foreign else last + 1
    return first_kept, end_kept


def loose_tail(moves: Array) -> Array:
    """Other moves for the end of a path that does not fit: its letters, and then its columns.

    A few letters, such as a primer's mismatches, cannot show that they are foreign, so they take
    the next columns. So do letters that would fill those exactly: they have only changed fast.
    """
    letters, columns = int((moves != LEFT).sum()), int((moves != UP).sum())
    matches = (
        min(letters, columns) if letters < tuning().shortest_replaced or letters == columns else 0
    )
    counts = [matches, letters - matches, columns - matches]
    return np.repeat(np.array([MATCH, UP, LEFT], np.uint8), counts)


def stacked_stretches(
    moves: Array, scores: Array, is_usual: Array, any_length: bool
) -> list[list[int]]:
    """The first and the end move of each stretch that should have one gap at most.

    A stretch that changes so fast that its letters say nothing scores 0 if it is simply stacked. So
    an insertion and a deletion that, with all between them, score less are no more than that. If
    they are equally long this is by far the likelier, and otherwise it is believed on request. A
    stretch with a column that is not usual, as that of a rare insertion, is left as it is.
    """
    rows, columns = cells_along(moves)
    totals = _totals(scores)
    unusual = offsets(~is_usual)[columns]
    net = columns - rows
    found: list[list[int]] = []
    for first, end in inner_gaps(moves).tolist():
        if unusual[end] > unusual[first]:
            continue
        start = first
        for earlier, _ in reversed(found):
            if totals[end] >= totals[earlier] or unusual[end] > unusual[earlier]:
                break
            cancels = (net[end] - net[start]) * (net[start] - net[earlier]) < 0
            if net[end] == net[earlier] or (any_length and cancels):
                start = earlier
        found = [one for one in found if one[0] < start]
        if any_length or net[end] == net[start] or (moves[first:end] == moves[first]).all():
            found.append([start, end])
    return found


def with_single_gaps(
    moves: Array, stretches: list[list[int]], row: Profile, whole: Profile, phases: Array
) -> Array:
    """The path with just one gap in each stretch, where most letters then agree.

    `phases` has each column's position in its codon, or 0 where there is none. A gap of whole
    codons lies between two codons, even if it has to move by a base or two for that.
    """
    rows, columns = cells_along(moves)
    letters = _letters(row)
    pieces = []
    done = 0
    for first, end in stretches:
        net = (columns[end] - columns[first]) - (rows[end] - rows[first])
        is_codons = net % 3 == 0 and phases[columns[first]] + phases[columns[end]] > 0
        if (
            is_codons
            and first - 2 > done
            and not (moves[first - 2 : first].any() or moves[end : end + 3].any())
            and end + 3 <= len(moves)
        ):
            first, end = first - 2, end + 2
        elif (moves[first:end] == moves[first]).all():
            continue
        ours = letters[rows[first] : rows[end]]
        theirs = np.arange(columns[first], columns[end])
        size = min(len(ours), len(theirs))
        left = whole.counts[theirs[:size], ours[:size]]
        right = whole.counts[theirs[len(theirs) - size :], ours[len(ours) - size :]]
        agreement = offsets(left - right) / whole.weight
        if is_codons:
            is_inside_codon = phases[columns[first] : columns[first] + size + 1] > 0
            agreement[is_inside_codon] -= size  # more than any letters could make up for
        cut = int(agreement.argmax())
        pieces += [
            moves[done:first],
            np.repeat(
                np.array([MATCH, LEFT if net > 0 else UP, MATCH], np.uint8),
                [cut, abs(net), size - cut],
            ),
        ]
        done = end
    return np.concatenate([*pieces, moves[done:]])


def with_shared_stretches(
    slots: Array, ours: Array, theirs: Array, their_slots: Array, is_protein: bool
) -> Array:
    """A row's slots, with long insertions aligned if it plainly shares them with the consensus.

    The merge scores a row at its mean distance, at which a gene that changes fast looks foreign.
    This is the check of `shared_stretches`. Both rows are given as plain codes.
    """
    shortest = tuning().surely_apart * tuning().shared_word[is_protein]  # or it may match by chance
    if np.count_nonzero(slots & 1) > len(slots) - shortest:
        return slots
    slots, their_slots = slots.astype(np.int64), their_slots.astype(np.int64)
    scores = pair_scores(is_protein)
    now = pairing_in(slots, their_slots)
    alone = pairing_alone(ours, theirs, now, scores, tuning().pair_gain)
    for top, bottom, *_ in detours(
        ours, theirs, now, alone, scores, tuning().pair_gain, tuning().pair_gain
    ).tolist():
        is_paired = alone[top:bottom] != UNPAIRED
        if is_paired.sum() - np.count_nonzero(slots[top:bottom] & 1) >= shortest:
            # A residue with no partner is inserted after the one before it.
            matched = np.where(is_paired, their_slots[alone[top:bottom]], -1)
            last = np.maximum.accumulate(np.r_[slots[top - 1] if top else -1, matched])[1:]
            slots[top:bottom] = last + ~is_paired
    return slots.astype(np.int32)
