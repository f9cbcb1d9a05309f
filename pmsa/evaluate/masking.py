"""Choosing the residues that a tree is better off without: the default rule of `trim`.

One stray row lowers the confidence of every residue in its column, yet masking that row mends them
all. So a residue is judged only by its pairs with the residues that are rated above it.
"""

import numpy as np

from pmsa.constants import COLUMNS_A_STEP, FEW_FALSE, MOST_LOST, SURE_ENOUGH
from pmsa.core.arrays import Array

LIMITS = np.linspace(0, 1, 1001)  # the limits of confidence that are tried


def chances_with_better(confidence: Array) -> Array:
    """For each residue, the chance that its pair with a better rated one of its column is right.

    `confidence` is sorted within each column, best first, and ends with NaN for the gaps. A pair is
    taken to be as likely as its worse residue. With p(k) that chance for the residue of rank k,
    from 0, and n residues, its confidence is c(k) = (k p(k) + the sum of the later p) / (n - 1). So

        p(k) - p(k + 1) = (c(k) - c(k + 1)) (n - 1) / k
    """
    others = np.count_nonzero(~np.isnan(confidence), axis=0) - 1
    steps = -np.diff(np.nan_to_num(confidence), axis=0, append=0) * others
    steps[1:] /= np.arange(1, len(steps))[:, None]
    steps[0] = 0  # the best residue shares its one pair with the second
    chances = np.minimum(np.cumsum(steps[::-1], axis=0)[::-1], 1)
    return np.where(others > 0, chances, 1)  # what pairs nothing cannot be wrong


def masked_for_trees(confidence: Array) -> tuple[Array, Array]:
    """Which columns to keep, and which residues to mask. `confidence` is NaN at gaps only.

    The worst pairs go first. It stops at the share MOST_LOST of the right pairs, or before that,
    once no pair is left that is doubtful and hardly any of the rest are false. Dropping a column
    for a few stray rows would lose the others' signal, so it goes only when most of it is masked.
    """
    ranks = np.arange(len(confidence))[:, None]
    worth, medians = np.empty_like(confidence), np.empty(confidence.shape[1], confidence.dtype)
    pairs, right = np.zeros((2, len(LIMITS)))  # by the highest limit that keeps them
    for start in range(0, len(medians), COLUMNS_A_STEP):
        part = slice(start, start + COLUMNS_A_STEP)
        order = np.argsort(-confidence[:, part], axis=0)
        ranked = np.take_along_axis(confidence[:, part], order, axis=0)
        chances, is_residue = chances_with_better(ranked), ~np.isnan(ranked)
        middles = np.maximum(is_residue.sum(axis=0) - 1, 0) // 2
        medians[part] = np.take_along_axis(chances, middles[None], axis=0)
        np.put_along_axis(worth[:, part], order, chances, axis=0)
        levels = np.searchsorted(LIMITS, np.minimum(chances, medians[part]), "right").ravel() - 1
        pairs += np.bincount(levels, (ranks * is_residue).ravel(), len(LIMITS))
        right += np.bincount(levels, (ranks * is_residue * chances).ravel(), len(LIMITS))
    pairs, right = (np.cumsum(counts[::-1])[::-1] for counts in (pairs, right))  # that are left
    is_needless = (LIMITS >= SURE_ENOUGH) & (right >= (1 - FEW_FALSE) * pairs)
    is_last = np.r_[right[1:] < (1 - MOST_LOST) * right[0], True]
    limit = LIMITS[(is_needless | is_last).argmax()]
    return medians >= limit, (worth < limit) & ~np.isnan(confidence)
