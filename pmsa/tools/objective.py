"""`pmsa.objective`: the score of anyone's alignment, by the sum of pairs or by its likelihood."""

from dataclasses import replace

from pmsa.aligning.further_passes import tree_from_alignment
from pmsa.aligning.pipeline import run_pipeline
from pmsa.core.errors import PmsaError, check_choice
from pmsa.core.files import FilePath
from pmsa.core.settings import SCORED_BY, Method, Resources
from pmsa.core.tuning import tuning
from pmsa.core.workers import SERIAL, Workers
from pmsa.io.reading import Source, load_alignment
from pmsa.model.estimation import reestimate_model
from pmsa.model.evidence.source import Fitted
from pmsa.model.fitted_aligner import FittedAligner
from pmsa.model.likelihood.alignment_likelihood import Likelihood
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import Family, gather_family
from pmsa.tools.sum_of_pairs_score import SumOfPairsScore


def likelihood_of(
    family: Family, workers: Workers = SERIAL, fitted: Fitted | None = None
) -> Likelihood:
    """The likelihood for a family's alignments, with a tree and rates from its sequences alone.

    So any two alignments of the same rows are measured alike. Both come from the fast mode's
    alignment. The tree is by neighbor joining, which assumes no clock, or in a large family is the
    guide tree.
    """
    method = Method("fast")
    family = replace(family, has_custom_scores=False)
    aligner, rows = run_pipeline(family, method, workers, with_consistency=False, fitted=fitted)
    assert isinstance(aligner, FittedAligner)
    tree = aligner.ancestry.tree
    model = aligner.ancestry.model
    placement = rows()
    if 1 < len(family.distinct) <= tuning().most_for_exact_nj:
        tree = tree_from_alignment(family, placement, "nj", 0)
        model = reestimate_model(model, family, tree, aligner.weights, placement)
    return Likelihood(family.encoded, tree, model.rates)


def scorer_of(family: Family, kind: str, workers: Workers) -> Likelihood | SumOfPairsScore:
    return likelihood_of(family, workers) if kind == "likelihood" else SumOfPairsScore(family)


def objective(
    alignment: Source,
    *,
    kind: str = "sum-of-pairs",
    type: str | None = None,
    matrix: FilePath | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    end_gaps: str | None = None,
    threads: int | None = None,
    max_memory: int | str | None = None,
) -> int | float:
    """Score an alignment without a reference. Larger is better.

    Parameters
    ----------
    alignment
        As `read` takes it.
    kind
        "sum-of-pairs", under the scores below; or "likelihood", which takes no scores.
    type
        "protein", "dna" or "rna". By default it is detected.
    matrix, match, mismatch
        A substitution matrix, by name or file; or the scores of equal and of different letters.
    gap_open, gap_extend, end_gaps
        A gap of k residues costs gap_open + k * gap_extend. At an end that is "charged",
        "reduced" to half, or "free". The defaults suit the type.
    threads, max_memory
        Limits, such as 4 and "2G". By default, all that the machine allows.

    Returns
    -------
    int or float
        The sum over all pairs of rows of their score, with their shared gap columns removed.
        Or the natural log of the probability of the rows, given their columns. Its tree and rates
        come from the sequences alone, so it compares any two alignments of the same rows.

    Examples
    --------
    >>> pmsa.objective(["ACGT", "A-GT"], match=1, mismatch=0, gap_open=1, gap_extend=0.5)
    1.5
    >>> good, bad = ["MKTAYIAKQR", "MKTAY-AKQR"], ["MKTAYIAKQR", "MKTAYAKQR-"]
    >>> pmsa.objective(good, kind="likelihood") > pmsa.objective(bad, kind="likelihood")
    True
    """
    scores = Scores(type, matrix, match, mismatch, gap_open, gap_extend, end_gaps)
    check_choice("kind", kind, SCORED_BY)
    if kind == "likelihood" and scores.are_custom:
        raise PmsaError("the likelihood comes from the family's own rates, and takes no scores")
    resources = Resources(threads, max_memory)
    with resources.capped():
        aligned = load_alignment(alignment)
        family = gather_family(aligned.ungapped(), scores)
        scorer = scorer_of(family, kind, resources.workers)
        return scorer.plain(scorer.total(family.placement_in(aligned.without_empty_columns().rows)))
