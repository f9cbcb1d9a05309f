"""`pmsa.confidence`: the probability that each column and each residue is aligned rightly.

The witnesses' support for each residue is turned into features, and a logistic model that
scripts/fit.py calibrates on references turns those into probabilities.
"""

from dataclasses import dataclass

import numpy as np

from pmsa.core.arrays import Array, offsets
from pmsa.core.machine import memory_capped, require_memory
from pmsa.core.options import Options
from pmsa.core.workers import stop_if_abandoned
from pmsa.io.reading import Source, load_alignment
from pmsa.kernels.consistency import Side, add_support
from pmsa.progressive.aligner import prepare
from pmsa.progressive.family import gather_family
from pmsa.progressive.pair_model import model_for
from pmsa.progressive.planning import make_plan
from pmsa.progressive.profile import Placement
from pmsa.progressive.votes import Votes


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


def support_features(votes: Votes, placement: Placement, width: int) -> Features:
    members = [member for member in sorted(placement) if member in votes.places]
    lengths = [len(placement[member]) for member in members]
    weights = votes.weights[members] / votes.weights[members].sum()
    columns = np.concatenate([placement[member] for member in members])
    places = np.array([votes.places[member] for member in members])
    side = Side(places, offsets(lengths), columns, weights.astype(np.float32))
    support = np.zeros((2, len(columns)))
    for witness, trust in enumerate(votes.jury.trust.tolist()):
        stop_if_abandoned()
        add_support(votes.evidence, witness, side, trust, width, support)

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
    outvoted = np.maximum(mean((support[1] - support[0]) / np.maximum(1 - own, 1e-6)) - 0.3, 0)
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
        10 * outvoted,
        10 * _smoothed(outvoted, filled, 3),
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

    A column is right if a structural reference would have exactly its residues together. A
    residue's figure is the expected share of its true partners that are in its column.
    """
    with memory_capped(max_memory):
        aligned = load_alignment(alignment)
        require_memory(
            4 * len(aligned) * aligned.width, f"{aligned.source}: the confidence of every residue"
        )
        family = gather_family(aligned.ungapped(), Options(type=type, threads=threads))
        if not make_plan(family.encoded.lengths[family.distinct], family.options).voters:
            family = gather_family(family.sequences, family.options.but(mode="accurate"))
        votes, placement = prepare(family).votes, family.placement_in(aligned.rows)
        assert votes is not None
        features, fitted = (
            support_features(votes, placement, aligned.width),
            model_for(family.type, family.encoded.lengths).arrays,
        )

    voted = np.concatenate([placement[member] for member in features.members])
    sizes = np.bincount(voted, minlength=aligned.width)
    # A column with one residue claims only that it matches nothing.
    columns = np.where(
        sizes > 1, logistic(features.columns, fitted["column_fit"]), features.unmatched * sizes
    )
    chances = np.where(
        sizes[voted] > 1, logistic(features.residues, fitted["residue_fit"]), columns[voted]
    )
    typical = np.bincount(voted, chances, aligned.width) / np.maximum(sizes, 1)
    residues = np.full((len(aligned), aligned.width), np.nan, np.float32)
    for member, placed in placement.items():
        residues[family.rows[member], placed] = typical[placed]
    rows = np.repeat(
        [family.rows[m] for m in features.members], [len(placement[m]) for m in features.members]
    )
    residues[rows, voted] = chances
    return Confidence(columns, residues)
