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
    CELLS_A_SHRED,
    CLOSE_TEMPLATE,
    IDENTICAL_WORD,
    MOST_FOR_INDEL_SITES,
    MOST_FOR_SHREDS,
    REPEAT_REACH,
    ROWS_FOR_SHREDS,
    SAME_SITE,
    SHREDS,
)
from pmsa.core.arrays import Array
from pmsa.core.letters import Encoded
from pmsa.core.tree import GuideTree, restrict
from pmsa.kernels.likelihood import Phylogeny
from pmsa.kernels.shreds import join_shreds
from pmsa.kernels.sites import count_letters, mark_regions, share_words
from pmsa.kernels.templates import follow_templates, share_indels
from pmsa.model.family import FamilyModel
from pmsa.model.likelihood import columns_in, grid_of, phylogeny_of
from pmsa.progressive.family import Family
from pmsa.progressive.profile import Profile, Rows


def _counts(encoded: Encoded, columns: Array) -> Array:
    """The number of each letter in each column."""
    counts = np.zeros((columns.max() + 1, len(encoded.letters)), np.int64)
    count_letters(encoded.codes, columns, counts)
    return counts


def _sites(columns: Array, starts: Array, filled: Array, reach: int) -> Array:
    """The first and last column of each region with gaps. Overlapping regions are merged.

    `filled` counts each column's residues. No region is widened into the alignment's ragged ends.
    """
    core = tuple(np.flatnonzero(filled == filled.max())[[0, -1]])
    mark_regions(
        columns, starts, core, SAME_SITE, reach, edges := np.zeros(len(filled) + 1, np.int64)
    )
    is_inside = np.r_[False, np.cumsum(edges) > 0]
    return np.flatnonzero(np.diff(is_inside)).reshape(-1, 2) - [0, 1]


def _share_words(encoded: Encoded, columns: Array) -> None:
    is_known, k = encoded.plain_index() < encoded.plain_letters, IDENTICAL_WORD[encoded.is_protein]
    share_words(encoded.codes, columns, encoded.starts, _counts(encoded, columns), is_known, k)


def _drop_empty_columns(rows: list[Array], is_filled: Array) -> None:
    if not is_filled.all():
        renumbered = np.cumsum(is_filled, dtype=np.int32) - 1
        for row in rows:
            row[:] = renumbered.take(row)


def _cells_a_shred(rows: int) -> int:
    return int(CELLS_A_SHRED * min(ROWS_FOR_SHREDS / rows, 1) ** 1.5)


def mend_shreds(grid: Array, spans: Array, phylogeny: Phylogeny) -> None:
    join_shreds(grid, spans, phylogeny, (*SHREDS, _cells_a_shred(len(spans))))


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
    del placement
    # The cost of a gap in mismatches: ln P(gap) / ln P(mismatch). With d = CLOSE_TEMPLATE, P(gap) =
    # d * indel_rate, and a given wrong letter has P(mismatch) = d / (letters - 1).
    gap_cost = math.log(CLOSE_TEMPLATE * min(model.rates.indel_rate, 1))
    gap_cost /= math.log(CLOSE_TEMPLATE / (encoded.plain_letters - 1))
    # In a repeat, a gap may belong far from where it is, so wide regions are tried first. But those
    # may hold several indels of one sequence, which one deletion cannot explain, so narrow ones
    # follow.
    for reach in REPEAT_REACH, 0:
        counts = _counts(encoded, columns)
        sites = _sites(columns, starts, filled := counts.sum(axis=1), reach)
        commonest = counts.argmax(axis=1).astype(codes.dtype)
        ends = np.array([np.searchsorted(row, sites).clip(max=len(row) - 1) for row in rows])
        ends += starts[:-1, None, None]
        for site, (firsts, lasts) in zip(sites, ends.transpose(1, 2, 0), strict=True):
            stretches = np.column_stack([firsts, lasts - firsts + 1, np.arange(len(rows))])
            stretches = stretches[(columns[firsts] == site[0]) & (columns[lasts] == site[1])]
            stretches = stretches[np.argsort(-stretches[:, 1], kind="stable")]
            follow_templates(codes, columns, filled, stretches, gap_cost, CLOSE_TEMPLATE)
            share_indels(codes, columns, commonest, stretches)
        _drop_empty_columns(rows, _counts(encoded, columns).sum(axis=1) > 0)
    if len(members) > 1:
        _share_words(encoded, columns)
    if 1 < len(members) <= MOST_FOR_SHREDS:
        grid, spans = grid_of(encoded, dict(enumerate(rows)))
        phylogeny = phylogeny_of(restrict(tree, members), model.rates, model.sites, encoded.letters)
        mend_shreds(grid, spans, phylogeny)
        rows = columns_in(grid, starts)
    else:
        _drop_empty_columns(rows, np.bincount(columns) > 0)
    settled = dict(zip(members, rows, strict=True))
    return Rows.of({member: settled[first] for member, first in enumerate(family.duplicate_of)})
