"""From samples of unequal probability to all the alignments that a tree and scores allow.

Whole alignments are not equally likely, but each sample knows its probability p. The mean of 1 / p
estimates how many there are (Knuth, 1975), and weights of 1 / p make them all count equally.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Estimate(NamedTuple):
    value: float
    error: float  # one standard error


class Importance:
    def __init__(self, log_probabilities: Sequence[float]) -> None:
        logs = -np.array(log_probabilities, float)
        self._log_scale = float(logs.max())
        self._weights = np.exp(logs - self._log_scale)

    @property
    def effective_size(self) -> float:
        """How many equally likely samples these are worth. Trust no error if it is small."""
        return float(self._weights.sum() ** 2 / (self._weights**2).sum())

    @property
    def log10_count(self) -> Estimate:
        """The error is that of the count, as a share of it."""
        mean, size = self._weights.mean(), len(self._weights)
        error = self._weights.std() / mean / math.sqrt(max(size - 1, 1))
        return Estimate((math.log(mean) + self._log_scale) / math.log(10), float(error))

    def mean(self, values: Sequence[float]) -> Estimate:
        shares = self._weights / self._weights.sum()
        mean = float((shares * values).sum())
        return Estimate(mean, math.sqrt((shares**2 * (np.array(values) - mean) ** 2).sum()))
