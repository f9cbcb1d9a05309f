"""`pmsa.sample`: many alignments on one guide tree."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Unpack

from pmsa.core.errors import PmsaError, check_integer
from pmsa.core.machine import memory_capped
from pmsa.core.options import Keywords, options_from
from pmsa.core.seeds import derive_seed
from pmsa.core.sequences import Alignment, Sequences
from pmsa.ensemble.perturbing import perturbed
from pmsa.evaluate.objective import Objective
from pmsa.evaluate.reference import Judge, match_rows
from pmsa.io.reading import Source, load_alignment, load_unaligned
from pmsa.pairwise.choosing import Chooser, Paths, exact_chances
from pmsa.pairwise.graph import Path
from pmsa.progressive.align import inspected_family
from pmsa.progressive.aligner import Aligner, in_merge_order, prepare
from pmsa.progressive.profile import Placement, Profile, join
from pmsa.progressive.walk import walk

MOST_LISTED = 100_000
SAMPLES_A_TASK = 8

Chance = Fraction | float


@dataclass(frozen=True)
class Sample:
    """One alignment of a distribution, with its scores."""

    alignment: Alignment
    objective: int | float
    sp: float | None = None  # with a reference
    tc: float | None = None
    probability: Chance | None = None  # in an exhaustive listing


class Sampler:
    """Draws and scores the alignments of one family."""

    def __init__(
        self, aligner: Aligner, reference: Alignment | None = None, rule: str = "core"
    ) -> None:
        self.aligner = aligner
        self.objective = Objective(aligner.family)
        self.judge = Judge(reference, aligner.family.sequences, rule) if reference else None

    def scored(self, profile: Profile, probability: Chance | None = None) -> Sample:
        return self._score(profile.placement(), profile.width, probability)

    def rate(self, other: Alignment) -> Sample:
        """Another program's alignment of the family, scored as a sample is."""
        family = self.aligner.family
        rows = other.take_rows(match_rows(other, family.sequences)).rows
        return self._score(family.placement_in(rows), other.width)

    def _score(self, placement: Placement, width: int, probability: Chance | None = None) -> Sample:
        alignment = self.aligner.family.alignment(placement, width)
        objective = self.objective.plain(self.objective.total(placement))
        if self.judge is None:
            return Sample(alignment, objective, probability=probability)
        accuracy = self.judge(alignment)
        return Sample(alignment, objective, accuracy.sp, accuracy.tc, probability)

    def draw(self, number: int) -> Sample:
        seed = derive_seed(self.aligner.family.options.seed, number)
        with memory_capped(self.aligner.family.options.max_memory):
            aligner = perturbed(self.aligner, seed) if self.aligner.votes else self.aligner
            return self.scored(aligner.run(seed))

    def _draw_all(self, numbers: range) -> list[Sample]:
        return [self.draw(number) for number in numbers]

    def samples(self, count: int, scheduler: str | None = None) -> Iterator[Sample]:
        workers = replace(self.aligner.family.options.workers, scheduler=scheduler)
        step = 1 if self.aligner.votes else SAMPLES_A_TASK
        batches = (range(start, min(start + step, count)) for start in range(0, count, step))
        return itertools.chain.from_iterable(workers.map(self._draw_all, batches))

    def first(self) -> Sample:
        """The alignment that breaking every tie the same way gives."""
        return self.scored(replace(self.aligner, chooser=Chooser("first"), memo=None).run(0))

    def everything(self) -> Iterator[Sample]:
        """Every alignment that the tree and the chooser can give, the most probable first.

        An alignment fixes the path at every merge, so none is listed twice.
        """
        aligner = self.aligner
        if aligner.votes or aligner.chooser.pick:
            raise PmsaError(
                "an exhaustive listing needs the classic or fast mode and a built-in chooser"
            )
        Outcomes = list[tuple[Profile, Chance]]

        def merge(left: Outcomes, right: Outcomes) -> Outcomes:
            outcomes: Outcomes = []
            for (x, chance_x), (y, chance_y) in itertools.product(left, right):
                a, b = in_merge_order(x, y)
                paths = aligner.paths(a, b)
                too_many = (
                    not aligner.chooser.needs_one_path and len(outcomes) + paths.count > MOST_LISTED
                )
                if too_many or len(left) * len(right) > MOST_LISTED:
                    raise PmsaError(
                        f"{aligner.family.sequences.source}: more than {MOST_LISTED:,} alignments, "
                        "which is the limit for --exhaustive; sample them instead"
                    )
                outcomes += [
                    (join(a, b, path.moves), chance_x * chance_y * chance)
                    for path, chance in exact_chances(paths)
                ]
            return outcomes

        outcomes: Outcomes = walk(
            aligner.tree, lambda member: [(aligner.leaf(member), Fraction(1))], merge
        )
        return itertools.starmap(self.scored, sorted(outcomes, key=lambda outcome: -outcome[1]))


def check_request(n: int | None, exhaustive: bool) -> None:
    if exhaustive == (n is not None):
        raise PmsaError("give either the number of samples (-n) or --exhaustive")
    if n is not None:
        check_integer("the number of samples", n, 1)


def make_sampler(
    sequences: Sequences,
    keywords: Mapping[str, Any],
    chooser: Chooser,
    reference: Source | None = None,
    rule: str = "core",
) -> Sampler:
    options = options_from({"mode": "classic", **keywords})
    with memory_capped(options.max_memory):
        truth = None if reference is None else load_alignment(reference)
        if truth:
            Judge(
                truth, sequences, rule
            )  # a reference that does not fit is refused before the work
        return Sampler(
            prepare(inspected_family(sequences, options), chooser).remembering(), truth, rule
        )


def sample(
    sequences: Source,
    n: int | None = None,
    *,
    exhaustive: bool = False,
    ties: str = "uniform",
    within: float | None = None,
    temperature: float | None = None,
    chooser: Callable[[Paths, int], Path] | None = None,
    reference: Source | None = None,
    rule: str = "core",
    scheduler: str | None = None,
    **keywords: Unpack[Keywords],
) -> Iterator[Sample]:
    """Lazily draw `n` alignments, or list them all. Sample k depends only on the seed and k.

    `chooser(paths, seed)` replaces the random choice at each merge, and returns one of `paths`.
    """
    check_request(n, exhaustive)
    sampler = make_sampler(
        load_unaligned(sequences),
        keywords,
        Chooser(ties, within, temperature, chooser),
        reference,
        rule,
    )
    return sampler.everything() if n is None else sampler.samples(n, scheduler)
