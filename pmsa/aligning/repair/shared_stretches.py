"""Pairing the stretches that two close rows share, where the merges have left them apart.

A merge sees two ancestors, and may rightly prefer a path that is wrong for two of their rows. So
each row is aligned alone with its closest relatives. Where that scores clearly better, the rows are
split into those that side with one and those that side with the other, and the two sides are merged
again along the pair's own path.
"""

from typing import NamedTuple

import numpy as np

from pmsa.aligning.repair.neighbourhood import Neighbourhood
from pmsa.aligning.repair.windows import merged_through
from pmsa.core.arrays import Array
from pmsa.core.errors import quoted
from pmsa.core.tuning import tuning
from pmsa.core.workers import stop_if_abandoned
from pmsa.model.likelihood.column_likelihoods import ABSENT
from pmsa.pairwise.best_pairing import UNPAIRED, PairScores
from pmsa.pairwise.detours import detours, pairing_alone, pairing_in


class Detour(NamedTuple):
    """A stretch in which two rows alone would leave the pairing that they have in a grid."""

    start: int  # its first column
    end: int
    cells: Array  # for each of its pairs, the columns in which the two residues now lie
    residues: range  # of the first row


def detours_of(grid: Array, a: int, b: int, scores: PairScores) -> list[Detour]:
    """From right to left, so that taking one leaves the columns of the next as they are."""
    columns_a, columns_b = (np.flatnonzero(grid[:, row] != ABSENT) for row in (a, b))
    ours, theirs = grid[columns_a, a], grid[columns_b, b]
    now = pairing_in(columns_a, columns_b)
    alone = pairing_alone(ours, theirs, now, scores, tuning().pair_gain)
    found = []
    boxes = detours(ours, theirs, now, alone, scores, tuning().pair_gain, tuning().least_shared)
    for top, bottom, *_ in boxes.tolist():
        paired = top + np.flatnonzero(alone[top:bottom] != UNPAIRED)
        cells = np.column_stack([columns_a[paired], columns_b[alone[paired]]])
        # An overhang is free, so it would pay to push an end aside only to be rid of a gap.
        starts_flush = top == 0 and now[0] == 0
        ends_flush = bottom == len(ours) and now[-1] == len(theirs) - 1
        earned = scores.table[ours[paired], theirs[alone[paired]]].sum()
        if (starts_flush or ends_flush) and earned < 2 * tuning().pair_gain:
            continue
        # It runs between two pairs that stay. At an end of the rows, it holds only new pairs.
        if len(cells):
            start = columns_a[top - 1] + 1 if top else cells.min()
            end = columns_a[bottom] if bottom < len(ours) else cells.max() + 1
            found.append(Detour(int(start), int(end), cells, range(top, bottom)))
    return found[::-1]


def _ways_to_split(window: Array, a: int, b: int, is_guest: Array) -> list[Array]:
    """Each way marks the rows that go with `a`, while the others go with `b`.

    A row goes with the one that it is more like here; or one of the two moves with only its copies.
    """
    same_as_a, same_as_b = window == window[:, [a]], window == window[:, [b]]
    lean = ((window != ABSENT) * (same_as_a.astype(int) - same_as_b)).sum(axis=0)
    ways = np.array([lean > 0, lean >= 0, same_as_a.all(axis=0), ~same_as_b.all(axis=0)])
    ways[:, a], ways[:, b] = True, False
    ways = np.vstack([ways | is_guest, ways & ~is_guest])  # guests stay together, on either side
    return list({way.tobytes(): way for way in ways if way[a] and not way[b]}.values())


def _take_detour(near: Neighbourhood, trust: float, detour: Detour, ways: list[Array]) -> bool:
    """Merge the sides of two rows again along their detour, if the judge agrees."""
    (start, end, cells, _), grid, judge = detour, near.grid, near.judge
    now = grid[start:end]
    beyond = near.beyond(start, end)
    by_pairs_now = judge.by_pairs(now, beyond)
    proposals = []
    for way in ways:
        proposal = merged_through(now, way, cells - start, near.scores)
        if judge.by_pairs(proposal, beyond) > by_pairs_now:  # most break more than they mend
            proposals.append(proposal)
    if not proposals:
        return False
    gains = judge.gains(now, proposals, beyond)
    if trust * gains.max() < tuning().clear_gain:
        return False
    near.put(start, end, proposals[gains.argmax()])
    return True


def pair_shared_stretches(near: Neighbourhood, sides: Array | None = None) -> list[str]:
    """Repair the neighbourhood's grid, and say what has changed.

    `sides` marks the rows of one of two alignments, if each of those must stay as it is.
    """
    changes = []
    for a, b in near.relatives.tolist():
        stop_if_abandoned()
        if sides is not None and sides[a] == sides[b]:
            continue
        for detour in detours_of(near.grid, a, b, near.scores):
            if sides is None:
                ways = _ways_to_split(near.grid[detour.start : detour.end], a, b, near.is_guest)
            else:
                ways = [sides == sides[a]]
            if _take_detour(near, near.trust[a, b], detour, ways):
                where = f"{detour.residues.start + 1}-{detour.residues.stop}"
                names = quoted(near.name(a)), quoted(near.name(b))
                changes.append(f"realigned residues {where} of {names[0]} with {names[1]}")
    return changes
