"""`pmsa.sample`: many alignments on one guide tree."""

import collections
import functools
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from pmsa.aligning.pipeline import merge_all, prepare
from pmsa.aligning.repair.last_check import Check
from pmsa.aligning.rows.inspection import oriented_family
from pmsa.core.errors import PmsaError, check_choice, check_integer
from pmsa.core.files import FilePath
from pmsa.core.forks import CAN_FORK
from pmsa.core.sequences import Alignment, Placement, Sequences
from pmsa.core.settings import SCORED_BY, Method, Resources, RowSettings
from pmsa.core.trees import GuideTree, parents_of
from pmsa.core.workers import Workers, derive_seed
from pmsa.ensemble.perturbation import perturbed
from pmsa.io.reading import Source, load_alignment, load_unaligned
from pmsa.model.fitted_aligner import FittedAligner, posteriors_of
from pmsa.pairwise.paths.choosers import UNIFORM, Chooser, Paths, exact_chances
from pmsa.pairwise.paths.graph import Path
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.aligner import Aligner, in_merge_order
from pmsa.progressive.profile import Profile, placement_width
from pmsa.progressive.walk import walk
from pmsa.tools.objective import scorer_of
from pmsa.tools.score import Judge, match_rows

MOST_LISTED = 100_000  # alignments in an exhaustive listing
USUAL_SAMPLES, SAMPLES_A_TASK = 100, 8
WALKS = 16  # runs up the tree over which `log_paths_by_node` averages

Chance = Fraction | float


@dataclass(frozen=True)
class Sample:
    """One alignment of a distribution, with its scores."""

    alignment: Alignment
    objective: int | float
    sp: float | None = None  # with a reference
    tc: float | None = None
    probability: Chance | None = None  # in an exhaustive listing
    # The log probability of the paths that were drawn for it. None if a user's chooser drew them,
    # or if its scores and tree were random too, as in the accurate mode.
    log_probability: float | None = None


def _log_of(chance: Chance) -> float:
    top, bottom = chance.as_integer_ratio()
    return math.log(top) - math.log(bottom) if top else -math.inf


