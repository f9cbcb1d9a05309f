"""Path choosers: which of the good paths to take, and with what probability."""

import heapq
import itertools
import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError, check_choice, check_number
from pmsa.core.lazy import lazy
from pmsa.core.machine import TooLarge
from pmsa.core.settings import TIE_RULES
from pmsa.core.tuning import tuning
from pmsa.pairwise.paths.counting import coin_chances, draw_path, weigh_paths
from pmsa.pairwise.paths.graph import LARGEST_BUDGET, Path, PathGraph
from pmsa.pairwise.paths.traceback import COLUMN, LOSS, ROW, SINK, START, STATE
from pmsa.pairwise.scoring.integer_scores import exact

Tracer = Callable[..., PathGraph]  # called as trace(budget, single); see `trace_graph`


@dataclass(frozen=True)
class Chooser:
    """How to choose one path among the optimal or near-optimal ones.

    `ties` is the rule for optimal paths. `within` instead draws uniformly among the paths within
    that score of the optimum, and `temperature` weighs each by exp(score / temperature). `pick` is
    a user's own function, which is given the `Paths` and a seed and returns one path.
    """

    ties: str = "uniform"
    within: float | None = None
    temperature: float | None = None
    pick: "Callable[[Paths, int], Path] | None" = None

    def __post_init__(self) -> None:
        check_choice("ties", self.ties, TIE_RULES)
        for name in "within", "temperature":
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), 0)
                if self.ties != "uniform":
                    raise PmsaError(
                        f"--{name} weighs paths itself and cannot go with --ties {self.ties}"
                    )
        if self.within is not None and self.temperature is not None:
            raise PmsaError("give either --within or --temperature, not both")

    @property
    def takes_ties_only(self) -> bool:
        return not self.within and not self.temperature

    @property
    def needs_one_path(self) -> bool:
        return self.ties == "first" and self.pick is None


UNIFORM = Chooser()


def _trace_at_temperature(trace: Tracer, inverse_temperature: float) -> PathGraph:
    """A graph that holds all but a negligible part of the weight exp(-loss / temperature).

    The budget is doubled until the total weight stops growing.
    """
    budget = math.ceil(min(16 / inverse_temperature, LARGEST_BUDGET))
    graph = None
    total = -math.inf
    while True:
        graph = trace(budget, False)
        previous = total
        total = weigh_paths(graph.nodes, graph.edges, inverse_temperature)[0][SINK]
        if total - previous < tuning().negligible_weight:
            return graph
        budget *= 2


class Paths:
    """The paths that a chooser may take through one alignment problem.

    Iteration lists them best first, `count` says how many there are, and `draw` samples one.
    """

    def __init__(self, trace: Tracer, unit: int, chooser: Chooser, single: bool = False) -> None:
        """`unit` is the lattice's integer for a score of 1. `single` traces only the first path."""
        self._chooser, self._inverse_temperature = chooser, 0.0
        if chooser.temperature:
            self._inverse_temperature = min(
                1 / float(chooser.temperature) / unit, tuning().largest_inverse_temperature
            )
            self._graph = _trace_at_temperature(
                trace, max(self._inverse_temperature, 1 / LARGEST_BUDGET)
            )
        else:
            self._graph = trace(
                math.floor(exact(chooser.within) * unit) if chooser.within else 0, single
            )
            if self._graph.budget:
                self._inverse_temperature = self._inverse_temperature_for_rejection()

    def _inverse_temperature_for_rejection(self) -> float:
        """The inverse temperature c, on a grid, at which rejection wastes the fewest draws.

        Draw a path with weight exp(-c * loss) and, if it is within the budget, accept it with
        probability exp(c * (loss - budget)). Accepted paths are then uniform, whatever c is. The
        expected number of draws is in proportion to exp(c * budget) times the total weight.
        """
        graph = self._graph

        def log_draws(inverse_temperature: float) -> float:
            return (
                weigh_paths(graph.nodes, graph.edges, inverse_temperature)[0][SINK]
                + inverse_temperature * graph.budget
            )

        inverse_temperature = 0.0
        cost = log_draws(0.0)
        trial = 0.25 / graph.budget
        while (trial_cost := log_draws(trial)) < cost:
            inverse_temperature = trial
            cost = trial_cost
            trial = trial * 1.2
        return inverse_temperature

    @lazy
    def _chances(self) -> Array:
        """The probability with which a traceback takes each edge, under this chooser."""
        nodes, edges = self._graph.nodes, self._graph.edges
        if self._chooser.ties == "first":
            return np.ones(len(edges))
        if self._chooser.ties == "coin":
            return coin_chances(nodes, edges)
        return weigh_paths(nodes, edges, self._inverse_temperature)[1]

    @lazy
    def _even_chances(self) -> Array:
        """Edge probabilities that draw the paths within the budget about equally often."""
        inverse_temperature = (
            self._inverse_temperature_for_rejection() if self._graph.budget else 0.0
        )
        return weigh_paths(self._graph.nodes, self._graph.edges, inverse_temperature)[1]

    @property
    def count(self) -> int:
        return self._graph.count

    def _walk(self, seed: int, chances: Array) -> tuple[Path, float]:
        """A random traceback, which takes edges with these `chances`, and its log probability."""
        graph = self._graph
        moves = np.empty(graph.longest, np.uint8)  # filled from its end
        first, loss, i, j, log_chance = draw_path(graph.nodes, graph.edges, chances, seed, moves)
        return Path(moves[first:], loss, (i, j)), log_chance

    def _drawn(self, seed: int) -> tuple[Path, float]:
        """A path, and the log of the chance of drawing it."""
        seed = int(seed) % (1 << 63)
        if not self._chooser.within:
            return self._walk(seed, self._chances)
        dice = random.Random(seed)
        budget = self._graph.budget
        while True:
            path, _ = self._walk(dice.getrandbits(63), self._chances)
            if path.loss <= budget and dice.random() < math.exp(
                self._inverse_temperature * (path.loss - budget)
            ):
                return path, self._log_uniform

    @lazy
    def _log_uniform(self) -> float:
        try:
            return -math.log(self.count)
        except TooLarge:  # drawing needs far less memory than counting
            return math.nan

    def draw(self, seed: int) -> Path:
        """One path at random. The same seed gives the same path."""
        return self._drawn(seed)[0]

    def __iter__(self) -> Iterator[Path]:
        return (path for path, _ in list_paths(self._graph))


