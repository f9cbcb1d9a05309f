"""Gathering the posteriors of a few witnesses against many voters.

All pairs through all third sequences would cost the cube of the family's size. A fixed number of
witnesses, spread over the tree, makes the cost linear.
"""

from dataclasses import dataclass

import numpy as np

from pmsa.core.arrays import Array, offsets
from pmsa.core.options import Options
from pmsa.core.progress import tracked
from pmsa.core.tree import GuideTree
from pmsa.guide.gotoh import Similarity
from pmsa.kernels.consistency import Evidence
from pmsa.pairwise.choosing import first_path
from pmsa.pairwise.scoring import build_scoring
from pmsa.progressive.anchors import corridor_between
from pmsa.progressive.defaults import default_scores
from pmsa.progressive.family import Family
from pmsa.progressive.pair_model import PairModel
from pmsa.progressive.posteriors import Posteriors, from_entries, pair_posteriors
from pmsa.progressive.profile import leaf_profile
from pmsa.progressive.sum_of_pairs import sum_of_pairs_lattice
from pmsa.progressive.windows import LARGEST_WHOLE, windowed_posteriors


def spread_over_tree(order: Array, weights: Array, count: int) -> Array:
    """`count` of the leaves `order`, evenly spaced by weight, so that every large clade has one."""
    if len(order) <= count:
        return order
    chances = weights[order].astype(float)
    certain = np.zeros(len(order), bool)
    while True:
        chances[~certain] *= (count - certain.sum()) / chances[~certain].sum()
        if chances.max() <= 1:
            return order[np.unique(np.searchsorted(np.cumsum(chances), np.arange(count) + 0.5))]
        certain |= chances >= 1
        chances[certain] = 1


@dataclass(frozen=True, eq=False)
class Jury:
    """Who gives evidence. Witnesses are numbered by their place among the voters."""

    voters: Array  # members of the family
    witnesses: Array
    trust: Array  # (witnesses,): how much of the family each stands for


def select_jury(
    family: Family, tree: GuideTree, weights: Array, voters: int, witnesses: int
) -> Jury:
    shares = np.bincount(family.twins, weights)
    order = np.array([leaf for leaf in tree.leaf_order() if family.twins[leaf] == leaf])
    chosen = spread_over_tree(order, shares, voters)
    shares = np.maximum(shares[chosen], shares.sum() / voters if len(chosen) < len(order) else 0)
    # Outliers are the hardest to place, so squaring the weights makes them witnesses first.
    keenness = shares**2
    places = spread_over_tree(np.arange(len(chosen)), keenness, witnesses)
    chances = np.minimum(witnesses * keenness[places] / keenness.sum(), 1)
    trust = np.sqrt(shares[places] / chances) if len(places) < len(chosen) else np.sqrt(shares)
    return Jury(chosen, places, trust / trust.sum())


class PairSource:
    """Posteriors between members of a family."""

    def __init__(self, family: Family, model: PairModel, members: Array) -> None:
        self._encoded, self._model = family.encoded, model
        # The model was fitted to similarities under the default scores, whatever the user's are.
        self.scoring = build_scoring(
            Options(), default_scores(family.encoded.is_protein), family.encoded
        )
        index = family.encoded.plain_index()
        self._described = {
            member: model.describe(index[family.encoded[member]]) for member in members.tolist()
        }

    def __call__(self, first: int, second: int, similarity: float) -> Posteriors:
        a, b, rates = self._described[first], self._described[second], self._model.rates(similarity)
        if first == second:
            steps = np.arange(len(a.features) + 1, dtype=np.int32)
            return Posteriors(steps, steps[:-1], np.ones(len(a.features), np.float32))
        if len(a.features) * len(b.features) <= LARGEST_WHOLE:
            return pair_posteriors(a, b, rates)
        return windowed_posteriors(a, b, rates, self._best_path(first, second))

    def _best_path(self, first: int, second: int) -> Array:
        ones = np.ones(len(self._encoded), np.int64)
        a, b = (leaf_profile(member, self._encoded, ones) for member in (first, second))
        return first_path(
            sum_of_pairs_lattice(a, b, self.scoring, corridor_between(a, b, self._encoded))[0]
        )


def _pack(table: list[list[Posteriors]]) -> Evidence:
    pairs = [pair for row in table for pair in row]
    entries = offsets([len(pair.values) for pair in pairs])
    return Evidence(
        offsets([len(pair.starts) for pair in pairs])[:-1].reshape(len(table), -1),
        np.concatenate([pair.starts + entry for pair, entry in zip(pairs, entries, strict=False)]),
        np.concatenate([pair.columns for pair in pairs]),
        np.concatenate([pair.values for pair in pairs]),
        np.array([len(row[0].starts) - 1 for row in table]),
    )


def gather_evidence(
    family: Family, jury: Jury, model: PairModel, similarities: Array | None = None
) -> Evidence:
    """`similarities`, between all members, saves computing those of the jury again."""
    source, workers = PairSource(family, model, jury.voters), family.options.workers
    voters, witnesses = jury.voters.tolist(), jury.witnesses.tolist()
    if similarities is None:
        known = Similarity(family.encoded, source.scoring)(jury.voters[jury.witnesses], jury.voters)
    else:
        known = similarities[np.ix_(jury.voters, jury.voters[jury.witnesses])]
    rank = {place: z for z, place in enumerate(witnesses)}

    def testify(z: int) -> dict[int, Posteriors]:
        # A pair of witnesses is computed by the earlier one.
        places = (x for x in range(len(voters)) if rank.get(x, z) >= z)
        return {x: source(voters[witnesses[z]], voters[x], known[x, z]) for x in places}

    found = list(tracked(workers.map(testify, range(len(witnesses))), len(witnesses), "posteriors"))
    for z, place in enumerate(witnesses):
        for earlier in range(z):
            mirror = found[earlier][place]
            height = len(found[z][place].values)
            found[z][witnesses[earlier]] = from_entries(
                mirror.columns, mirror.rows, mirror.values, height
            )
    return _pack([[row[x] for x in range(len(voters))] for row in found])
