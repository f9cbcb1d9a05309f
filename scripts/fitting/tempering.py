"""Fitting three numbers of a pair model to the accuracy of whole alignments.

It is trained on single pairs, where an unaligned end only loses matches. In a family, a wrong match
misleads other rows too, so the best rates differ a little.
"""

import itertools
from typing import NamedTuple

import numpy as np

from pmsa.consistency.pair_model import PairModel


class Temper(NamedTuple):
    sharpness: float = 1  # the factor on the log odds of a match
    bias: float = 0  # nats for each match
    flank: float = 0  # nats for each unaligned end


TEMPERS = [Temper(*values) for values in itertools.product((1, 1.15), (0, -0.06), (0, 1.5))]


def tempered(model: PairModel, temper: Temper) -> PairModel:
    rates = model.arrays["rates"].copy()
    rates[:, :, :-6] *= temper.sharpness
    rates[:, 0, -7] += temper.bias
    rates[:, 0, -1] += temper.flank
    return PairModel({**model.arrays, "rates": rates})


def best_tempers(accuracies: np.ndarray, weights: np.ndarray, folds: np.ndarray) -> list[Temper]:
    """From each family's accuracy under TEMPERS: the best without each fold, and with them all."""
    return [
        TEMPERS[((weights * (folds != fold)) @ accuracies).argmax()]
        for fold in range(folds.max() + 2)
    ]
