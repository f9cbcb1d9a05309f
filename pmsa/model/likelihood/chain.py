"""A Markov chain over alignments, which visits each in proportion to its likelihood.

The alignment is cut into windows, and each window is realigned across every branch of the tree
(Holmes and Bruno, 2001; `realigning`). That moves a clade's indel, and can also open or
close one. Windows are independent, so threads share them. Between sweeps the tree and the rates are
refitted to the alignment as it stands, a few changes at a time.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pmsa.core.arrays import Array, offsets
from pmsa.core.machine import require_memory
from pmsa.core.sequences import Placement
from pmsa.core.trees import GuideTree, parents_of, relabel, restrict, swap_subtrees
from pmsa.core.tuning import tuning
from pmsa.core.workers import Workers, stop_if_abandoned
from pmsa.model.family_model import FamilyRates
from pmsa.model.likelihood.alignment_likelihood import (
    Likelihood,
    column_likelihoods,
    columns_in,
    grid_of,
    phylogeny_of,
)
from pmsa.model.likelihood.branch_weights import Tour
from pmsa.model.likelihood.column_likelihoods import ABSENT, Phylogeny, spans_in
from pmsa.model.likelihood.realigning import Heat, realign_window
from pmsa.model.likelihood.shreds import mend_shreds
from pmsa.pairwise.gapless import STEPS_A_CALL
from pmsa.progressive.family import Family
from pmsa.progressive.guide.family_guide import with_duplicates

POSTERIOR = Heat(inverse_temperature=1.0, least_gain=0.0, squarings=0)
# The rates that are refitted. Those of the second kind are chances, so their odds are changed.
AMOUNTS = "indel_rate", "indel_spread", "time_scale", "speed_spread", "transition_bias"
CHANCES = "short_extension", "long_share", "speed_keeping", "indel_keeping"


def climbing(least_gain: float) -> Heat:
    """The heat at which a move is taken only if it gains more than so many nats."""
    return Heat(inverse_temperature=1e9, least_gain=float(least_gain), squarings=2)


def tour_of(tree: GuideTree, width: int) -> Tour:
    """The tour for windows of about this width. A large tree realigns only some branches."""
    leaves = len(tree)
    children = tree.children.tolist()
    ranges = [(leaf, leaf + 1) for leaf in range(leaves)]
    steps = []
    stack = children[-1][::-1]
    for first, second in children:
        ranges.append((ranges[first][0], ranges[second][1]))
    while stack:
        step = stack.pop()
        steps.append(step)
        if step >= leaves:
            stack += [~step, *children[step - leaves][::-1]]
    share = STEPS_A_CALL / (40 * leaves**2 * width)  # each move takes time for every branch
    chances = np.full(len(ranges), share)
    return Tour(np.array(steps), np.array(ranges), np.array(parents_of(tree)), chances)


def windows_between_full_columns(
    sizes: Array, width: int, dice: np.random.Generator
) -> list[tuple[int, int]]:
    """Cut the columns, of `sizes` residues, at full ones, where few indels are under way."""
    fullness = sizes + dice.random(len(sizes))
    cuts = [0]
    start = int(dice.integers(1, width))
    while start + width // 2 < len(sizes):
        cuts.append(int(start + fullness[start : start + width // 2].argmax()))
        start = cuts[-1] + 3 * width // 4
    return list(itertools.pairwise([*cuts, len(sizes)]))


class Chain:
    """An alignment with its own tree and rates. Identical rows move as one."""

    def __init__(
        self, family: Family, likelihood: Likelihood, start: Placement, seed: int, workers: Workers
    ) -> None:
        self._family = family
        self._workers = workers
        self._dice = np.random.default_rng(seed)
        self._members = np.array(family.distinct)
        self.rates = likelihood.rates
        self.tree = restrict(likelihood.tree, family.distinct)
        grid = grid_of(family.encoded, start)[0][:, self._members]
        self._grid = np.ascontiguousarray(grid[(grid != ABSENT).any(axis=1)])
        self._changes = self._endless_changes()

    def likelihood(self) -> Likelihood:
        """Under the tree and the rates that the chain has found so far."""
        family = self._family
        tree = relabel(self.tree, np.searchsorted(family.distinct, self._members))
        return Likelihood(family.encoded, with_duplicates(family, tree), self.rates)

    def _model(self, tree: GuideTree, rates: FamilyRates) -> Phylogeny:
        return phylogeny_of(tree, rates, rates.sites, self._family.encoded.letters)

    def _spans(self) -> Array:
        return spans_in(self._grid, np.zeros((len(self._members), 2), bool))

    def placement(self) -> Placement:
        rows = columns_in(self._grid, offsets(self._family.encoded.lengths[self._members]))
        own = dict(zip(self._members.tolist(), rows, strict=True))
        return {member: own[first] for member, first in enumerate(self._family.duplicate_of)}

    def sweep(self, heat: Heat) -> None:
        """Realign each window that has a gap."""
        order = self.tree.leaf_order()
        if len(order) < 2:
            return
        self.tree = restrict(self.tree, order)
        self._members = self._members[order]
        self._grid = grid = np.ascontiguousarray(self._grid[:, order])
        width = int(self._dice.integers(*tuning().window))
        spans = self._spans()
        model = self._model(self.tree, self.rates)
        tour = tour_of(self.tree, width)
        messages = 2 * len(order) * 3 * tuning().window[1] * model.prior.nbytes
        require_memory(messages * self._workers.threads, "the search by likelihood")
        sizes = (grid != ABSENT).sum(axis=1)
        seed = int(self._dice.integers(1 << 62))

        def realigned(bounds: tuple[int, int]) -> Array:
            start, end = bounds
            if sizes[start:end].min() == len(order):
                return grid[start:end]
            stop_if_abandoned()
            beyond = np.column_stack([spans[:, 0] < start, spans[:, 1] >= end])
            return realign_window(grid[start:end], beyond, model, tour, heat, seed + start)

        self._grid = np.vstack(
            self._workers.run(realigned, windows_between_full_columns(sizes, width, self._dice))
        )

    def join_shreds(self) -> None:
        """As the last step of `align` does, for a reader's sake."""
        mend_shreds(self._grid, self._spans(), self._model(self.tree, self.rates))
        self._grid = self._grid[(self._grid != ABSENT).any(axis=1)]

    def _endless_changes(self) -> Iterator[str | int]:
        """A rate by its name, a branch's length by its node, and a branch's neighbours by ~node."""
        leaves = len(self.tree)
        names = (
            *(x for x in AMOUNTS if x != "transition_bias" or not self.rates.is_protein),
            *CHANCES,
        )
        branches = [*range(2 * leaves - 2), *(~node for node in range(leaves, 2 * leaves - 2))]
        while True:
            yield from (*names, *self._dice.permutation(branches).tolist())

    def _changed(self, change: str | int, way: int) -> tuple[GuideTree, FamilyRates]:
        """The tree and the rates after a change, in one of its two ways."""
        factor = tuning().chain_step ** (self._dice.random() * (2 * way - 1))
        if isinstance(change, str):
            value = getattr(self.rates, change)
            value *= factor / (1 + value * (factor - 1) * (change in CHANCES))
            return self.tree, replace(self.rates, **{change: value})
        if change < 0:
            return swap_subtrees(self.tree, ~change, way), self.rates
        lengths = self.tree.lengths.copy()
        lengths[change] = max(lengths[change], tuning().shortest_branch) * factor
        return replace(self.tree, lengths=lengths), self.rates

    def refit(self) -> None:
        """Try the next few changes of the tree and the rates, and keep those that are likelier."""
        if len(self.tree) < 2:
            return
        spans = self._spans()

        def total(trial: tuple[GuideTree, FamilyRates]) -> float:
            stop_if_abandoned()
            return float(column_likelihoods(self._grid, spans, self._model(*trial)).sum())

        best = total((self.tree, self.rates))
        for change in itertools.islice(self._changes, len(self.tree) // 8 + 1):
            trials = [self._changed(change, way) for way in (0, 1)]
            for trial, value in zip(trials, map(total, trials), strict=True):
                if value > best + tuning().least_refit:
                    best, (self.tree, self.rates) = value, trial
