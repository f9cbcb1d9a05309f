"""A few dozen related rows of a draft, which are checked together as a small family.

Their number is bounded, so the check of a family takes time in proportion to its size. In a family
of several neighbourhoods, each also holds *guests*: its rows' relatives from elsewhere, and some
rows from all over the family. They stand for the rest, so they must stay aligned as they are.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pmsa.aligning.repair.draft import Draft, places_of
from pmsa.aligning.repair.judge import Judge, scores_in, trust_in_letters
from pmsa.core.arrays import Array, offsets
from pmsa.core.lazy import lazy
from pmsa.core.letters import AMINO_ACIDS, BASES
from pmsa.core.trees import GuideTree, restrict
from pmsa.core.tuning import tuning
from pmsa.model.family_model import FamilyModel
from pmsa.model.likelihood.alignment_likelihood import columns_in, phylogeny_of
from pmsa.model.likelihood.column_likelihoods import spans_in
from pmsa.pairwise.words import chain_anchors, kmer_words, mark_words, shared_bits
from pmsa.progressive.guide.corrected_distances import corrected_distances, count_identical
from pmsa.progressive.guide.tree_builders import neighbor_joining, spanning_tree

WORDS_A_RESIDUE = 64  # so many words are possible for each that a row has, and so few are chance


class Members(NamedTuple):
    own: Array
    guests: Array
    relatives: Array  # the guide's pairs that are checked here


def divide(count: int, relatives: Array) -> list[Members]:
    """Cut rows that are in a tree's order into equal runs.

    A pair of `relatives` is checked in the run of the row that has fewer, since one row may be the
    closest relative of thousands.
    """
    runs = np.array_split(np.arange(count), math.ceil(count / tuning().most_neighbours))
    degrees = np.bincount(relatives.ravel(), minlength=count)[relatives]
    owners = np.where(degrees[:, 0] <= degrees[:, 1], relatives[:, 0], relatives[:, 1])
    order = np.argsort(owners, kind="stable")
    cuts = np.searchsorted(owners[order], [run[0] for run in runs[1:]])
    spread = np.linspace(0, count - 1, tuning().spread_guests).astype(np.int64)
    return [
        Members(run, np.setdiff1d(np.union1d(spread, pairs), run), pairs)
        for run, pairs in zip(runs, np.split(relatives[order], cuts), strict=True)
    ]


def _completed(distances: Array, is_measured: Array) -> Array:
    """Rows that hardly overlap are as far apart as their shortest way through other rows."""
    if is_measured.all():
        return distances
    shortest = np.where(is_measured, distances, distances.max())
    for between in range(len(shortest)):
        shortest = np.minimum(shortest, shortest[:, between, None] + shortest[between])
    return np.where(is_measured, distances, shortest)


def _sharing_most_words(draft: Draft, rows: list[int]) -> Array:
    """The pairs that connect these rows by the most shared words, wherever the draft has those."""
    letters = draft.encoded.plain_letters
    possible = WORDS_A_RESIDUE * draft.encoded.lengths[rows].mean()
    k = round(math.log(possible, letters))
    bits = math.ceil(math.log2(possible))
    sketches = np.zeros((len(rows), (1 << min(bits, tuning().largest_sketch_bits)) // 64), np.int64)
    for row, sketch in zip(rows, sketches, strict=True):
        mark_words(kmer_words(draft.codes(row), letters, k), bits, sketch)
    everyone = np.arange(len(rows))
    return spanning_tree(-shared_bits(sketches, everyone, everyone))


class Neighbourhood:
    """`grid` has a line for each column, and its rows are in the order of their own `tree`."""

    def __init__(
        self, draft: Draft, members: Members, model: FamilyModel, trusted_distance: float
    ) -> None:
        self._draft, self._model, self.is_protein = draft, model, model.rates.is_protein
        self.scores = scores_in(model.rates)
        rows = np.union1d(members.own, members.guests)
        grid = draft.grid(rows.tolist())
        identical, overlap = count_identical(grid.T, np.arange(draft.encoded.plain_letters))
        distances = corrected_distances(identical, overlap, self.is_protein)
        known = overlap.diagonal()
        half_of_shorter = np.minimum.outer(known, known) / 2
        is_measured = overlap >= np.minimum(half_of_shorter, tuning().least_overlap)
        tree = neighbor_joining(_completed(distances, is_measured))
        order = tree.leaf_order()
        self.tree: GuideTree = restrict(tree, order)
        self.rows: list[int] = rows[order].tolist()
        self.is_guest = np.isin(self.rows, members.guests)
        self.grid = self._as_drafted = np.ascontiguousarray(grid[:, order])
        # Rows that the draft has left apart may yet be close, so they get the benefit of the doubt.
        trust = np.where(is_measured, trust_in_letters(distances, trusted_distance), 0.5)
        self.trust = trust[np.ix_(order, order)]

        # Both kinds of pair were found with no alignment, so they can show what the draft missed.
        by_guide = np.argsort(order)[np.searchsorted(rows, members.relatives)]
        pairs = np.vstack([by_guide, _sharing_most_words(draft, self.rows)])
        pairs = np.unique(np.sort(pairs, axis=1), axis=0)
        is_close = self.trust[tuple(pairs.T)] >= 0.5
        self.relatives = pairs[is_close & ~self.is_guest[pairs].all(axis=1)]

    @lazy
    def judge(self) -> Judge:
        rates = replace(self._model.rates, time_scale=1.0)  # the tree is in substitutions already
        letters = AMINO_ACIDS + "X" if self.is_protein else BASES + "N"
        phylogeny = phylogeny_of(self.tree, rates, rates.sites, letters)
        return Judge(phylogeny, self.relatives, self.scores, self._model.is_compact)

    def name(self, row: int) -> str:
        return self._draft.names[self.rows[row]]

    def spans(self) -> Array:
        """Each row's first and last column."""
        return spans_in(self.grid, np.zeros((len(self.rows), 2), bool))

    def beyond(self, start: int, end: int) -> Array:
        """Whether each row has residues before these columns, and after them."""
        spans = self.spans()
        return np.column_stack([spans[:, 0] < start, spans[:, 1] >= end])

    def put(self, start: int, end: int, window: Array) -> None:
        self.grid = np.concatenate([self.grid[:start], window, self.grid[end:]])

    def moves(self) -> dict[int, Array]:
        """The new places in the draft of the rows that have moved."""
        if self.grid is self._as_drafted:
            return {}
        drafted = [self._draft.columns[row] for row in self.rows]
        lines = columns_in(self.grid, offsets([len(own) for own in drafted]))
        inherited = np.full(len(self.grid), -1)
        for row in np.flatnonzero(self.is_guest).tolist():
            inherited[lines[row]] = drafted[row]
        _inherit_columns(inherited, np.concatenate(lines), np.concatenate(drafted))
        places = _places(inherited)
        return {
            row: places[own]
            for row, own, old in zip(self.rows, lines, drafted, strict=True)
            if not np.array_equal(places[own], places_of(old))
        }


