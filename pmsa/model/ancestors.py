"""Profiles as ancestors: Felsenstein's likelihoods, carried up the branches of the guide tree."""

import copy
import math
from typing import NamedTuple, Self

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.letters import Encoded
from pmsa.core.trees import NO_NODE, GuideTree, parents_of
from pmsa.model.consistency.representatives import Side
from pmsa.model.family_model import FamilyModel
from pmsa.model.felsenstein import INDELS, PROPENSITY, WEIGHT, join_ancestors
from pmsa.model.fitted_weights import MergeWeights

MOST_KEPT = 200_000  # the most residues whose features are held at once


class Ancestor(NamedTuple):
    """What a profile's sequences tell about their common ancestor.

    Depths and branch lengths are in substitutions per site.
    """

    likelihoods: Array  # (columns, states): conditional likelihoods; see `felsenstein`
    present: Array  # (columns,): the probability that the ancestor had a residue there
    sums: Array  # (columns, fields): those of `Ancestry.lone_row`, added up over the sequences
    depth: float  # the mean distance down to its sequences, with both children counting equally
    branch: float  # the length of the branch up to its next merge
    node: int = NO_NODE  # its node in the guide tree, if it corresponds to one
    representatives: Side | None = None  # the sequences whose posteriors stand for the profile

    def at(self, columns: Array) -> "Ancestor":
        """The ancestor cut to these columns. Representatives cannot be cut, so they are dropped."""
        likelihoods, present, sums = (values.take(columns, axis=0) for values in self[:3])
        return self._replace(
            likelihoods=likelihoods, present=present, sums=sums, representatives=None
        )


class Ancestry:
    """Computes one family's ancestors on a tree with branch lengths in substitutions per site."""

    def __init__(
        self, encoded: Encoded, weights: Array, model: FamilyModel, tree: GuideTree, has_votes: bool
    ) -> None:
        """`has_votes` says whether merges have consistency scores, which changes the weights."""
        self.encoded = encoded
        self.model = model
        self.sites = model.sites
        self.has_votes = has_votes
        self.tree = tree
        self.parents = parents_of(tree)
        self.branches = tree.lengths.tolist()
        self._row_weights = weights
        is_known = encoded.plain_index() < encoded.plain_letters  # not N or X
        self.known_letters = np.flatnonzero(is_known)
        self._letters = self.sites.likelihoods(encoded.letters)
        self._kept: dict[int, Ancestor] = {}
        self._last: tuple[object, Ancestor | None] = None, None

    def on_tree(self, tree: GuideTree) -> Self:
        other = copy.copy(self)
        other.tree = tree
        other.parents = parents_of(tree)
        other.branches = tree.lengths.tolist()
        return other

    def lone_row(self, codes: Array, weight: int = 1) -> Ancestor:
        """The ancestor of one sequence, which need not be on the tree.

        Its `sums` hold for each residue its features, no indel yet, the gap propensity after it,
        and 1. All are multiplied by the sequence's weight, so that adding up a column gives
        weighted sums and their total weight. They are padded to a multiple of 8 for vector
        instructions.
        """
        plain = self.encoded.plain(codes)
        features, propensity, _ = self.model.profile_evidence.describe(plain)
        count = features.shape[1]
        fields = math.ceil((count + len((INDELS, PROPENSITY, WEIGHT))) / 8) * 8
        sums = np.zeros((len(codes), fields), np.float32)
        sums[:, :count] = features
        sums[:, PROPENSITY] = propensity[1:]
        sums[:, WEIGHT] = 1
        sums[:, count - 1] = plain < self.encoded.plain_letters
        sums *= np.float32(weight)
        columns = self._letters.take(codes, axis=0), np.ones(len(codes), np.float32), sums
        return Ancestor(*columns, depth=0.0, branch=0.0)

    def leaf(self, member: int) -> Ancestor:
        row = self._kept.get(member)
        if row is None:
            codes, weight = self.encoded[member], self._row_weights[member]
            # Copies of a row come one after another, and mostly have one weight.
            key, row = self._last
            if row is None or key != (codes.tobytes(), weight):
                row = self.lone_row(codes, weight)
                self._last = (codes.tobytes(), weight), row
            if len(self.encoded.codes) <= MOST_KEPT:
                self._kept[member] = row
        return row._replace(branch=self.branches[member], node=member)

    def _weights(self, side: Ancestor) -> MergeWeights:
        return self.model.merging(2 * (side.depth + side.branch), self.has_votes)

    def time(self, side: Ancestor) -> float:
        """The branch length to use above an ancestor when its columns are scored.

        It is the tree's length, scaled, plus a constant and a fraction of the ancestor's depth.
        Those two allow for errors in the tree and in the alignment below.
        """
        model = self._weights(side)
        return (
            model.time_floor / 2 + model.time_scale * side.branch + model.depth_share * side.depth
        )

    def _join_input(self, side: Ancestor) -> tuple:
        """One child as `join_ancestors` takes it, with its branch's probabilities of change.

        Above an inner node, only the fraction `lasting_share` of the allowance for errors (see
        `time`) is used. Added in full at every node of a ladder-like tree, it would erase the
        signal of the sequences that joined first.
        """
        model = self._weights(side)
        own = model.time_scale * side.branch
        time = own + (self.time(side) - own) * (model.lasting_share if side.depth else 1)
        indel_chance = min(model.turnover * time, 0.4)  # at 0.5, the child would tell nothing
        return side.likelihoods, side.present, side.sums, self.sites.backwards(time), indel_chance

    def _parent_fields(self, a: Ancestor, b: Ancestor) -> tuple[float, float, int]:
        """The parent's `depth`, `branch` and `node`."""
        depth = (a.depth + a.branch + b.depth + b.branch) / 2
        if min(a.node, b.node) == NO_NODE or self.parents[a.node] != self.parents[b.node]:
            return depth, 0.0, NO_NODE
        parent = self.parents[a.node]
        return depth, self.branches[parent], parent

    def join(self, a: Ancestor, b: Ancestor, moves: Array) -> Ancestor:
        """The parent of two ancestors whose columns are aligned by the path `moves`."""
        ours, theirs = self._join_input(a), self._join_input(b)
        likelihoods, present, sums = join_ancestors(ours, theirs, moves, self.sites.prior)
        return Ancestor(likelihoods, present, sums, *self._parent_fields(a, b))

    def join_duplicates(self, a: Ancestor, b: Ancestor) -> Ancestor:
        """The parent of copies of one sequence. A copy adds weight, but no new evidence."""
        return Ancestor(a.likelihoods, a.present, a.sums + b.sums, *self._parent_fields(a, b))
