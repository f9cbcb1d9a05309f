"""Importance sampling: estimates over all the alignments that a tree and scores allow.

Whole alignments are not equally likely, but each sample knows its probability p. The mean of 1 / p
estimates how many there are (Knuth, 1975), and weights of 1 / p make them all count equally.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pmsa.core.tuning import tuning


class Estimate(NamedTuple):
    value: float
    error: float  # one standard error


class Importance:
    """The importance weights 1 / p of some samples, and the estimates that follow from them."""

    def __init__(self, log_probabilities: Sequence[float]) -> None:
        logs = -np.array(log_probabilities, float)
        self._log_scale = float(logs.max())
        self._weights = np.exp(logs - self._log_scale)

    @property
    def effective_size(self) -> float:
        """The effective sample size: how many samples of equal weight these are worth."""
        return float(self._weights.sum() ** 2 / (self._weights**2).sum())

    @property
    def is_reliable(self) -> bool:
        return self.effective_size >= tuning().fewest_effective

    @property
    def log10_count(self) -> Estimate:
        """The log10 of the number of alignments, with the relative error of the number itself."""
        mean = self._weights.mean()
        size = len(self._weights)
        error = self._weights.std() / mean / math.sqrt(max(size - 1, 1))
        return Estimate((math.log(mean) + self._log_scale) / math.log(10), float(error))

    def mean(self, values: Sequence[float]) -> Estimate:
        shares = self._weights / self._weights.sum()
        mean = float((shares * values).sum())
        # The jackknife: how far the mean moves when each sample is left out.
        moves = shares * (np.array(values) - mean) / np.maximum(1 - shares, 1e-9)
        return Estimate(mean, math.sqrt((moves**2).sum()))
