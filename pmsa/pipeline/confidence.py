"""`pmsa.confidence`: the probability that each column and each residue is aligned rightly.

The intermediates' support for each residue is turned into features, and a logistic model that
scripts/fit.py calibrates on references turns those into probabilities.
"""

from dataclasses import dataclass

import numpy as np

from pmsa.consistency.pair_model import model_for
from pmsa.consistency.scores import ConsistencyScores
from pmsa.core.arrays import Array, offsets
from pmsa.core.machine import require_memory
from pmsa.core.sequences import Placement
from pmsa.core.settings import Method, Resources
from pmsa.core.workers import stop_if_abandoned
from pmsa.io.reading import Source, load_alignment
from pmsa.kernels.consistency import Side, add_support
from pmsa.pipeline.planning import make_plan
from pmsa.pipeline.preparing import prepare
from pmsa.progressive.family import gather_family
from pmsa.scoring.settings import Scores


@dataclass(frozen=True, eq=False, repr=False)
class Confidence:
    columns: Array  # (columns,)
    residues: Array  # (rows, columns); NaN at gaps

    def __repr__(self) -> str:
        return f"Confidence: {len(self.columns)} columns, mean {self.columns.mean():.3f}"


@dataclass(frozen=True, eq=False)
class Features:
    """What the calibrated models see. Residues are those of `members`, one after another."""

    members: list[int]
    columns: Array  # (columns, features)
    residues: Array  # (residues, features)
    unmatched: Array  # (columns,): the chance that their residues match nothing at all


def _logit(share: Array) -> Array:
    share = np.clip(share, 0.002, 0.998)
    return np.log(share / (1 - share))


def _smoothed(values: Array, weights: Array, reach: int) -> Array:
    window = np.ones(2 * reach + 1)
    total, weight = (np.convolve(x, window)[reach:-reach] for x in (values * weights, weights))
    return total / np.maximum(weight, 1e-9)


def support_features(scores: ConsistencyScores, placement: Placement, width: int) -> Features:
    members = [member for member in sorted(placement) if member in scores.places]
    lengths = [len(placement[member]) for member in members]
    weights = scores.weights[members] / scores.weights[members].sum()
    columns = np.concatenate([placement[member] for member in members])
    places = np.array([scores.places[member] for member in members])
    side = Side(places, offsets(lengths), columns, weights.astype(np.float32))
    support = np.zeros((2, len(columns)))
    for intermediate, share in enumerate(scores.chosen.weights.tolist()):
        stop_if_abandoned()
        add_support(scores.posteriors, intermediate, side, share, width, support)

    own = np.repeat(weights, lengths)
    filled, sizes = np.bincount(columns, own, width), np.bincount(columns, minlength=width)
    # Support as a share of what certainty would give, and of all the support that the residue has.
    absolute = np.clip(support[0] / np.maximum(filled[columns] - own, 1e-6), 0, 1)
    relative = np.clip(support[0] / np.maximum(support[1], 1e-6), 0, 1)

    def mean(values: Array) -> Array:
        return np.bincount(columns, own * values, width) / np.maximum(filled, 1e-9)

    def least(values: Array) -> Array:
        lowest = np.ones(width)
        np.minimum.at(lowest, columns, values)
        return lowest

    # How far the rows with a gap in a column seem to have a residue that belongs there.
    missing = mean(support[1] - support[0]) / np.maximum((1 - filled) * mean(absolute), 1e-6)
    # Firm support for other columns, which only a plain mistake leaves.
    elsewhere = np.maximum(mean((support[1] - support[0]) / np.maximum(1 - own, 1e-6)) - 0.3, 0)
    by_column = [
        np.ones(width),
        np.clip(missing, 0, 1) * (sizes < len(members)),
        np.log(np.maximum(filled, 1e-3)),
        _logit(filled),
        _smoothed(filled, np.ones(width), 3),
        *(_logit(summary(values)) for summary in (mean, least) for values in (absolute, relative)),
        *(_logit(_smoothed(mean(relative), filled, reach)) for reach in (3, 15)),
        _logit(_smoothed(least(relative), filled, 3)),
        least(relative),
        least(absolute),
        mean(relative),
        mean(absolute),
        _smoothed(mean(relative), filled, 3),
        _smoothed(least(relative), filled, 15),
        10 * elsewhere,
        10 * _smoothed(elsewhere, filled, 3),
        np.full(width, np.log(len(members))),
        np.full(width, _logit(np.average(mean(absolute), weights=filled))),
    ]
    per_column = np.column_stack(by_column)
    by_residue = [
        absolute,
        relative,
        _logit(absolute),
        _logit(relative),
        _logit(_smoothed(relative, np.ones(len(own)), 3)),
    ]
    unmatched = 1 - mean(np.clip(support[1] / np.maximum(1 - own, 1e-6), 0, 1))
    return Features(
        members, per_column, np.column_stack([per_column[columns], *by_residue]), unmatched
    )


def logistic(features: Array, coefficients: Array) -> Array:
    return 1 / (1 + np.exp(-np.einsum("ij,j->i", features, coefficients)))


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
        together. `residues` has the expected share of each one's true partners in its column.

    Examples
    --------
    >>> rated = pmsa.confidence(["MKTAYIAKQR", "MKTAY-AKQR", "MK-AYIAKQR"])
    >>> rated.columns.shape, rated.residues.shape
    ((10,), (3, 10))
    """
    resources = Resources(threads, max_memory)
    with resources.capped():
        aligned = load_alignment(alignment)
        require_memory(
            4 * len(aligned) * aligned.width, f"{aligned.source}: the confidence of every residue"
        )
        family = gather_family(aligned.ungapped(), Scores(type))
        plan = make_plan(family.encoded.lengths[family.distinct], Method())
        method = Method("auto" if plan.representatives else "accurate")
        scores = prepare(family, method, resources.workers).columns.consistency
        placement = family.placement_in(aligned.rows)
        assert scores is not None
        features, fitted = (
            support_features(scores, placement, aligned.width),
            model_for(family.type, family.encoded.lengths).arrays,
        )

    rated = np.concatenate([placement[member] for member in features.members])
    sizes = np.bincount(rated, minlength=aligned.width)
    # A column with one residue claims only that it matches nothing.
    columns = np.where(
        sizes > 1, logistic(features.columns, fitted["column_fit"]), features.unmatched * sizes
    )
    chances = np.where(
        sizes[rated] > 1, logistic(features.residues, fitted["residue_fit"]), columns[rated]
    )
    typical = np.bincount(rated, chances, aligned.width) / np.maximum(sizes, 1)
    residues = np.full((len(aligned), aligned.width), np.nan, np.float32)
    for member, placed in placement.items():
        residues[family.rows[member], placed] = typical[placed]
    rows = np.repeat(
        [family.rows[m] for m in features.members], [len(placement[m]) for m in features.members]
    )
    residues[rows, rated] = chances
    return Confidence(columns, residues)
