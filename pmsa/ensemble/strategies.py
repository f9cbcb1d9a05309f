"""Search strategies. Each is an endless generator of candidate alignments, one for each round."""

import functools
import heapq
import itertools
import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pmsa.constants import DRAWS_A_PAIR, FIRST_CYCLE, SEARCH_MARGIN, START_TEMPERATURE, WIDEST_BEAM
from pmsa.core.sequences import Placement
from pmsa.core.tree import leaves_under, restrict, swap_subtrees
from pmsa.core.workers import derive_seed
from pmsa.evaluate.accuracy import AccuracyObjective
from pmsa.evaluate.objective import Objective
from pmsa.model.aligner import FittedAligner, posteriors_of
from pmsa.paths.choosers import Chooser, choose
from pmsa.progressive.aligner import Aligner, in_merge_order, merge_seed
from pmsa.progressive.profile import Profile
from pmsa.progressive.walk import walk


class Candidate(NamedTuple):
    """An alignment and its value of the objective."""

    value: float
    placement: Placement


@dataclass(frozen=True)
class SearchContext:
    """What every search strategy needs: the aligner, the objective and the seed."""

    aligner: Aligner
    objective: Objective | AccuracyObjective
    evaluate: Callable[[Placement], float]  # the objective in integers, or the user's own
    seed: int

    def rated(self, profile: Profile) -> Candidate:
        """A finished profile as a candidate, with its value of the objective."""
        placement = profile.placement()
        return Candidate(self.evaluate(placement), placement)

    def near_optimal_aligner(self) -> Aligner:
        """The aligner that also takes near-optimal paths, unless the user set a chooser."""
        aligner, scoring = self.aligner, self.aligner.family.scoring
        if aligner.chooser != Chooser():
            return aligner
        typical = (
            1 if posteriors_of(aligner) else max(*map(abs, scoring.score_range), 1) / scoring.scale
        )
        return replace(aligner, chooser=Chooser(within=SEARCH_MARGIN * typical)).with_path_cache()


def best_of(context: SearchContext, start: Candidate) -> Iterator[Candidate]:
    """Draw an independent progressive alignment in each round."""
    for number in itertools.count(1):
        yield context.rated(context.aligner.run(derive_seed(context.seed, number)))


def beam(context: SearchContext, start: Candidate) -> Iterator[Candidate]:
    """Beam search: keep the best few profiles at each node, from optimal and near-optimal paths.

    Each round is a new run up the tree with a wider beam, up to WIDEST_BEAM.
    """
    tight, loose = context.aligner, context.near_optimal_aligner()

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
            width, found.values(), lambda one: context.objective.total(one.placement())
        )

    for number in itertools.count(1):
        width, seed = min(2 * number, WIDEST_BEAM), derive_seed(context.seed, number)
        kept = walk(
            tight.tree,
            lambda member: [tight.leaf(member)],
            functools.partial(merge, width=width, seed=seed),
        )
        yield max(map(context.rated, kept), key=lambda candidate: candidate.value)


def _annealed(
    start: Candidate, propose: Callable[[Placement, random.Random], Candidate], seed: int
) -> Iterator[Candidate]:
    """Simulated annealing with the Metropolis rule.

    The temperature falls linearly to 0 in each cycle, and each cycle is twice as long as the one
    before. It is scaled by a running mean of the losses of worse proposals, so that it suits an
    objective in any units.
    """
    dice, current, mean_loss = random.Random(seed), start, 0.0
    for cycle in itertools.count():
        rounds = FIRST_CYCLE << cycle
        for step in range(rounds):
            proposal = propose(current.placement, dice)
            loss = current.value - proposal.value
            if loss > 0:
                mean_loss += 0.05 * (loss - mean_loss)
            temperature = START_TEMPERATURE * mean_loss * (1 - step / rounds)
            if loss <= -temperature * math.log(1 - dice.random()):
                current = proposal
            yield proposal


def unweighted(aligner: Aligner) -> Aligner:
    """The aligner with equal sequence weights, as the sum-of-pairs objective has them.

    An aligner with fitted models is returned unchanged.
    """
    if isinstance(aligner, FittedAligner):
        return aligner
    return replace(aligner, weights=np.ones_like(aligner.weights), memo=None)


def anneal(context: SearchContext, start: Candidate) -> Iterator[Candidate]:
    """Simulated annealing. A move splits the rows at a random branch and realigns the two sides."""
    aligners = [unweighted(context.aligner), unweighted(context.near_optimal_aligner())]
    tree = context.aligner.tree

    def propose(placement: Placement, dice: random.Random) -> Candidate:
        aligner = dice.choice(aligners)
        node = dice.randrange(2 * len(tree) - 2)
        return context.rated(aligner.merge(*aligner.split(placement, node), dice.getrandbits(63)))

    return _annealed(start, propose, context.seed)


def subtree(context: SearchContext, start: Candidate) -> Iterator[Candidate]:
    """Simulated annealing. A move aligns a random subtree afresh and merges it with the rest."""
    aligner, tree = unweighted(context.aligner).with_path_cache(), context.aligner.tree

    def propose(placement: Placement, dice: random.Random) -> Candidate:
        node, seed = dice.randrange(2 * len(tree) - 2), dice.getrandbits(63)
        group = sorted(leaves_under(tree, node))
        fresh = walk(
            restrict(tree, group),
            lambda leaf: aligner.leaf(group[leaf]),
            lambda a, b: aligner.merge(a, b, seed),
        )
        return context.rated(aligner.merge(fresh, aligner.split(placement, node)[1], seed))

    return _annealed(start, propose, context.seed)


def change_tree(context: SearchContext, start: Candidate) -> Iterator[Candidate]:
    """Realign after a nearest-neighbour interchange, and keep the new tree unless it is worse."""
    dice, aligner, value = random.Random(context.seed), context.aligner, start.value
    while True:
        tree = aligner.ancestry.tree if isinstance(aligner, FittedAligner) else aligner.tree
        if len(tree) > 2:
            tree = swap_subtrees(
                tree, dice.randrange(len(tree), 2 * len(tree) - 2), dice.randrange(2)
            )
        trial = aligner.on_tree(tree)
        candidate = context.rated(trial.run(dice.getrandbits(63)))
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
