"""Models of substitution, as rate matrices scaled to one change a site in unit time."""

from dataclasses import dataclass

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError
from pmsa.core.letters import AMINO_ACIDS, BASES
from pmsa.scoring.matrices import named_matrix


@dataclass(frozen=True, eq=False)
class SubstitutionModel:
    letters: str
    frequencies: Array
    rates: Array

    def transitions(self, time: float) -> Array:
        """The chance that each letter has become each other after `time`."""
        from scipy.linalg import expm

        return np.maximum(expm(self.rates * time), 0)

    def time_for_identity(self, identity: float) -> float:
        """The time after which two sequences agree at this share of their sites."""
        from scipy.optimize import brentq

        def excess(time: float) -> float:
            return float(self.frequencies @ self.transitions(time).diagonal()) - identity

        if excess(100) >= 0:
            raise PmsaError(
                f"identity must be above {excess(100) + identity:.3f}, which unrelated "
                "sequences have"
            )
        return brentq(excess, 0, 100) if identity < 1 else 0.0


def _reversible(letters: str, frequencies: Array, exchange: Array) -> SubstitutionModel:
    rates = exchange * frequencies
    np.fill_diagonal(rates, 0)
    np.fill_diagonal(rates, -rates.sum(axis=1))
    return SubstitutionModel(letters, frequencies, rates / -(frequencies @ rates.diagonal()))


def f84(gc: float, ts_tv: float) -> SubstitutionModel:
    """Felsenstein's 1984 model. `ts_tv` is the expected number of transitions a transversion."""
    frequencies = np.array([1 - gc, gc, gc, 1 - gc]) / 2
    is_purine = np.array([base in "AG" for base in BASES])
    # Purines and pyrimidines each make half, so transversions flow at 1/2 and transitions at
    # gc (1 - gc) times their exchange rate.
    exchange = np.where(is_purine[:, None] == is_purine, ts_tv / (2 * gc * (1 - gc)), 1.0)
    return _reversible(BASES, frequencies, exchange)


def empirical_protein() -> SubstitutionModel:
    """Exchange rates from the odds of VTML20, a matrix for proteins that have barely diverged."""
    # Approximate percentages of each amino acid in known proteins, in the order of AMINO_ACIDS.
    percentages = np.array(
        [8, 5.5, 4, 5.5, 1.5, 4, 6.5, 7, 2.5, 6, 9.5, 6, 2.5, 4, 4.5, 6.5, 5.5, 1, 3, 7]
    )
    scores = named_matrix("VTML20").scores
    half_bits = np.array([[float(scores[a, b]) for b in AMINO_ACIDS] for a in AMINO_ACIDS])
    return _reversible(AMINO_ACIDS, percentages / percentages.sum(), 2 ** (half_bits / 2))
