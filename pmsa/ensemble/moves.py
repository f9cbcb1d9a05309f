"""What a search strategy is made of: `Part`s of an alignment, and the `Moves` that make them."""

import contextlib
import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from pmsa.core.errors import PmsaError, check_choice, check_integer
from pmsa.core.lazy import lazy
from pmsa.core.sequences import Alignment, Placement
from pmsa.core.settings import WEIGHTINGS
from pmsa.core.trees import GuideTree, leaves_under, restrict, swap_subtrees
from pmsa.core.tuning import tuning
from pmsa.core.workers import OutOfTime, Workers, deadline, derive_seed, stop_if_abandoned
from pmsa.ensemble.objectives import Objectives
from pmsa.ensemble.summarize import Ensemble
from pmsa.model.fitted_aligner import FittedAligner, posteriors_of
from pmsa.model.likelihood.alignment_likelihood import Likelihood
from pmsa.model.likelihood.chain import POSTERIOR, Chain, climbing
from pmsa.pairwise.paths.choosers import Chooser, Paths, choose
from pmsa.pairwise.paths.graph import Path
from pmsa.progressive.aligner import Aligner, in_merge_order, merge_seed
from pmsa.progressive.guide.sequence_weights import sequence_weights
from pmsa.progressive.profile import Profile, placement_width
from pmsa.progressive.walk import walk
from pmsa.tools.differing_stretches import Stretches


class Part:
    """Some or all of a family's rows, aligned with each other. Only `Moves` make one.

    Two parts are equal if they hold the same rows in the same columns.
    """

    def __init__(
        self, moves: "Moves", content: Profile | Placement, fitted: Likelihood | None = None
    ) -> None:
        """`fitted` has the tree and the rates, if a chain fitted them along with this part."""
        self._fitted = fitted
        self._maker, self._objectives, self._content = moves._aligner, moves._objectives, content

    @lazy
    def _placement(self) -> Placement:
        return self._content.placement() if isinstance(self._content, Profile) else self._content

    @lazy
    def _key(self) -> tuple[tuple[int, bytes], ...]:
        return tuple(
            sorted((k, own.astype(np.int32).tobytes()) for k, own in self._placement.items())
        )

    def _profile_for(self, aligner: Aligner) -> Profile:
        is_alike = aligner.weights is self._maker.weights and aligner.scorer is self._maker.scorer
        if is_alike and isinstance(self._content, Profile):
            return self._content
        return aligner.group(self._placement)

    def __len__(self) -> int:
        return self._content.size if isinstance(self._content, Profile) else len(self._content)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Part) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @lazy
    def objective(self) -> int | float:
        """Larger is better."""
        return self._objectives.value(self._placement)

    @property
    def alignment(self) -> Alignment:
        """In the input's order. A row that the part does not hold is all gaps."""
        return self._maker.family.alignment(self._placement, placement_width(self._placement))


