"""Realigning the sites where the draft implies several indels, which fewer might explain.

A merge places its gaps before it has seen the rest of the family. Now that all rows are there, each
such site is realigned across the branches of the tree, by the moves of the likelihood search.
"""

import numpy as np

from pmsa.aligning.repair.neighbourhood import Neighbourhood
from pmsa.core.arrays import Array, offsets, runs_of
from pmsa.core.errors import quoted
from pmsa.core.tuning import tuning
from pmsa.core.workers import stop_if_abandoned
from pmsa.model.likelihood.branch_weights import Tour
from pmsa.model.likelihood.chain import climbing, tour_of, windows_between_full_columns
from pmsa.model.likelihood.column_likelihoods import ABSENT, OBSERVED, indel_terms
from pmsa.model.likelihood.realigning import realign_window


def _sites(near: Neighbourhood, dice: np.random.Generator) -> list[tuple[int, int]]:
    """The first and the end column of each window around gaps. A wide one is cut into several."""
    spans, width = near.spans(), len(near.grid)
    begun = np.cumsum(np.bincount(spans[:, 0], minlength=width))
    ended = np.cumsum(np.bincount(spans[:, 1] + 1, minlength=width))[:width]
    sizes = np.count_nonzero(near.grid != ABSENT, axis=1)
    has_inner_gap = sizes < begun - ended
    margin = tuning().site_margin
    is_near_gap = np.convolve(has_inner_gap, np.ones(2 * margin + 1))[margin:-margin] > 0
    sites = []
    for start, end in runs_of(is_near_gap).tolist():
        if end - start <= tuning().site_width:
            sites.append((start, end))
        else:
            parts = windows_between_full_columns(sizes[start:end], tuning().site_width, dice)
            sites += [(start + first, start + last) for first, last in parts]
    return sites


def _tour_of_doubts(tour: Tour, window: Array, is_guest: Array) -> Tour:
    """The tour without the branches inside a clade whose gaps agree, or that would part guests."""
    has_gap = window == ABSENT
    changes = offsets((has_gap[:, 1:] != has_gap[:, :-1]).any(axis=0))  # from each row to the next
    firsts, ends = tour.ranges.T
    is_mixed = changes[ends - 1] > changes[firsts]
    guests_before = offsets(is_guest)
    guests = guests_before[ends] - guests_before[firsts]
    parts_guests = (guests > 0) & (guests < guests_before[-1])
    return tour._replace(chances=(is_mixed[tour.parents] & ~parts_guests).astype(float))


def _count_distinct_rows(window: Array) -> int:
    return len({row.tobytes() for row in window.T})


def _realigned(
    near: Neighbourhood, tour: Tour, window: Array, beyond: Array, least_gain: float, seed: int
) -> Array:
    """The window after a tour of the tree, or as it was if the judge sees no clear gain."""
    judge = near.judge
    tour = _tour_of_doubts(tour, window, near.is_guest)
    proposal = realign_window(window, beyond, judge.phylogeny, tour, climbing(least_gain), seed)
    # The tree may take two equal insertions for two events, but a reader would see an error.
    is_torn = _count_distinct_rows(proposal) > _count_distinct_rows(window)
    if is_torn or np.array_equal(proposal, window):
        return window
    return proposal if judge.gains(window, [proposal], beyond)[0] > least_gain else window


def realign_crowded_sites(near: Neighbourhood, trust: float, seed: int) -> list[str]:
    """Repair the neighbourhood's grid, and say what has changed."""
    sites = _sites(near, np.random.default_rng(seed))
    if not sites:
        return []
    indels = indel_terms(near.grid, near.spans(), near.judge.phylogeny)[:, OBSERVED]
    tour = tour_of(near.tree, tuning().site_width)
    changes = []
    for start, end in reversed(sites):
        if trust * indels[start:end].sum() < 1:  # an indel that is saved gains about `clear_gain`
            continue
        stop_if_abandoned()
        window = near.grid[start:end]
        beyond = near.beyond(start, end)
        better = _realigned(near, tour, window, beyond, tuning().clear_gain / trust, seed + start)
        if better is not window:
            row = int((window != ABSENT).sum(axis=0).argmax())
            residue = np.count_nonzero(near.grid[:start, row] != ABSENT) + 1
            changes.append(f"moved indels after residue {residue} of {quoted(near.name(row))}")
            near.put(start, end, better)
    return changes
