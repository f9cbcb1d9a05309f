"""The likelihood of an alignment: the one thing that the fast and accurate modes approximate.

    ln P(rows | columns, tree, rates) = substitutions + indels

Substitutions. Each column evolves down the tree at one of four speeds, and its gaps are missing
data (Felsenstein, 1981). A residue that is left alone in its column pays for its letter in full.

Indels. An indel of k residues on a branch of length t has the probability
speed * indel_rate * t / 2 * P(k), and a site that has none exp(-speed * indel_rate * t). Here too a
column has one of four speeds. `column_likelihoods.indel_terms` says which indels an alignment
implies.

Neighbouring columns tend to share their speeds, so both kinds of change crowd into stretches. The
speeds are summed out by a hidden Markov model along the columns. The time is linear in the
alignment's size. scripts/default_mode.py is a plain twin.
"""

import math
from typing import Any

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.lazy import lazy
from pmsa.core.letters import Encoded
from pmsa.core.machine import require_memory
from pmsa.core.sequences import Placement
from pmsa.core.trees import GuideTree
from pmsa.core.tuning import tuning
from pmsa.model.family_model import FamilyRates, site_speeds
from pmsa.model.likelihood.column_likelihoods import (
    ABSENT,
    Phylogeny,
    along_columns,
    indel_likelihoods,
    letter_terms,
    read_columns,
)
from pmsa.pairwise.scoring.substitution import TIME_STEPS, SiteModel, time_step
from pmsa.progressive.profile import placement_width


def grid_of(encoded: Encoded, placement: Placement) -> tuple[Array, Array]:
    """The letter codes with a row for each column, and each member's first and last column.

    A member that is not placed spans no column.
    """
    shape = placement_width(placement), len(encoded.lengths)
    require_memory(math.prod(shape), "the likelihood")
    grid = np.full(shape, ABSENT, np.uint8)
    spans = np.full((shape[1], 2), -1, np.int64)
    for member, own in placement.items():
        grid[own, member], spans[member] = encoded[member], (own[0], own[-1])
    return grid, spans


def columns_in(grid: Array, starts: Array) -> list[Array]:
    """The columns of each member's residues in a grid, not counting the empty columns.

    `starts` is as in `Encoded`.
    """
    columns = np.empty(starts[-1], np.int32)
    read_columns(grid, starts, columns)
    return np.split(columns, starts[1:-1])


def column_likelihoods(grid: Array, spans: Array, model: Phylogeny) -> Array:
    """The log likelihood of each column, as odds against its letters being unrelated."""
    letters = along_columns(letter_terms(grid, model), model.keeping[0])
    return letters + indel_likelihoods(grid, spans, model)


def phylogeny_of(tree: GuideTree, rates: FamilyRates, sites: SiteModel, letters: str) -> Phylogeny:
    times = np.maximum(tree.lengths * rates.time_scale, tuning().shortest_branch)
    steps, branches = np.unique([time_step(time) for time in times.tolist()], return_inverse=True)
    transitions = np.array([sites.backwards(2 ** (step / TIME_STEPS)) for step in steps.tolist()])
    for first, second in tree.children[-1:]:  # the root's two branches are one
        times[second] += times[first]
        times[first] = 0
    long_median = float(round(math.log(2) / (1 - tuning().long_extension)))
    return Phylogeny(
        children=tree.children,
        indel_rates=rates.indel_rate * times,
        steps=branches,
        transitions=transitions,
        leaves=sites.likelihoods(letters),
        prior=sites.prior,
        classes=len(sites.rates),
        lengths=(rates.long_share, rates.short_extension, long_median),
        indel_speeds=site_speeds(rates.indel_spread),
        keeping=(rates.speed_keeping, rates.indel_keeping),
    )


class Likelihood:
    """Gives the log likelihood, in nats, of any alignment of one family's members."""

    def __init__(self, encoded: Encoded, tree: GuideTree, rates: FamilyRates) -> None:
        """The tree's branch lengths, times `rates.time_scale`, are in substitutions per site."""
        self.encoded, self.tree, self.rates = encoded, tree, rates

    @lazy
    def _model(self) -> Phylogeny:
        return phylogeny_of(self.tree, self.rates, self.rates.sites, self.encoded.letters)

    def by_column(self, placement: Placement) -> Array:
        terms = column_likelihoods(*grid_of(self.encoded, placement), self._model)
        # Those are odds against unrelated letters, so the chances of such letters are added.
        log_chances = -np.log(self._model.leaves.max(axis=1), dtype=float)
        for member, own in placement.items():
            terms[own] += log_chances[self.encoded[member]]
        return terms

    def total(self, placement: Placement) -> float:
        return float(self.by_column(placement).sum())

    def plain(self, total: Any) -> Any:
        return total
