"""`pmsa.confidence`: the expected share of a residue's or a column's pairs that are right."""

import collections

import numpy as np

from pmsa.aligning.modelling import fitted_for
from pmsa.aligning.pipeline import prepare
from pmsa.core.arrays import Array
from pmsa.core.files import FilePath
from pmsa.core.letters import detect_type
from pmsa.core.machine import TooLarge, require_memory
from pmsa.core.sequences import Alignment, residue_columns
from pmsa.core.settings import Method, Resources
from pmsa.core.tuning import tuning
from pmsa.core.workers import SERIAL, Workers, tracked
from pmsa.io.reading import Source, load_alignment
from pmsa.model.fitted_aligner import FittedAligner, posteriors_of
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.family import gather_family
from pmsa.progressive.guide.family_guide import guide_of_aligned
from pmsa.progressive.guide.sequence_weights import spread_over_tree
from pmsa.progressive.plan import plan_for, typical_length
from pmsa.tools.residue_features import Confidence, Features, agreement_of, logistic

RESIDUES_A_BATCH = 10_000  # their features take about 2 KB each


def _has_enough_posteriors(aligner: Aligner | None) -> bool:
    """Those that aligned a close family may be for too few rows to rate the others."""
    scores = aligner and posteriors_of(aligner)
    if not aligner or not scores:
        return False
    wanted = min(len(aligner.family.distinct), tuning().always_needed[1])
    return len(scores.chosen.representatives) >= wanted


def _rate_whole(
    aligned: Alignment,
    kind: str,
    method: Method,
    aligner: Aligner | None,
    workers: Workers,
    is_window: bool = False,
) -> Array:
    """Each residue's confidence.

    A window is one of many, so it has posteriors for fewer rows, and its rates are read off the
    alignment as it is.
    """
    family = gather_family(aligned.ungapped(), Scores(kind))
    placement = family.placement_in(aligned.rows)
    residues = np.full((len(aligned), aligned.width), np.nan, np.float32)
    members = list(range(len(family)))
    if not _has_enough_posteriors(aligner):
        most = tuning().most_searched if is_window else tuning().most_rated
        is_sampled = len(family.distinct) > most
        if is_sampled:
            order = np.array(family.distinct)
            members = spread_over_tree(order, family.encoded.lengths, most).tolist()
        rated = family.take(members) if is_sampled else family
        rows = {k: placement[member] for k, member in enumerate(members)}
        guide = guide_of_aligned(rated, rows, plan_for(rated, method), method, workers)
        trial = rows if is_window or is_sampled else None
        aligner = prepare(rated, method, workers, guide=guide, trial=trial, is_rated=True)
    if not (isinstance(aligner, FittedAligner) and aligner.consistency):
        raise TooLarge(f"{aligned.source}: there is too little memory to rate it; see --max-memory")
    found = agreement_of(
        aligner.consistency, {k: placement[m] for k, m in enumerate(members)}, aligned.width
    )
    agreement = {members[k]: sums for k, sums in found.items()}
    features = Features(
        family.encoded, placement, aligned.width, agreement, aligner.ancestry.model.evidence_chance
    )
    fit = fitted_for(family, method, "accurate").confidence(kind == "protein")
    # Rows that are identical and identically aligned are surely right about each other.
    copies = collections.Counter(aligned.rows)
    batches = family.encoded.starts[:-1] // RESIDUES_A_BATCH
    for batch in np.split(np.arange(len(family)), np.flatnonzero(np.diff(batches)) + 1):
        chances = np.split(
            logistic(features.of(batch.tolist()), fit),
            np.cumsum(family.encoded.lengths[batch])[:-1],
        )
        for member, own in zip(batch.tolist(), chances, strict=True):
            row = family.rows[member]
            others = features.sizes[placement[member]] - 1
            sure = (copies[aligned.rows[row]] - 1) / np.where(others > 0, others, np.nan)
            residues[row, placement[member]] = sure + (1 - sure) * own
    return residues


def rate(
    aligned: Alignment,
    kind: str,
    workers: Workers,
    aligner: Aligner | None = None,
    language_model: FilePath | None = None,
) -> Confidence:
    """The confidence of an alignment. `aligner` may hold its family's posteriors already.

    A long alignment is rated in overlapping windows, so time and memory are linear in its length.
    """
    require_memory(
        6 * len(aligned) * aligned.width, f"{aligned.source}: the confidence of every residue"
    )
    method = Method(language_model=language_model)
    sizes = np.zeros(aligned.width)
    lengths = np.zeros(len(aligned))
    for number, row in enumerate(aligned.rows):
        columns = residue_columns(row)
        sizes[columns] += 1
        lengths[number] = len(columns)
    if not lengths.any() or (length := typical_length(lengths)) <= tuning().long_row:
        residues = _rate_whole(aligned, kind, method, aligner, workers)
    else:
        # Windows hold equally many residues, about half as many in a row as `long_row`.
        passed = np.cumsum(sizes) * length / lengths.sum()
        residues = np.empty((len(aligned), aligned.width), np.float32)
        steps = np.linspace(0, length, int(2 * length / tuning().long_row) + 1)

        def rate_window(number: int) -> None:
            first, start, end, last = np.searchsorted(
                passed,
                steps[[number, number, number + 1, number + 1]]
                + [-tuning().rated_margin, -1e-6, -1e-6, tuning().rated_margin],
            )
            end = aligned.width if number == len(steps) - 2 else end
            window = _rate_whole(aligned[:, first:last], kind, method, None, SERIAL, is_window=True)
            residues[:, start:end] = window[:, start - first : end - first]

        list(tracked(workers.map(rate_window, range(len(steps) - 1)), len(steps) - 1, "windows"))
    totals = np.zeros(aligned.width)
    for row in residues:
        totals += np.nan_to_num(row)
    return Confidence(totals / np.where(sizes > 1, sizes, np.nan), residues)


def confidence(
    alignment: Source,
    *,
    type: str | None = None,
    threads: int | None = None,
    max_memory: int | str | None = None,
    language_model: FilePath | None = None,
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
    language_model
        For proteins: a protein language model, by its name on Hugging Face's hub or as a folder.

    Returns
    -------
    Confidence
        `residues` has, for each residue, the expected share of its pairs with the others of its
        column that are right. `columns` has the same for all the pairs of a column. Both are NaN
        where there is no pair.

    Examples
    --------
    >>> rated = pmsa.confidence(["MKTAYIAKQR", "MKTAY-AKQR", "MK-AYIAKQR"])
    >>> rated.columns.shape, rated.residues.shape
    ((10,), (3, 10))
    """
    resources = Resources(threads, max_memory)
    with resources.capped():
        aligned = load_alignment(alignment)
        kind = Scores(type).type or detect_type(aligned, aligned.source)
        return rate(aligned, kind, resources.workers, language_model=language_model)
