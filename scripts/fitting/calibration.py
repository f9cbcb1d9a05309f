"""Fitting and checking the logistic models behind `pmsa.confidence`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

import pmsa
from pmsa.consistency.confidence import support_features
from pmsa.core.sequences import GAP_BYTE, Alignment
from pmsa.evaluate.reference import core_residues, match_rows
from pmsa.operations.confidence import logistic
from pmsa.progressive.aligner import Aligner

RESIDUES_A_FAMILY = 400
WELL_FILLED = 200
MOST_FOR_CLASSIC = 30  # rows


@dataclass(frozen=True)
class Labelled:
    features: np.ndarray
    truth: np.ndarray


def label(aligner: Aligner, alignment: Alignment, reference: Alignment) -> dict[str, Labelled]:
    """The columns that hold two or more core residues, and a sample of the core residues.

    A column is right if its core residues are exactly one column of the reference. A residue's
    label is the share that are both, among its true partners and those that it was given.
    """
    family, placement = aligner.family, aligner.family.placement_in(alignment.rows)
    features = support_features(aligner.consistency, family.encoded, placement, alignment.width)
    present = reference.to_array() != GAP_BYTE
    true_columns = np.where(core_residues(reference), np.arange(reference.width), -1)
    truth_of = {
        family.rows.index(row): true_columns[k][present[k]]
        for k, row in enumerate(match_rows(alignment, reference))
    }
    truth = np.concatenate(
        [truth_of.get(m, np.full(len(placement[m]), -1)) for m in features.members]
    )
    scored = np.flatnonzero(truth >= 0)
    truth, placed = truth[scored], np.concatenate([placement[m] for m in features.members])[scored]

    _, group, together = np.unique(
        truth * alignment.width + placed, return_inverse=True, return_counts=True
    )
    together, in_truth, in_test = (
        together[group],
        np.bincount(truth)[truth],
        np.bincount(placed)[placed],
    )
    columns, first = np.unique(placed[in_test > 1], return_index=True)
    is_right = ((together == in_truth) & (together == in_test))[in_test > 1][first]
    # Only a reference that scores every residue can say that one matches nothing.
    is_whole = len(reference) == len(family) and (true_columns >= 0).sum() == present.sum()
    judged = (in_test > 1) | (is_whole and len(features.members) == len(family))
    all_columns, first_of_all = np.unique(placed[judged], return_index=True)
    is_right_of_all = ((together == in_truth) & (together == in_test))[judged][first_of_all]
    partners = in_truth + in_test - together - 1
    drawn = np.random.default_rng(0).permutation(np.flatnonzero(partners))[:RESIDUES_A_FAMILY]
    return {
        "letter_fit": Labelled(features.letters[all_columns], is_right_of_all.astype(float)),
        "column_fit": Labelled(features.columns[columns], is_right.astype(float)),
        "residue_fit": Labelled(
            features.residues[scored[drawn]], (together[drawn] - 1) / partners[drawn]
        ),
    }


def label_spoiled(
    aligner: Aligner, alignment: Alignment, reference: Alignment
) -> dict[str, Labelled]:
    """A few labels from the alignment with some rows shifted, and from the classic mode's.

    Other programs make mistakes that pmsa's own output never shows, and those must score low too.
    """
    dice = np.random.default_rng(len(alignment) + alignment.width)
    gaps, shifted = (
        "-" * dice.integers(1, 5),
        dice.permutation(len(alignment)) < dice.integers(1, len(alignment)),
    )
    rows = [
        gaps + row if moves else row + gaps
        for row, moves in zip(alignment.rows, shifted, strict=True)
    ]
    parts = [(Alignment(alignment.names, rows), 10)]
    if len(alignment) <= MOST_FOR_CLASSIC:  # it lays unrelated stretches over each other
        parts.append((pmsa.align(alignment.ungapped(), mode="classic", threads=1), 1))
    labelled = [(label(aligner, other, reference), every) for other, every in parts]
    return {
        name: pooled([Labelled(x[name].features[::k], x[name].truth[::k]) for x, k in labelled])
        for name in labelled[0][0]
    }


def pooled(parts: Sequence[Labelled]) -> Labelled:
    return Labelled(
        np.concatenate([p.features for p in parts]), np.concatenate([p.truth for p in parts])
    )


def fit_logistic(data: Labelled, ridge: float = 10.0) -> np.ndarray:
    """Newton's method on the penalised likelihood."""
    coefficients = np.zeros(data.features.shape[1])
    for _ in range(25):
        chances = logistic(data.features, coefficients)
        curvature = (data.features.T * (chances * (1 - chances))) @ data.features
        slope = data.features.T @ (data.truth - chances) - ridge * coefficients
        coefficients += np.linalg.solve(curvature + ridge * np.eye(len(slope)), slope)
    return coefficients


def fit_calibrated(own: Labelled, spoiled: Labelled) -> np.ndarray:
    """Learn the direction from both, then the slope and offset from real alignments alone."""
    coefficients = fit_logistic(pooled([own, spoiled]))
    # The first feature is 1.
    logits = np.column_stack([own.features[:, 0], own.features @ coefficients])
    offset, slope = fit_logistic(Labelled(logits, own.truth), ridge=1e-3)
    return slope * coefficients + offset * np.eye(len(coefficients))[0]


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