def first_path(trace: Tracer) -> Array:
    """The moves of the first optimal path."""
    return Paths(trace, 1, Chooser("first"), single=True).draw(0).moves


def graph_of(paths: Paths) -> PathGraph:
    return paths._graph


def choose(paths: Paths, seed: int) -> tuple[Array, float]:
    """The moves that the chooser takes, and the log of their chance: NaN for a user's own pick."""
    pick = paths._chooser.pick
    if pick is None:
        path, log_chance = paths._drawn(seed)
        return path.moves, log_chance
    path, graph = pick(paths, seed), paths._graph
    height, width = graph.nodes[SINK, [ROW, COLUMN]] - 1
    moves = np.asarray(getattr(path, "moves", None))
    pairs, ups, lefts = (np.count_nonzero(moves == move) for move in range(3))
    if moves.shape != (pairs + ups + lefts,) or (pairs + ups, pairs + lefts) != (height, width):
        raise PmsaError("the chooser must return one of the paths that it was given")
    return moves.astype(np.uint8), math.nan


def weighted_draw(paths: Paths, seed: int) -> tuple[Array, float]:
    """The moves of a random path, and the log of its importance weight.

    With these weights, all paths within the budget count equally, and the expected weight is the
    number of such paths. That holds for any chooser, and needs no exact count. The weight is zero
    if every try fell outside the budget.
    """
    dice = random.Random(seed)
    budget = paths._graph.budget
    tries = tuning().tries_within_budget if budget else 1
    drawn = [paths._walk(dice.getrandbits(63), paths._even_chances) for _ in range(tries)]
    logs = np.array([-log if path.loss <= budget else -math.inf for path, log in drawn])
    total = float(np.logaddexp.reduce(logs))
    if total == -math.inf:
        return drawn[0][0].moves, total
    return dice.choices(drawn, np.exp(logs - total).tolist())[0][0].moves, total - math.log(tries)


def _path_along(graph: PathGraph, chain: list[int], loss: int) -> Path:
    """The path through the nodes `chain`, which runs from its first node to the sink."""
    visited = graph.nodes[chain[:-1]]
    cells = visited[:, [ROW, COLUMN]]
    start = np.maximum(cells[:1] - 1, 0) if len(cells) else np.zeros((1, 2), int)
    runs = np.diff(cells, axis=0, prepend=start).max(axis=1, initial=0)
    return Path(np.repeat(visited[:, STATE], runs).astype(np.uint8), loss, tuple(start[0].tolist()))


def list_paths(graph: PathGraph) -> Iterator[tuple[Path, int]]:
    """Every path within the budget, best first.

    Each comes with the product of the numbers of edges at its nodes, which is 1 over its
    probability under the "coin" rule.

    This is a best-first search from the sink. Every node can reach the start with no further loss,
    so the partial path of least loss always extends to the next best path. Among equal losses the
    newest goes first, which finishes one path before it begins another.
    """
    age = itertools.count(0, -1)
    heap: list[tuple[int, int, int, int, Any]] = [(0, 0, SINK, 1, None)]
    while heap:
        loss, _, node, options, trail = heapq.heappop(heap)
        if node == START:
            chain = []
            while trail is not None:
                step, trail = trail
                chain.append(step)
            yield _path_along(graph, chain, loss), options
            continue
        edges = graph.edges_of(node)
        for source, extra in reversed(edges):
            if loss + extra <= graph.budget:
                heapq.heappush(
                    heap, (loss + extra, next(age), source, options * len(edges), (node, trail))
                )


def exact_chances(paths: Paths) -> Iterator[tuple[Path, Fraction | float]]:
    """Every path that `draw` can give, with its probability: exact, except at a temperature."""
    graph, chooser = paths._graph, paths._chooser
    if chooser.temperature and graph.edges[:, LOSS].any():
        total = weigh_paths(graph.nodes, graph.edges, paths._inverse_temperature)[0][SINK]
        yield from (
            (path, math.exp(-paths._inverse_temperature * path.loss - total)) for path in paths
        )
    elif chooser.ties == "first":
        yield next(iter(paths)), Fraction(1)
    elif chooser.ties == "coin":
        yield from ((path, Fraction(1, options)) for path, options in list_paths(graph))
    else:
        yield from ((path, Fraction(1, graph.count)) for path in paths)
