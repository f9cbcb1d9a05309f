"""`pmsa.search`: a search for the alignment with the best objective, which can stop at any time."""

from collections.abc import Callable
from dataclasses import replace

from pmsa.aligning.pipeline import run_pipeline
from pmsa.aligning.rows.inspection import oriented_family
from pmsa.core.errors import log, warnings_copied
from pmsa.core.files import FilePath
from pmsa.core.sequences import GAP
from pmsa.core.settings import Method, Resources, RowSettings
from pmsa.core.trees import GuideTree
from pmsa.core.tuning import tuning
from pmsa.ensemble.moves import Strategy
from pmsa.ensemble.objectives import Goal, Objectives, scored_for, settled_goal
from pmsa.ensemble.search_loop import Limit, SearchResult, run_search
from pmsa.ensemble.strategies import chosen_strategy
from pmsa.io.reading import Source, load, load_alignment, load_unaligned
from pmsa.pairwise.paths.choosers import Chooser, Paths
from pmsa.pairwise.paths.graph import Path
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.tools.objective import likelihood_of
from pmsa.tools.score import Judge
from pmsa.tools.sum_of_pairs_score import SumOfPairsScore

DEFAULT_SECONDS = 10


def search(
    sequences: Source,
    *,
    time: float | None = None,
    rounds: int | None = None,
    strategy: str | Strategy | None = None,
    objective: Goal | None = None,
    reference: Source | None = None,
    as_given: bool = False,
    ties: str | None = None,
    within: float | None = None,
    temperature: float | None = None,
    chooser: Callable[[Paths, int], Path] | None = None,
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
    mode: str = "auto",
    guide: str | None = None,
    tree: GuideTree | FilePath | None = None,
    weights: str = "tree",
    language_model: FilePath | None = None,
) -> SearchResult:
    """Improve on the alignment that `align` gives, until a limit or Ctrl-C.

    Parameters
    ----------
    sequences
        A path, an open file, strings, a mapping of names to strings, or Biopython records.
    time, rounds
        Stop after this many seconds (10 by default) or, reproducibly, this many rounds.
    strategy
        "consensus", "anneal", "beam", "best-of", "subtree", "tree", or your own `Strategy`. By
        default "consensus" for the likelihood, and else "anneal".
    objective
        What is maximised: "likelihood", "accuracy" for the accurate mode's own score,
        "sum-of-pairs", or your own `objective(alignment)`. By default the likelihood; with scores
        of your own or in the classic mode, the sum of pairs.
    as_given
        As in `align`.
    reference
        Gives the result a `true_sp` for each step of its trace. It never steers the search.
    ties
        At a tie, take every path with equal chance ("uniform"), toss a "coin", or take the "first".
        By default as in `align`.
    within, temperature
        Also take paths within this score of the optimum, or weigh each by exp(score / temperature).
    chooser
        `chooser(paths, seed)` replaces the random choice at each merge, and returns one of `paths`.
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
        "classic", "fast", "accurate", or "auto" for the best that is affordable.
    guide, tree
        How to build the guide tree ("nj", "rnj", "upgma" or "single"), or your own tree.
    weights
        Close relatives share their weight by the "tree", or all rows are "equal".
    language_model
        For proteins: a protein language model, by its name on Hugging Face's hub or as a folder.

    Returns
    -------
    SearchResult
        The best `alignment`, its `objective`, and the `trace` of improvements. For the sum of pairs
        also an `upper_bound`, which no alignment exceeds.

    Examples
    --------
    >>> found = pmsa.search(pmsa.simulate(5, 60, identity=0.6).sequences, rounds=20)
    >>> found.objective >= found.trace[0].objective
    True
    """
    limit = Limit(DEFAULT_SECONDS if time is None and rounds is None else time, rounds)
    scores = Scores(type, matrix, match, mismatch, gap_open, gap_extend, end_gaps)
    method = Method(mode, guide, tree, seed, weights, language_model=language_model)
    goal = settled_goal(objective, scores, method)
    if strategy is None:
        strategy = "consensus" if goal == "likelihood" else "anneal"
    chosen = chosen_strategy(strategy)
    resources = Resources(threads, max_memory)
    picking = None
    if any(choice is not None for choice in (ties, within, temperature, chooser)):
        picking = Chooser("uniform" if ties is None else ties, within, temperature, chooser)
    with resources.capped(), warnings_copied() as notices:
        given = load(sequences)
        if any(GAP in row for row in given.rows) and len(set(map(len, given.rows))) == 1:
            log.warning(
                "%s: search starts afresh; pmsa refine starts from this alignment", given.source
            )
        settings = RowSettings(as_given=as_given)
        family, _ = oriented_family(load_unaligned(given), scores, method, settings)
        family = scored_for(goal, family, method)
        judge = None if reference is None else Judge(load_alignment(reference), family.sequences)
        aligner, rows = run_pipeline(family, method, resources.workers, picking)
        start, bound = rows(), None
        if goal == "sum-of-pairs" and len(family.encoded.codes) <= tuning().most_bounded:
            pairs = SumOfPairsScore(family)
            bound = pairs.plain(pairs.upper_bound(resources.workers))
        objectives = Objectives(aligner, goal, lambda: likelihood_of(family, resources.workers))
        result = run_search(objectives, chosen, start, seed, resources.workers, limit, judge)
        alignment = replace(result.alignment, notices=tuple(notices))
        return replace(result, alignment=alignment, upper_bound=bound)
