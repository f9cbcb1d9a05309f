"""The features from which the confidence of each column and residue is predicted."""

from dataclasses import dataclass

import numpy as np

from pmsa.consistency.scores import ConsistencyScores, normalised
from pmsa.core.arrays import Array
from pmsa.core.letters import Encoded
from pmsa.core.sequences import Placement
from pmsa.core.workers import stop_if_abandoned
from pmsa.kernels.consistency import BYTE_TO_POSTERIOR, add_support
from pmsa.scoring.local import local_scoring

WIDELY_ALIKE = 3  # the letter feature that holds the mean similarity of 31 columns


@dataclass(frozen=True, eq=False, repr=False)
class Confidence:
    columns: Array  # (columns,)
    residues: Array  # (rows, columns); NaN at gaps

    def __repr__(self) -> str:
        return f"Confidence: {len(self.columns)} columns, mean {self.columns.mean():.3f}"


@dataclass(frozen=True, eq=False)
class Features:
    """The inputs of the logistic models in `operations.confidence`."""

    members: list[int]  # the representatives whose residues are rated
    letters: Array  # (columns, features): from letters and gaps alone, without posteriors
    columns: Array  # (columns, features): those, and the ones from posteriors
    residues: Array  # (residues, features), for the residues of `members` one after another
    unrelated: Array  # (columns,): about the share of its pairs that surely match nothing


def _logit(share: Array) -> Array:
    share = np.clip(share, 0.002, 0.998)
    return np.log(share / (1 - share))


def _smoothed(values: Array, weights: Array, reach: int) -> Array:
    """The weighted moving average over `reach` positions on each side."""
    window = np.ones(2 * reach + 1)
    total, weight = (np.convolve(x, window)[reach:-reach] for x in (values * weights, weights))
    return total / np.maximum(weight, 1e-9)


def _letter_features(encoded: Encoded, weights: Array, placement: Placement, width: int) -> Array:
    """Features that need no posteriors: how conserved and how gapped each column's region is."""
    scoring, index = local_scoring(encoded.is_protein), encoded.plain_index()
    counts, spanning = np.zeros((width, encoded.plain_letters + 1)), np.zeros(width)
    sizes, gap_edges, self_pairs = np.zeros(width), np.zeros(width), np.zeros((2, width))
    table = np.pad(scoring.table, (0, 1)) / scoring.decay[0][-1]
    for member, columns in placement.items():
        codes, weight = index[encoded[member]], float(weights[member])
        counts[columns, codes] += weight
        sizes[columns] += 1
        self_pairs[:, columns] += weight**2 * np.array([table[codes, codes], np.ones(len(codes))])
        spanning[columns[0] : columns[-1] + 1] += weight
        breaks = np.flatnonzero(np.diff(columns) > 1)
        gap_edges[np.union1d(columns[breaks], columns[breaks + 1])] += weight
    filled, spanning = counts.sum(axis=1), np.maximum(spanning, 1e-9)
    # Conservation is the weighted mean substitution score over pairs of different sequences,
    # relative to the mean score of an identical pair.
    pairs = np.maximum(filled**2 - self_pairs[1], 1e-9)
    conservation = (
        (np.einsum("ix,xy,iy->i", counts, table, counts) - self_pairs[0]) / pairs * (sizes > 1)
    )
    share, ones, paired = filled / spanning, np.ones(width), (sizes > 1) * filled / spanning
    by_column = [
        ones,
        conservation,
        *(_smoothed(conservation, paired, reach) for reach in (3, 15)),
        ones * (conservation * paired).sum() / max(paired.sum(), 1e-9),
        share,
        _logit(share),
        _smoothed(share, ones, 3),
        *(np.sqrt(_smoothed(gap_edges / spanning, ones, reach)) for reach in (1, 5)),
        np.log(np.maximum(sizes, 1)),
        sizes == 1,
    ]
    return np.column_stack(by_column)


def support_features(
    scores: ConsistencyScores, encoded: Encoded, placement: Placement, width: int
) -> Features:
    """The features of an alignment.

    A residue's *support* is its consistency with other residues: the probability that both match
    the same residue of an intermediate, summed over the other sequences by their weights.
    """
    # Identically aligned duplicates would only support each other, so one of each is kept.
    firsts = {
        (scores.places[m], placement[m].tobytes()): m
        for m in sorted(placement, reverse=True)
        if m in scores.places
    }
    chosen = {member: placement[member] for member in firsts.values()}
    side, members = normalised(scores.side(chosen, len(chosen))), scores.in_order(chosen)
    lengths, weights, columns = np.diff(side.offsets), side.weights.astype(float), side.columns
    support, common = (
        np.zeros((2, len(columns))),
        np.flatnonzero(scores.chosen.compared.all(axis=1)),
    )
    shares = scores.chosen.weights[common] / scores.chosen.weights[common].sum()
    posteriors = scores.posteriors._replace(chances=BYTE_TO_POSTERIOR)
    for intermediate, share in zip(common.tolist(), shares.tolist(), strict=True):
        stop_if_abandoned()
        add_support(posteriors, intermediate, side, share, width, support)

    own = np.repeat(weights, lengths)
    filled, sizes = np.bincount(columns, own, width), np.bincount(columns, minlength=width)
    # support[0] comes from the residue's own column, and support[1] from all columns. `absolute`
    # divides the first by its greatest possible value, and `relative` divides it by the second.
    absolute = np.clip(support[0] / np.maximum(filled[columns] - own, 1e-6), 0, 1)
    relative = np.clip(support[0] / np.maximum(support[1], 1e-6), 0, 1)

    def mean(values: Array) -> Array:
        return np.bincount(columns, own * values, width) / np.maximum(filled, 1e-9)

    def least(values: Array) -> Array:
        lowest = np.ones(width)
        np.minimum.at(lowest, columns, values)
        return lowest

    # Support from other columns, relative to the weight of the sequences with a gap here. It is
    # high if those sequences have a residue that belongs in this column.
    missing = mean(support[1] - support[0]) / np.maximum((1 - filled) * mean(absolute), 1e-6)
    # Support from other columns in excess of 0.3, which is the sign of a clear misalignment.
    elsewhere = np.maximum(mean((support[1] - support[0]) / np.maximum(1 - own, 1e-6)) - 0.3, 0)
    # Where a family's best columns are certain, a long stretch with much less support holds rows
    # that match nothing there, such as alternative exons. In a remote family all support is weak.
    best = np.quantile(mean(absolute)[sizes > 1], 0.9) if (sizes > 1).any() else 0.0
    lacking = np.maximum(best - 0.15 - mean(absolute), 0) * best**4 * (sizes > 1)
    unrelated = np.minimum(lacking, _smoothed(lacking, filled, 7)) * mean(relative)
    by_column = [
        10 * unrelated,
        3 * np.sqrt(unrelated),
        np.clip(missing, 0, 1) * (sizes < len(members)),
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
    letters = _letter_features(encoded, scores.weights, placement, width)
    # To be sure of that, the letters there must differ too, in a family that is otherwise close.
    alike = letters[:, WIDELY_ALIKE]
    closest = np.clip(np.quantile(alike, 0.9), 0, 1)
    unrelated = np.minimum(unrelated, np.maximum(closest - 0.2 - alike, 0) * closest**2)
    per_column = np.column_stack([letters, *by_column])
    by_residue = [
        absolute,
        relative,
        _logit(absolute),
        _logit(relative),
        _logit(_smoothed(relative, np.ones(len(own)), 3)),
    ]
    return Features(
        members, letters, per_column, np.column_stack([per_column[columns], *by_residue]), unrelated
    )