class Sampler:
    """Draws and scores the alignments of one family."""

    def __init__(
        self,
        aligner: Aligner,
        method: Method,
        resources: Resources,
        judge: Judge | None,
        objective: str,
        is_perturbed: bool,
    ) -> None:
        self.aligner, self.judge = aligner, judge
        self.method, self.resources = method, resources
        self.objective = scorer_of(aligner.family, objective, resources.workers)
        self.is_perturbed = is_perturbed  # whether the scores and the tree are random too

    def scored(self, profile: Profile, probability: Chance | None = None) -> Sample:
        log_chance = profile.log_chance if probability is None else _log_of(probability)
        sample = self._score(profile.placement(), profile.width, probability)
        return replace(sample, log_probability=None if math.isnan(log_chance) else log_chance)

    def rate(self, other: Alignment) -> Sample:
        """Another program's alignment of the family, scored as a sample is."""
        family = self.aligner.family
        other = other.take_rows(match_rows(other, family.sequences)).without_empty_columns()
        return self._score(family.placement_in(other.rows), other.width)

    def _score(self, placement: Placement, width: int, probability: Chance | None = None) -> Sample:
        alignment = self.aligner.family.alignment(placement, width)
        objective = self.objective.plain(self.objective.total(placement))
        if self.judge is None:
            return Sample(alignment, objective, probability=probability)
        accuracy = self.judge(alignment)
        return Sample(alignment, objective, accuracy.sp, accuracy.tc, probability)

    def draw(self, number: int) -> Sample:
        seed = derive_seed(self.method.seed, number)
        with self.resources.capped():
            if not (self.is_perturbed and isinstance(self.aligner, FittedAligner)):
                return self.scored(self.aligner.run(seed))
            aligner = perturbed(self.aligner, seed, may_change_tree=self.method.tree is None)
            placement = Check(self.aligner)(aligner.run(seed).placement(), seed)
            return self._score(placement, placement_width(placement))

    def _draw_all(self, numbers: range) -> list[Sample]:
        return [self.draw(number) for number in numbers]

    def workers(self, count: int, scheduler: str | None = None, may_fork: bool = False) -> Workers:
        """The workers for `count` samples.

        A memory limit applies to one process, so with one they are not forked.
        """
        forks = may_fork and CAN_FORK and self.resources.max_memory is None
        threads = min(self.resources.workers.threads, -(-count // SAMPLES_A_TASK))
        return Workers(threads, scheduler, forks)

    def samples(
        self, count: int, scheduler: str | None = None, may_fork: bool = False
    ) -> Iterator[Sample]:
        workers = self.workers(count, scheduler, may_fork)
        step = SAMPLES_A_TASK
        batches = (range(start, min(start + step, count)) for start in range(0, count, step))
        return itertools.chain.from_iterable(workers.map(self._draw_all, batches))

    def log_paths_by_node(self) -> dict[int, float]:
        """For each inner node, the log of its merge's effective number of paths.

        This is the entropy of the choice of path, in nats, estimated as the mean of -log p over a
        few runs. If n paths are equally likely, it is log n.
        """
        aligner = self.aligner
        parents = parents_of(self.aligner.tree)
        logs: dict[int, float] = collections.defaultdict(float)

        def merge(x: tuple[int, Profile], y: tuple[int, Profile], seed: int) -> tuple[int, Profile]:
            merged = aligner.merge(x[1], y[1], seed)
            logs[parents[x[0]]] += (x[1].log_chance + y[1].log_chance - merged.log_chance) / WALKS
            return parents[x[0]], merged

        with self.resources.capped():
            for number in range(WALKS):
                merging = functools.partial(merge, seed=derive_seed(self.method.seed, number))
                walk(aligner.tree, lambda member: (member, aligner.leaf(member)), merging)
        return dict(logs)

    def first(self) -> Sample:
        """The alignment that breaking every tie the same way gives."""
        return self.scored(replace(self.aligner, chooser=Chooser("first"), memo=None).run(0))

    def everything(self) -> Iterator[Sample]:
        """Every alignment that the tree and the chooser can give, the most probable first.

        An alignment fixes the path at every merge, so none is listed twice.
        """
        aligner = self.aligner
        if self.is_perturbed or aligner.chooser.pick:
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
                    (aligner.join(a, b, path.moves), chance_x * chance_y * chance)
                    for path, chance in exact_chances(paths)
                ]
            return outcomes

        outcomes: Outcomes = walk(
            aligner.tree, lambda member: [(aligner.leaf(member), Fraction(1))], merge
        )
        return itertools.starmap(self.scored, sorted(outcomes, key=lambda outcome: -outcome[1]))


def samples_wanted(n: int | None, exhaustive: bool) -> int | None:
    """None for all of them."""
    if n is None:
        return None if exhaustive else USUAL_SAMPLES
    if exhaustive:
        raise PmsaError("give either the number of samples (-n) or --exhaustive, not both")
    check_integer("the number of samples", n, 1)
    return n


def usual_mode(language_model: FilePath | None) -> str:
    return "auto" if language_model else "classic"


def make_sampler(
    sequences: Sequences,
    scores: Scores,
    method: Method,
    resources: Resources,
    chooser: Chooser,
    reference: Source | None = None,
    rule: str = "core",
    objective: str = "sum-of-pairs",
    as_given: bool = False,
) -> Sampler:
    check_choice("objective", objective, SCORED_BY)
    with resources.capped():
        family, _ = oriented_family(sequences, scores, method, RowSettings(as_given=as_given))
        # A reference that does not fit is refused before the work.
        judge = (
            None if reference is None else Judge(load_alignment(reference), family.sequences, rule)
        )
        aligner = prepare(family, method, resources.workers, chooser)
        if is_perturbed := posteriors_of(aligner) is not None:
            last = merge_all(replace(aligner, chooser=UNIFORM), method, resources.workers)
            aligner = replace(last.aligner, chooser=chooser)
        return Sampler(aligner.with_path_cache(), method, resources, judge, objective, is_perturbed)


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
    objective: str = "sum-of-pairs",
    as_given: bool = False,
    scheduler: str | None = None,
    type: str | None = None,
    matrix: FilePath | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    end_gaps: str | None = None,
    seed: int = 0,
    threads: int | None = None,
    max_memory: int | str | None = None,
    mode: str | None = None,
    guide: str | None = None,
    tree: GuideTree | FilePath | None = None,
    weights: str = "tree",
    language_model: FilePath | None = None,
) -> Iterator[Sample]:
    """Draw alignments of a family, lazily. Sample k depends only on the seed and k.

    Parameters
    ----------
    sequences
        A path, an open file, strings, a mapping of names to strings, or Biopython records.
    n, exhaustive
        How many to draw (100 by default); or list all that the tree can give, with their chances.
    ties
        At a tie, take every path with equal chance ("uniform"), toss a "coin", or take the "first".
    within, temperature
        Also take paths within this score of the optimum, or weigh each by exp(score / temperature).
    chooser
        `chooser(paths, seed)` replaces the random choice at each merge, and returns one of `paths`.
    reference, rule
        Score each sample against this alignment, by this rule of `score`.
    objective
        What each sample's `objective` is: its "sum-of-pairs" or its "likelihood".
    as_given
        As in `align`.
    scheduler
        The address of a Dask cluster to run on.
    type
        "protein", "dna" or "rna". By default it is detected.
    matrix, match, mismatch
        A substitution matrix, by name or file; or the scores of equal and of different letters.
    gap_open, gap_extend, end_gaps
        A gap of k residues costs gap_open + k * gap_extend. At an end that is "charged",
        "reduced" to half, or "free". The defaults suit the type.
    seed
        Fixes every random choice.
    threads, max_memory
        Limits, such as 4 and "2G". By default, all that the machine allows.
    mode
        "classic", "fast", "accurate", or "auto" for the best that is affordable. By default
        "classic", or with a language model "auto".
    guide, tree
        How to build the guide tree ("nj", "rnj", "upgma" or "single"), or your own tree.
    weights
        Close relatives share their weight by the "tree", or all rows are "equal".
    language_model
        For proteins: a protein language model, by its name on Hugging Face's hub or as a folder.

    Returns
    -------
    iterator of Sample
        Each with its `alignment` and `objective`, the `log_probability` of its draws, and where
        asked `sp`, `tc` and the exact `probability`.

    Examples
    --------
    >>> samples = pmsa.sample(["GATTTCA", "GATTCA"], exhaustive=True)
    >>> sorted((one.alignment.rows[1], str(one.probability)) for one in samples)
    [('GA-TTCA', '1/3'), ('GAT-TCA', '1/3'), ('GATT-CA', '1/3')]
    """
    n = samples_wanted(n, exhaustive)
    sampler = make_sampler(
        load_unaligned(sequences),
        Scores(type, matrix, match, mismatch, gap_open, gap_extend, end_gaps),
        Method(
            usual_mode(language_model) if mode is None else mode,
            guide,
            tree,
            seed,
            weights,
            language_model=language_model,
        ),
        Resources(threads, max_memory),
        Chooser(ties, within, temperature, chooser),
        reference,
        rule,
        objective,
        as_given,
    )
    return sampler.everything() if n is None else sampler.samples(n, scheduler)
