"""What speaks for each column of a finished alignment, as the features of its confidence."""

from dataclasses import dataclass

import numpy as np

from pmsa.consistency.scores import ConsistencyScores, normalised
from pmsa.core.arrays import Array
from pmsa.core.letters import Encoded
from pmsa.core.sequences import Placement
from pmsa.core.workers import stop_if_abandoned
from pmsa.kernels.consistency import PLAIN, add_support
from pmsa.scoring.local import local_scoring


@dataclass(frozen=True, eq=False)
class Features:
    """What the calibrated models see. Residues are those of `members`, one after another."""

    members: list[int]
    letters: Array  # (columns, features): those that need no representative
    columns: Array  # (columns, features)
    residues: Array  # (residues, features)


def _logit(share: Array) -> Array:
    share = np.clip(share, 0.002, 0.998)
    return np.log(share / (1 - share))


def _smoothed(values: Array, weights: Array, reach: int) -> Array:
    window = np.ones(2 * reach + 1)
    total, weight = (np.convolve(x, window)[reach:-reach] for x in (values * weights, weights))
    return total / np.maximum(weight, 1e-9)


def _letter_features(encoded: Encoded, weights: Array, placement: Placement, width: int) -> Array:
    """What all the rows show without any posteriors: how alike, and how gapped, a stretch is."""
    scoring, index = local_scoring(encoded.is_protein), encoded.plain_index()
    counts, spanning = np.zeros((width, encoded.plain_letters + 1)), np.zeros(width)
    sizes, edges, selves = np.zeros(width), np.zeros(width), np.zeros((2, width))
    table = np.pad(scoring.table, (0, 1)) / scoring.decay[0][-1]
    for member, columns in placement.items():
        codes, weight = index[encoded[member]], float(weights[member])
        counts[columns, codes] += weight
        sizes[columns] += 1
        selves[:, columns] += weight**2 * np.array([table[codes, codes], np.ones(len(codes))])
        spanning[columns[0] : columns[-1] + 1] += weight
        breaks = np.flatnonzero(np.diff(columns) > 1)
        edges[np.union1d(columns[breaks], columns[breaks + 1])] += weight
    filled, spanning = counts.sum(axis=1), np.maximum(spanning, 1e-9)
    pairs = np.maximum(filled**2 - selves[1], 1e-9)
    alike = (np.einsum("ix,xy,iy->i", counts, table, counts) - selves[0]) / pairs * (sizes > 1)
    share, ones, paired = filled / spanning, np.ones(width), (sizes > 1) * filled / spanning
    by_column = [
        ones,
        alike,
        *(_smoothed(alike, paired, reach) for reach in (3, 15)),
        ones * (alike * paired).sum() / max(paired.sum(), 1e-9),
        share,
        _logit(share),
        _smoothed(share, ones, 3),
        *(np.sqrt(_smoothed(edges / spanning, ones, reach)) for reach in (1, 5)),
        np.log(np.maximum(sizes, 1)),
        sizes == 1,
    ]
    return np.column_stack(by_column)


def support_features(
    scores: ConsistencyScores, encoded: Encoded, placement: Placement, width: int
) -> Features:
    # Duplicates would only vouch for each other, so one of each stands for them all.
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
    posteriors = scores.posteriors._replace(chances=PLAIN)
    for intermediate, share in zip(common.tolist(), shares.tolist(), strict=True):
        stop_if_abandoned()
        add_support(posteriors, intermediate, side, share, width, support)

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
    per_column = np.column_stack([letters, *by_column])
    by_residue = [
        absolute,
        relative,
        _logit(absolute),
        _logit(relative),
        _logit(_smoothed(relative, np.ones(len(own)), 3)),
    ]
    return Features(
        members, letters, per_column, np.column_stack([per_column[columns], *by_residue])
    )
