"""Ways to look for a better alignment. Each yields a candidate a round, for ever."""

import functools
import heapq
import itertools
import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pmsa.core.seeds import derive_seed
from pmsa.core.sequences import Placement
from pmsa.core.tree import leaves_under, restrict, swap_subtrees
from pmsa.evaluate.objective import Objective
from pmsa.paths.choosers import Chooser, choose
from pmsa.pipeline.preparing import as_fitted, posteriors_of
from pmsa.progressive.aligner import Aligner, in_merge_order, merge_seed
from pmsa.progressive.profile import Profile
from pmsa.progressive.walk import walk

if TYPE_CHECKING:
    from pmsa.evaluate.accuracy import AccuracyObjective

WIDEST_BEAM = 32
DRAWS_A_PAIR = 3
MARGIN = 0.3  # of the largest substitution score
FIRST_CYCLE = 200  # rounds of cooling
HEAT = 0.1  # at the start of a cycle, as a share of the typical setback


class Candidate(NamedTuple):
    value: float
    placement: Placement


@dataclass(frozen=True)
class Quest:
    """What a strategy works with."""

    aligner: Aligner
    objective: "Objective | AccuracyObjective"
    evaluate: Callable[[Placement], float]  # the objective in integers, or the user's own
    seed: int

    def rated(self, profile: Profile) -> Candidate:
        placement = profile.placement()
        return Candidate(self.evaluate(placement), placement)

    def loosened(self) -> Aligner:
        """The aligner that also takes near-optimal paths, unless the user set a chooser."""
        aligner, scoring = self.aligner, self.aligner.family.scoring
        if aligner.chooser != Chooser():
            return aligner
        typical = (
            1 if posteriors_of(aligner) else max(*map(abs, scoring.score_range), 1) / scoring.scale
        )
        return replace(aligner, chooser=Chooser(within=MARGIN * typical)).remembering()


def best_of(quest: Quest, start: Candidate) -> Iterator[Candidate]:
    """Independent samples."""
    for number in itertools.count(1):
        yield quest.rated(quest.aligner.run(derive_seed(quest.seed, number)))


def beam(quest: Quest, start: Candidate) -> Iterator[Candidate]:
    """Keep the best few optimal and near-optimal profiles at each node; more in each round."""
    tight, loose = quest.aligner, quest.loosened()

    def merge(left: list[Profile], right: list[Profile], width: int, seed: int) -> list[Profile]:
        ranks = sorted(itertools.product(range(len(left)), range(len(right))), key=sum)[:width]
        found: dict[tuple[int, int, bytes], Profile] = {}
        for x, y in ranks:
            a, b = in_merge_order(left[x], right[y])
            near = loose.paths(a, b)
            for draw, paths in enumerate([tight.paths(a, b), *[near] * DRAWS_A_PAIR]):
                moves = choose(paths, merge_seed(derive_seed(seed, x, y, draw), a, b))[0]
                found[x, y, moves.tobytes()] = tight.join(a, b, moves)
        return heapq.nlargest(
            width, found.values(), lambda one: quest.objective.total(one.placement())
        )

    for number in itertools.count(1):
        width, seed = min(2 * number, WIDEST_BEAM), derive_seed(quest.seed, number)
        kept = walk(
            tight.tree,
            lambda member: [tight.leaf(member)],
            functools.partial(merge, width=width, seed=seed),
        )
        yield max(map(quest.rated, kept), key=lambda candidate: candidate.value)


def _annealed(
    start: Candidate, propose: Callable[[Placement, random.Random], Candidate], seed: int
) -> Iterator[Candidate]:
    """Metropolis steps that cool, reheat, and cool again over twice as many rounds.

    The heat follows the size of the setbacks seen, so that it suits any objective.
    """
    dice, current, setback = random.Random(seed), start, 0.0
    for cycle in itertools.count():
        rounds = FIRST_CYCLE << cycle
        for step in range(rounds):
            proposal = propose(current.placement, dice)
            loss = current.value - proposal.value
            if loss > 0:
                setback += 0.05 * (loss - setback)
            heat = HEAT * setback * (1 - step / rounds)
            if loss <= -heat * math.log(1 - dice.random()):
                current = proposal
            yield proposal


def unweighted(aligner: Aligner) -> Aligner:
    """The sum of pairs gives every row the same weight, so realignment should too."""
    if aligner.is_fitted:
        return aligner
    return replace(aligner, weights=np.ones_like(aligner.weights), memo=None)


def anneal(quest: Quest, start: Candidate) -> Iterator[Candidate]:
    """Realign the two sides of a random branch."""
    aligners, tree = [unweighted(quest.aligner), unweighted(quest.loosened())], quest.aligner.tree

    def propose(placement: Placement, dice: random.Random) -> Candidate:
        aligner = dice.choice(aligners)
        node = dice.randrange(2 * len(tree) - 2)
        return quest.rated(aligner.merge(*aligner.split(placement, node), dice.getrandbits(63)))

    return _annealed(start, propose, quest.seed)


def subtree(quest: Quest, start: Candidate) -> Iterator[Candidate]:
    """Sample a random subtree afresh, and align it with the rest."""
    aligner, tree = unweighted(quest.aligner).remembering(), quest.aligner.tree

    def propose(placement: Placement, dice: random.Random) -> Candidate:
        node, seed = dice.randrange(2 * len(tree) - 2), dice.getrandbits(63)
        group = sorted(leaves_under(tree, node))
        fresh = walk(
            restrict(tree, group),
            lambda leaf: aligner.leaf(group[leaf]),
            lambda a, b: aligner.merge(a, b, seed),
        )
        return quest.rated(aligner.merge(fresh, aligner.split(placement, node)[1], seed))

    return _annealed(start, propose, quest.seed)


def change_tree(quest: Quest, start: Candidate) -> Iterator[Candidate]:
    """Swap neighbouring subtrees of the guide tree, and keep the changes that do no harm."""
    dice, aligner, value = random.Random(quest.seed), quest.aligner, start.value
    while True:
        tree = fitted.ancestry.tree if (fitted := as_fitted(aligner)) else aligner.tree
        if len(tree) > 2:
            tree = swap_subtrees(
                tree, dice.randrange(len(tree), 2 * len(tree) - 2), dice.randrange(2)
            )
        trial = aligner.on_tree(tree)
        candidate = quest.rated(trial.run(dice.getrandbits(63)))
        if candidate.value >= value:
            aligner, value = trial, candidate.value
        yield candidate


STRATEGIES = {
    "anneal": anneal,
    "beam": beam,
    "best-of": best_of,
    "subtree": subtree,
    "tree": change_tree,
}
