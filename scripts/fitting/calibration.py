"""Fitting and checking the logistic function behind `pmsa.confidence`."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

import pmsa
from pmsa.core.sequences import GAP_BYTE, Alignment
from pmsa.model.fitted_aligner import FittedAligner
from pmsa.tools.residue_features import Features, agreement_of, logistic
from pmsa.tools.score import core_residues, match_rows

RESIDUES_A_FAMILY = 400  # at least; a family with more rows has more pairs, and gives more
WELL_FILLED = 200
MOST_FOR_CLASSIC = 30  # rows


class Labelled(NamedTuple):
    features: np.ndarray
    truth: np.ndarray


def pooled(parts: Iterable[Labelled]) -> Labelled:
    return Labelled(*map(np.concatenate, zip(*parts, strict=True)))


def true_shares(alignment: Alignment, reference: Alignment) -> np.ndarray:
    """For each core residue, the share of its pairs with other core residues that are right."""
    truth, is_residue = (
        np.full((len(alignment), alignment.width), -1),
        alignment.to_array() != GAP_BYTE,
    )
    core, present = (
        np.where(core_residues(reference), np.arange(reference.width), -1),
        reference.to_array() != GAP_BYTE,
    )
    for own, row in enumerate(match_rows(alignment, reference)):
        truth[row, is_residue[row]] = core[own, present[own]]
    rows, columns = np.nonzero(truth >= 0)
    _, group, together = np.unique(
        truth[rows, columns] * alignment.width + columns, return_inverse=True, return_counts=True
    )
    shares, others = np.full(truth.shape, np.nan), np.bincount(columns)[columns] - 1
    shares[rows, columns] = (together[group] - 1) / np.where(others > 0, others, np.nan)
    return shares


def label(
    aligner: FittedAligner,
    alignment: Alignment,
    reference: Alignment,
    count: int | None = None,
    heard: float = 1,
    among: np.ndarray | None = None,
) -> Labelled:
    """A sample of residues, `among` some rows. The share `heard` of the rows keep posteriors."""
    family, dice = aligner.family, np.random.default_rng(0)
    placement, members = family.placement_in(alignment.rows), family.distinct
    agreement = agreement_of(aligner.consistency, placement, alignment.width)
    agreement = {
        m: sums * (heard > 0)
        for k, (m, sums) in enumerate(agreement.items())
        if not k or dice.random() < heard
    }
    features = Features(
        family.encoded,
        placement,
        alignment.width,
        agreement,
        aligner.ancestry.model.evidence_chance,
    )
    shares = true_shares(alignment, reference)
    if among is not None:
        shares[~among] = np.nan
    truth = np.concatenate([shares[family.rows[m], placement[m]] for m in members])
    count = count or max(RESIDUES_A_FAMILY, 40 * min(len(members), 40))
    drawn = dice.permutation(np.flatnonzero(~np.isnan(truth)))[:count]
    return Labelled(features.of(members)[drawn], truth[drawn])


def label_others(aligner: FittedAligner, alignment: Alignment, reference: Alignment) -> Labelled:
    """A few labels for what pmsa's own alignment of a small family never shows.

    Those are rows with no posteriors, and the mistakes of other programs: shifted rows, and
    unrelated stretches laid over each other.
    """
    dice, few = np.random.default_rng(len(alignment) + alignment.width), RESIDUES_A_FAMILY // 10
    gaps, shifted = (
        "-" * dice.integers(1, 5),
        dice.permutation(len(alignment))
        <= (len(alignment) - 1) * dice.random() ** 3,  # often just one
    )
    rows = [
        gaps + row if moves else row + gaps
        for row, moves in zip(alignment.rows, shifted, strict=True)
    ]
    others = [(alignment, few, None), (Alignment(alignment.names, rows), few // 3, shifted)]
    if len(alignment) <= MOST_FOR_CLASSIC:
        others.append((pmsa.align(alignment.ungapped(), mode="classic", threads=1), few, None))
        stacked = aligner.with_model(replace(aligner.ancestry.model, is_compact=True))
        others.append((stacked.alignment(stacked.run(0)), few, None))
    return pooled(
        label(aligner, other, reference, count, heard, among)
        for other, count, among in others
        for heard in (0, 0.3, 1)
    )


def fit_logistic(data: Labelled, ridge: float = 1.0) -> np.ndarray:
    """Newton's method on the penalised likelihood."""
    coefficients = np.zeros(data.features.shape[1])
    for _ in range(25):
        chances = logistic(data.features, coefficients)
        curvature = (data.features.T * (chances * (1 - chances))) @ data.features
        slope = data.features.T @ (data.truth - chances) - ridge * coefficients
        coefficients += np.linalg.solve(curvature + ridge * np.eye(len(slope)), slope)
    return coefficients


def area_under_curve(chances: np.ndarray, right: np.ndarray) -> float:
    """How often a right item has a higher chance than a wrong one."""
    return (rankdata(chances)[right].mean() - (right.sum() + 1) / 2) / max((~right).sum(), 1)


def describe_calibration(chances: np.ndarray, truth: np.ndarray) -> str:
    auc = area_under_curve(chances, truth > 0.5)
    tenths = np.minimum(10 * chances, 9).astype(int)
    gaps = [
        truth[tenths == k].mean() - chances[tenths == k].mean()
        for k in range(10)
        if (tenths == k).sum() >= WELL_FILLED
    ]
    return f"n {len(truth)}, AUC {auc:.3f}, right minus predicted in each tenth: " + " ".join(
        f"{gap:+.2f}" for gap in gaps
    )