def _inherit_columns(inherited: Array, lines: Array, columns: Array) -> None:
    """Give each line of a grid that has no column yet the one from which it took most residues.

    `lines` and `columns` say where each residue is, and where it was. A column has one heir at
    most, which lies between the same guests' columns as it does.
    """
    width = int(columns.max()) + 1
    lowest = np.maximum.accumulate(inherited)
    highest = np.minimum.accumulate(np.where(inherited < 0, width, inherited)[::-1])[::-1]
    is_free = (lowest[lines] < columns) & (columns < highest[lines])
    keys = lines[is_free].astype(np.int64) * width + columns[is_free]
    pairs, residues = np.unique(keys, return_counts=True)
    heirs, sources = np.divmod(pairs[np.argsort(-residues, kind="stable")], width)
    # The strongest claims come first, so keep the first of each line, and then of each column.
    best = np.sort(np.unique(heirs, return_index=True)[1])
    best = best[np.unique(sources[best], return_index=True)[1]]
    inherited[heirs[best]] = sources[best]


def _places(inherited: Array) -> Array:
    """Each line's place in the draft: its column if that is in order, and else a new one."""
    in_order = chain_anchors(inherited, np.arange(inherited.max() + 1))
    heirs, sources = np.r_[-1, in_order[:, 0]], np.r_[-1, in_order[:, 1]]
    lines = np.arange(len(inherited))
    before = np.searchsorted(heirs, lines, "right") - 1
    return places_of(sources[before]) + lines - heirs[before]
