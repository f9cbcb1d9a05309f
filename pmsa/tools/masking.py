"""Choosing the residues that a tree is better off without: the default rule of `trim`.

One stray row lowers the confidence of every residue in its column, yet masking that row mends them
all. So a residue is judged only by its pairs with the residues that are rated above it.
"""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.progressive.guide.corrected_distances import COLUMNS_A_STEP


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


def probably_wrong(confidence: Array) -> Array:
    """The residues whose pairs are likelier wrong than right. `confidence` is NaN at gaps only."""
    is_wrong = np.empty(confidence.shape, bool)
    for start in range(0, confidence.shape[1], COLUMNS_A_STEP):
        part = slice(start, start + COLUMNS_A_STEP)
        order = np.argsort(-confidence[:, part], axis=0)
        chances = chances_with_better(np.take_along_axis(confidence[:, part], order, axis=0))
        np.put_along_axis(is_wrong[:, part], order, chances < 0.5, axis=0)
    return is_wrong & ~np.isnan(confidence)
