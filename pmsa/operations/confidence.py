"""`pmsa.confidence`: the probability that each column and each residue is aligned rightly.

Logistic models, which scripts/fit.py calibrates on references, turn the features of
`consistency.confidence` into probabilities.
"""

from dataclasses import replace

import numpy as np

from pmsa.consistency.confidence import Confidence, support_features
from pmsa.consistency.scores import ConsistencyScores
from pmsa.constants import UNRELATED_DECAY
from pmsa.core.arrays import Array
from pmsa.core.machine import require_memory
from pmsa.core.sequences import Alignment
from pmsa.core.settings import Method, Resources
from pmsa.core.workers import Workers
from pmsa.evidence.network import shipped
from pmsa.io.reading import Source, load_alignment
from pmsa.model.aligner import posteriors_of
from pmsa.operations.align import prepare
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.family import Family, gather_family
from pmsa.progressive.plan import make_plan
from pmsa.scoring.settings import Scores


def logistic(features: Array, coefficients: Array) -> Array:
    return 1 / (1 + np.exp(-np.einsum("ij,j->i", features, coefficients)))


def aligner_with_posteriors(family: Family, method: Method, workers: Workers) -> Aligner:
    """The default mode's aligner if that is the accurate one, else the accurate one at any cost."""
    is_affordable = make_plan(*family.shape, method).mode == "accurate"
    method = replace(method, mode="auto" if is_affordable else "accurate")
    return prepare(replace(family, has_custom_scores=False), method, workers)


def rate(
    aligned: Alignment, family: Family, scores: ConsistencyScores | None, workers: Workers
) -> Confidence:
    """The confidence of an alignment. `scores` are the family's posteriors, if already computed."""
    require_memory(
        4 * len(aligned) * aligned.width, f"{aligned.source}: the confidence of every residue"
    )
    if scores is None:
        scores = posteriors_of(aligner_with_posteriors(family, Method(), workers))
        assert scores is not None
    placement = family.placement_in(aligned.rows)
    features = support_features(scores, family.encoded, placement, aligned.width)
    fitted = shipped().networks["protein" if family.encoded.is_protein else "nucleotide"].arrays

    rated = np.concatenate([placement[member] for member in features.members])
    seen = np.bincount(rated, minlength=aligned.width)
    sizes = sum(np.bincount(placed, minlength=aligned.width) for placed in placement.values())
    # Posteriors say nothing about a column with fewer than two representatives, so it is rated from
    # the letters and gaps of all the sequences.
    by_letters = logistic(features.letters, fitted["letter_fit"]) * (sizes > 0)
    columns = np.where(seen > 1, logistic(features.columns, fitted["column_fit"]), by_letters)
    chances = np.where(
        seen[rated] > 1, logistic(features.residues, fitted["residue_fit"]), columns[rated]
    )
    # Residues of sequences that are not representatives get the mean of their column.
    # References hold too few unrelated stretches to teach the fit how low to rate them. One false
    # pair spoils a column, and a residue loses in proportion to its false partners.
    columns = np.minimum(columns, np.exp(-UNRELATED_DECAY * features.unrelated))
    chances = np.minimum(chances, 1 - features.unrelated[rated])
    typical = np.where(
        seen > 1, np.bincount(rated, chances, aligned.width) / np.maximum(seen, 1), columns
    )
    residues = np.full((len(aligned), aligned.width), np.nan, np.float32)
    for member, placed in placement.items():
        residues[family.rows[member], placed] = typical[placed]
    rows = np.repeat(
        [family.rows[m] for m in features.members], [len(placement[m]) for m in features.members]
    )
    residues[rows, rated] = chances
    return Confidence(columns, residues)


def confidence(
    alignment: Source,
    *,
    type: str | None = None,
    threads: int | None = None,
    max_memory: int | str | None = None,
) -> Confidence:
    """Rate any alignment, without a reference.

    Parameters
    ----------
    alignment
        From pmsa or any other program, as `read` takes it.
    type
        "protein", "dna" or "rna". By default it is detected.
    threads, max_memory
        Limits, such as 4 and "2G". By default, all that the machine allows.

    Returns
    -------
    Confidence
        `columns` has the chance that a structural reference would have exactly those residues
        together. `residues` has the expected share of each one's partners that are right, where
        a missing partner and a false one both count as wrong.

    Examples
    --------
    >>> rated = pmsa.confidence(["MKTAYIAKQR", "MKTAY-AKQR", "MK-AYIAKQR"])
    >>> rated.columns.shape, rated.residues.shape
    ((10,), (3, 10))
    """
    resources = Resources(threads, max_memory)
    with resources.capped():
        aligned = load_alignment(alignment)
        return rate(
            aligned, gather_family(aligned.ungapped(), Scores(type)), None, resources.workers
        )
