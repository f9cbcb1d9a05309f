"""Correcting the placement of indels once the whole family is aligned.

Two sequences with different deletions at one site look alike, so the guide tree joins them first.
Their merge sees no complete sequence, and explains them by one gap and some false substitutions. In
the finished alignment, a longer sequence explains each by one deletion and nothing else.

So at every site with indels the sequences are taken from the longest to the shortest, and each is
realigned to the earlier one (its template) that explains it by the fewest changes. Templates may
come from any clade, so sequences that share an indel get it in the same columns.

Identical words are then given the same columns. Last, pieces that are left between long gaps join
their neighbours; see `kernels.shreds`.
"""

import math

import numpy as np

from pmsa.constants import (
    CLOSE_TEMPLATE,
    IDENTICAL_WORD,
    MOST_FOR_INDEL_SITES,
    REPEAT_REACH,
    SAME_SITE,
    SHREDS,
)
from pmsa.core.arrays import Array, offsets
from pmsa.core.letters import Encoded
from pmsa.core.tree import GuideTree, restrict
from pmsa.kernels.shreds import join_shreds
from pmsa.kernels.similarity import kmer_words
from pmsa.kernels.templates import follow_templates, share_indels
from pmsa.model.family import FamilyModel
from pmsa.model.likelihood import columns_in, grid_of, phylogeny_of
from pmsa.progressive.family import Family
from pmsa.progressive.profile import Profile, Rows


def _sites(columns: Array, starts: Array, filled: Array, reach: int) -> Array:
    """The first and last column of each region with gaps. Overlapping regions are merged.

    A region is a gap plus SAME_SITE columns on each side. It is widened by `reach` times the gap's
    length, but not into the ragged ends of the alignment. `filled` counts each column's residues.
    """
    is_gap = np.diff(columns) > 1
    is_gap[starts[1:-1] - 1] = False  # that is the step from one row to the next
    left, right = columns[:-1][is_gap], columns[1:][is_gap] + 1
    (first, last), wide = np.flatnonzero(filled == filled.max())[[0, -1]], reach * (right - left)
    left = np.minimum(left, np.maximum(left - wide, first + SAME_SITE)) - SAME_SITE
    right = np.maximum(right, np.minimum(right + wide, last - SAME_SITE)) + SAME_SITE
    width = len(filled)
    opened, closed = (np.bincount(x.clip(0, width), minlength=width + 1) for x in (left, right))
    is_inside = np.r_[False, np.cumsum(opened - closed) > 0]
    return np.flatnonzero(np.diff(is_inside)).reshape(-1, 2) - [0, 1]


def _share_words(encoded: Encoded, columns: Array) -> None:
    """Give all copies of a word that begin and end in the same columns the same columns between.

    They take those of the copy whose letters agree best with the rest of the family.
    """
    k, starts = IDENTICAL_WORD[encoded.is_protein], encoded.starts
    spans = columns[k - 1 :] - columns[: 1 - k]
    firsts = np.flatnonzero(spans >= k)  # a word with no gap has no choice
    firsts = firsts[firsts + k <= starts[np.searchsorted(starts, firsts, "right")]]
    words = kmer_words(encoded.plain_codes(), encoded.plain_letters, k)[firsts + k - 1]
    cells = columns * len(encoded.letters) + encoded.codes
    totals = offsets(np.bincount(cells)[cells])
    agreement = totals[firsts + k] - totals[firsts]
    order = np.lexsort([-agreement, spans[firsts], columns[firsts], words])
    firsts, words, agreement = firsts[order], words[order], agreement[order]
    is_best = np.diff([words, columns[firsts], spans[firsts]], prepend=-2).any(axis=0)
    best = np.flatnonzero(is_best)[np.cumsum(is_best) - 1]
    is_worse = (agreement < agreement[best]) & (words >= 0)
    for own, other in zip(firsts[is_worse].tolist(), firsts[best[is_worse]].tolist(), strict=True):
        if columns[own] == columns[other] and columns[own + k - 1] == columns[other + k - 1]:
            columns[own : own + k] = columns[other : other + k]


def with_indels_settled(
    family: Family, tree: GuideTree, profile: Profile, model: FamilyModel
) -> Rows:
    """The alignment with its indels corrected."""
    if family.shape[0].sum() > MOST_FOR_INDEL_SITES:
        return Rows(profile.rows(), profile.width)
    placement = profile.placement()
    members = [leaf for leaf in tree.leaf_order() if family.duplicate_of[leaf] == leaf]
    codes, starts = (encoded := family.encoded.take(members)).codes, encoded.starts
    columns = np.concatenate([placement[member] for member in members])
    rows = np.split(columns, starts[1:-1])  # views, so they follow changes to `columns`
    letters = len(encoded.letters)
    # The cost of a gap in mismatches: ln P(gap) / ln P(mismatch). With d = CLOSE_TEMPLATE, P(gap) =
    # d * indel_rate, and a given wrong letter has P(mismatch) = d / (letters - 1).
    gap_cost = math.log(CLOSE_TEMPLATE * min(model.rates.indel_rate, 1))
    gap_cost /= math.log(CLOSE_TEMPLATE / (encoded.plain_letters - 1))
    # In a repeat, a gap may belong far from where it is, so wide regions are tried first. But those
    # may hold several indels of one sequence, which one deletion cannot explain, so narrow ones
    # follow.
    for reach in REPEAT_REACH, 0:
        sites = _sites(columns, starts, filled := np.bincount(columns), reach)
        counts = np.bincount(columns * letters + codes, minlength=len(filled) * letters)
        commonest = counts.reshape(-1, letters).argmax(axis=1).astype(codes.dtype)
        ends = np.array([np.searchsorted(row, sites).clip(max=len(row) - 1) for row in rows])
        ends += starts[:-1, None, None]
        for site, (firsts, lasts) in zip(sites, ends.transpose(1, 2, 0), strict=True):
            stretches = np.column_stack([firsts, lasts - firsts + 1, np.arange(len(rows))])
            stretches = stretches[(columns[firsts] == site[0]) & (columns[lasts] == site[1])]
            stretches = stretches[np.argsort(-stretches[:, 1], kind="stable")]
            follow_templates(codes, columns, filled, stretches, gap_cost, CLOSE_TEMPLATE)
            share_indels(codes, columns, commonest, stretches)
        filled = np.bincount(columns)
        columns[:] = (np.cumsum(filled > 0, dtype=np.int32) - 1)[columns]  # drops emptied columns
    if len(members) > 1:
        _share_words(encoded, columns)
        grid, spans = grid_of(encoded, dict(enumerate(rows)))
        phylogeny = phylogeny_of(restrict(tree, members), model.rates, model.sites, encoded.letters)
        join_shreds(grid, spans, phylogeny, SHREDS)
        rows = columns_in(grid)
    settled = dict(zip(members, rows, strict=True))
    return Rows.of({member: settled[first] for member, first in enumerate(family.duplicate_of)})
