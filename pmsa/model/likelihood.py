"""The likelihood of an alignment: the one thing that the fast and accurate modes approximate.

    ln P(rows | columns, tree, rates) = substitutions + indels

Substitutions. Each column evolves down the tree at one of four speeds, and its gaps are missing
data (Felsenstein, 1981). A residue that is left alone in its column pays for its letter in full.

Indels. An indel of k residues on a branch of length t has the probability
speed * indel_rate * t / 2 * P(k), and a site that has none exp(-speed * indel_rate * t). Here too a
column has one of four speeds. `kernels.likelihood.indel_terms` says which indels an alignment
implies.

Neighbouring columns tend to share their speeds, so both kinds of change crowd into stretches. The
speeds are summed out by a hidden Markov model along the columns. The time is linear in the
alignment's size. scripts/default_mode.py is a plain twin.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pmsa.constants import (
    INDEL_KEEPING,
    INDEL_SPREAD,
    LONG_EXTENSION,
    SHORTEST_BRANCH,
    SPEED_KEEPING,
    TIME_STEPS,
)
from pmsa.core.arrays import Array
from pmsa.core.letters import Encoded
from pmsa.core.machine import require_memory
from pmsa.core.sequences import Placement
from pmsa.core.tree import GuideTree
from pmsa.kernels.likelihood import ABSENT, Phylogeny, along_columns, indel_terms, letter_terms
from pmsa.model.family import FamilyRates, site_speeds
from pmsa.progressive.profile import placement_width
from pmsa.scoring.substitution import SiteModel, time_step


def grid_of(encoded: Encoded, columns: Sequence[Array], width: int) -> tuple[Array, Array]:
    """The letter codes with a row for each column, and each sequence's first and last column."""
    grid = np.full((width, len(columns)), ABSENT, np.uint8)
    for row, own in enumerate(columns):
        grid[own, row] = encoded[row]
    return grid, np.array([(own[0], own[-1]) for own in columns], np.int64)


def phylogeny_of(tree: GuideTree, rates: FamilyRates, sites: SiteModel, letters: str) -> Phylogeny:
    times = np.maximum(tree.lengths * rates.time_scale, SHORTEST_BRANCH)
    steps, branches = np.unique([time_step(time) for time in times.tolist()], return_inverse=True)
    transitions = np.array([sites.backwards(2 ** (step / TIME_STEPS)) for step in steps.tolist()])
    for first, second in tree.children[-1:]:
        times[second] += times[first]
        times[first] = 0
    lengths = (
        rates.long_share,
        rates.short_extension,
        float(round(math.log(2) / (1 - LONG_EXTENSION))),
    )
    changes = (
        rates.indel_rate * times,
        branches,
        transitions,
        sites.likelihoods(letters),
        sites.prior,
    )
    return Phylogeny(tree.children, *changes, len(sites.rates), lengths)


class Likelihood:
    """Gives the log likelihood, in nats, of any alignment of one family's members."""

    def __init__(self, encoded: Encoded, tree: GuideTree, rates: FamilyRates) -> None:
        """The tree's branch lengths, times `rates.time_scale`, are in substitutions per site."""
        self._encoded, sites = encoded, rates.sites
        self._model = phylogeny_of(tree, rates, sites, encoded.letters)
        # The kernel gives odds against unrelated letters, so these are added to them.
        self._log_chances = -np.log(self._model.leaves.max(axis=1), dtype=float)

    def by_column(self, placement: Placement) -> Array:
        rows = [placement[member] for member in range(len(placement))]
        require_memory((width := placement_width(placement)) * len(rows), "the likelihood")
        grid, spans = grid_of(self._encoded, rows, width)
        terms = along_columns(letter_terms(grid, self._model), SPEED_KEEPING)
        for member, own in enumerate(rows):
            terms[own] += self._log_chances[self._encoded[member]]
        observed, expected, log_chance = indel_terms(grid, spans, self._model).T
        speeds = site_speeds(INDEL_SPREAD)
        by_speed = np.outer(observed, np.log(speeds)) - np.outer(expected, speeds)
        return terms + log_chance + along_columns(by_speed, INDEL_KEEPING)

    def total(self, placement: Placement) -> float:
        return float(self.by_column(placement).sum())

    def plain(self, total: Any) -> Any:
        return total