class Moves:
    """The steps that a strategy can take on one family. The same seed gives the same step."""

    def __init__(
        self, objectives: Objectives, seed: int, workers: Workers, progress: Callable[[], float]
    ) -> None:
        self._aligner = objectives.aligner.with_path_cache()
        self._objectives = objectives
        self._workers, self._progress, self.seed = workers, progress, seed
        self._last_merge: tuple[Profile, Profile, Paths] | None = None

    def _with(self, aligner: Aligner) -> "Moves":
        other = copy.copy(self)
        other._aligner = aligner.with_path_cache()
        other._last_merge = None
        return other

    def _whole(self, part: Part) -> Placement:
        if not isinstance(part, Part) or len(part) < len(self._aligner.family):
            raise PmsaError("this step of a strategy needs a part that holds all the rows")
        return part._placement

    @property
    def tree(self) -> GuideTree:
        """The guide tree. A `node` below is one of its nodes, where the leaves come first."""
        aligner, family = self._aligner, self._aligner.family
        tree = aligner.ancestry.tree if isinstance(aligner, FittedAligner) else aligner.tree
        return replace(tree, names=tuple(family.sequences.names[row] for row in family.rows))

    @property
    def progress(self) -> float:
        """The share of the search's time or rounds that is spent, counting this round."""
        return self._progress()

    @property
    def margin(self) -> float | None:
        """A small `within` that suits the scores. None if the user has said how to choose paths."""
        aligner, scoring = self._aligner, self._aligner.family.scoring
        if aligner.chooser not in (Chooser(), Chooser("first")):
            return None
        largest = max(*map(abs, scoring.score_range), 1) / scoring.scale
        return tuning().search_margin * (1 if posteriors_of(aligner) else largest)

    def using(
        self,
        *,
        within: float | None = None,
        chooser: Callable[[Paths, int], Path] | None = None,
        weights: str | None = None,
    ) -> "Moves":
        """The same moves with other keywords of `search`. `weights` apply to the sum of pairs."""
        aligner = self._aligner
        if within is not None or chooser is not None:
            aligner = replace(aligner, chooser=Chooser(within=within, pick=chooser))
        if weights is not None:
            check_choice("weights", weights, WEIGHTINGS)
        if weights is not None and not isinstance(aligner, FittedAligner):
            by_tree = sequence_weights(aligner.tree)
            aligner = replace(
                aligner, weights=by_tree if weights == "tree" else np.ones_like(by_tree)
            )
        return self._with(aligner)

    def interchange(self, node: int, side: int) -> "Moves":
        """The same moves on a tree where child `side` of an inner node swaps with its uncle."""
        tree = self.tree
        check_integer("node", node, len(tree), 2 * len(tree) - 3)
        check_integer("side", side, 0, 1)
        return self._with(self._aligner.on_tree(swap_subtrees(tree, node, side)))

    def align(self, seed: int, node: int | None = None) -> Part:
        """A new progressive alignment of the rows under a node, by default of all."""
        aligner = self._aligner
        if node is None:
            return Part(self, aligner.run(seed))
        check_integer("node", node, 0, 2 * len(aligner.tree) - 2)
        group = sorted(leaves_under(aligner.tree, node))
        tree = restrict(aligner.tree, group)
        merged = walk(
            tree, lambda k: aligner.leaf(group[k]), lambda a, b: aligner.merge(a, b, seed)
        )
        return Part(self, merged)

    def split(self, part: Part, node: int) -> tuple[Part, Part]:
        """The rows under a node, and all the others, each still aligned as in `part`."""
        check_integer("node", node, 0, 2 * len(self._aligner.tree) - 3)
        inside, outside = self._aligner.split(self._whole(part), node)
        return Part(self, inside), Part(self, outside)

    def merge(self, a: Part, b: Part, seed: int) -> Part:
        """Two parts joined along the path that the chooser picks."""
        stop_if_abandoned()
        if not a._placement.keys().isdisjoint(b._placement):
            raise PmsaError("two parts that share a row cannot be merged")
        aligner = self._aligner
        x, y = in_merge_order(a._profile_for(aligner), b._profile_for(aligner))
        # Several draws for one pair of parts need its paths only once.
        last = self._last_merge
        if not last or last[0] is not x or last[1] is not y:
            last = self._last_merge = x, y, aligner.paths(x, y)
        return Part(self, aligner.join(x, y, *choose(last[2], merge_seed(seed, x, y))))

    def mix(self, a: Part, b: Part, least_gain: float = 0) -> Part:
        """`a`, with each stretch of `b` that is better by more than `least_gain` nats.

        Stretches are judged by the likelihood, whatever the objective, and the evidence may object.
        """
        stretches = Stretches(self._whole(a), self._whole(b))
        if not len(stretches):
            return a
        likelihood = a._fitted or b._fitted or self._objectives.likelihood
        is_better = self._objectives.gains(stretches, likelihood) > least_gain
        return Part(self, stretches.mixed(is_better), likelihood) if is_better.any() else a

    def _chain(self, part: Part, seed: int) -> Chain:
        start = self._whole(part)
        likelihood = part._fitted or self._objectives.likelihood
        return Chain(self._aligner.family, likelihood, start, derive_seed(seed), self._workers)

    def wander(self, part: Part, seed: int) -> Iterator[Part]:
        """An endless chain from `part`, which visits alignments in proportion to their likelihood.

        It refits its own tree and rates as it goes.
        """
        chain = self._chain(part, seed)
        while True:
            chain.refit()
            chain.sweep(POSTERIOR)
            yield Part(self, chain.placement(), chain.likelihood())

    def consensus(self, parts: Sequence[Part]) -> Part:
        """What the parts agree on, then changed wherever that is clearly likelier, with few shreds.

        So that a strategy can end with it, the search's time cuts only those changes short.
        """
        with deadline(None):
            ensemble = Ensemble(Part(self, self._whole(part)).alignment for part in parts)
            agreed = Part(self, ensemble.consensus(ensemble.placement(-1)), parts[-1]._fitted)
            chain = self._chain(agreed, self.seed)
        with contextlib.suppress(OutOfTime):
            for _ in range(tuning().polishing_sweeps):
                chain.sweep(climbing(tuning().clear_gain))
                chain.join_shreds()
        return Part(self, chain.placement(), agreed._fitted)


class Strategy(Protocol):
    """A way to search: a function that yields one alignment of all the rows in each round.

    `search` keeps the one with the best objective, and stops asking when its limit is reached.
    """

    def __call__(self, moves: Moves, start: Part, /) -> Iterator[Part]: ...
