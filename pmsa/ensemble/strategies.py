"""Search strategies. They use only the public `Moves`, so each is a model for one's own."""

import heapq
import itertools
import math
import random
from collections.abc import Callable, Iterator
from operator import attrgetter

from pmsa.core.errors import check_choice
from pmsa.core.tuning import tuning
from pmsa.core.workers import OutOfTime, deadline, derive_seed
from pmsa.ensemble.moves import Moves, Part, Strategy

by_objective = attrgetter("objective")


def best_of(moves: Moves, start: Part) -> Iterator[Part]:
    """Draw an independent progressive alignment in each round."""
    for number in itertools.count(1):
        yield moves.align(derive_seed(moves.seed, number))


def beam(moves: Moves, start: Part) -> Iterator[Part]:
    """Beam search: keep the best few parts at each node, from optimal and near-optimal paths.

    Each round is a new run up the tree with a wider beam, up to `widest_beam`.
    """
    choosers = [moves, *[moves.using(within=moves.margin)] * tuning().draws_a_pair]
    tree = moves.tree
    for number in itertools.count(1):
        width = min(2 * number, tuning().widest_beam)
        seed = derive_seed(moves.seed, number)
        kept: dict[int, list[Part]] = {}
        for node, children in enumerate(tree.children.tolist(), len(tree)):
            left, right = (kept.pop(k, []) or [moves.align(seed, k)] for k in children)
            ranks = sorted(itertools.product(range(len(left)), range(len(right))), key=sum)[:width]
            found = dict.fromkeys(
                own.merge(left[x], right[y], derive_seed(seed, x, y, draw))
                for x, y in ranks
                for draw, own in enumerate(choosers)
            )
            kept[node] = heapq.nlargest(width, found, by_objective)
        yield kept[node][0]


def _annealed(
    start: Part, propose: Callable[[Part, random.Random], Part], seed: int
) -> Iterator[Part]:
    """Simulated annealing with the Metropolis rule.

    The temperature falls linearly to 0 in each cycle, and each cycle is twice as long as the one
    before. It is scaled by a running mean of the losses of worse proposals, so that it suits an
    objective in any units.
    """
    dice = random.Random(seed)
    current = start
    mean_loss = 0.0
    for cycle in itertools.count():
        rounds = tuning().first_cycle << cycle
        for step in range(rounds):
            proposal = propose(current, dice)
            loss = current.objective - proposal.objective
            if loss > 0:
                mean_loss += 0.05 * (loss - mean_loss)
            temperature = tuning().start_temperature * mean_loss * (1 - step / rounds)
            if loss <= -temperature * math.log(1 - dice.random()):
                current = proposal
            yield proposal


def anneal(moves: Moves, start: Part) -> Iterator[Part]:
    """Simulated annealing. A move splits the rows at a random branch and realigns the two sides.

    Rows weigh equally, as they do in the sum of pairs.
    """
    tight = moves.using(weights="equal")
    branches = 2 * len(moves.tree) - 2
    choosers = [tight, tight.using(within=moves.margin)]

    def propose(current: Part, dice: random.Random) -> Part:
        own = dice.choice(choosers)
        return own.merge(*own.split(current, dice.randrange(branches)), dice.getrandbits(63))

    return _annealed(start, propose, moves.seed)


def averaged(moves: Moves, start: Part) -> Iterator[Part]:
    """Sample alignments in proportion to their likelihood, and end with their consensus.

    The likeliest alignment has fewer indels than the true one, so cooling to it gains little. What
    the likely alignments agree on is right more often (Lunter and others, 2008).
    """
    visited, stride = [start], 1
    try:
        for number, part in enumerate(moves.wander(start, moves.seed)):
            if number % stride == 0:
                visited.append(part)
            if len(visited) > tuning().most_averaged:
                visited, stride = visited[::2], 2 * stride
            if moves.progress >= tuning().concluding:
                break
            yield start
    except OutOfTime:
        if len(visited) == 1:
            return
    agreed = moves.consensus(visited[int(tuning().burn_in * len(visited)) :])
    with deadline(None):
        agreed = moves.mix(start, agreed, -tuning().clear_gain)
    yield agreed


def subtree(moves: Moves, start: Part) -> Iterator[Part]:
    """Simulated annealing. A move aligns a random subtree afresh and merges it with the rest."""
    own = moves.using(weights="equal")
    branches = 2 * len(moves.tree) - 2

    def propose(current: Part, dice: random.Random) -> Part:
        node = dice.randrange(branches)
        seed = dice.getrandbits(63)
        return own.merge(own.align(seed, node), own.split(current, node)[1], seed)

    return _annealed(start, propose, moves.seed)


def change_tree(moves: Moves, start: Part) -> Iterator[Part]:
    """Realign after a nearest-neighbour interchange, and keep the new tree unless it is worse."""
    dice = random.Random(moves.seed)
    current = start
    leaves = len(moves.tree)
    while True:
        trial = moves
        if leaves > 2:
            trial = moves.interchange(dice.randrange(leaves, 2 * leaves - 2), dice.randrange(2))
        part = trial.align(dice.getrandbits(63))
        yield part
        if part.objective >= current.objective:
            moves, current = trial, part


STRATEGIES: dict[str, Strategy] = {
    "anneal": anneal,
    "beam": beam,
    "best-of": best_of,
    "consensus": averaged,
    "subtree": subtree,
    "tree": change_tree,
}


def chosen_strategy(strategy: str | Strategy) -> Strategy:
    if callable(strategy):
        return strategy
    check_choice("strategy", strategy, STRATEGIES)
    return STRATEGIES[strategy]
