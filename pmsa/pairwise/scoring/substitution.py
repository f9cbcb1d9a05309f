"""Substitution models, as rate matrices scaled so that time is in substitutions per site."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError
from pmsa.core.letters import AMINO_ACIDS, BASES, meanings
from pmsa.pairwise.scoring.matrices import named_matrix

TIME_STEPS = 8  # times are rounded to so many steps per doubling, so that matrices can be cached
# Approximate percentages of each amino acid in known proteins, in the order of AMINO_ACIDS.
_PERCENTAGES = [8, 5.5, 4, 5.5, 1.5, 4, 6.5, 7, 2.5, 6, 9.5, 6, 2.5, 4, 4.5, 6.5, 5.5, 1, 3, 7]
AMINO_ACID_FREQUENCIES = np.array(_PERCENTAGES) / sum(_PERCENTAGES)


@dataclass(frozen=True, eq=False)
class SubstitutionModel:
    letters: str
    frequencies: Array
    rates: Array

    def transitions(self, time: float) -> Array:
        """P(time) = exp(rates * time). At [x, y] is the probability that x has become y."""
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


# The relative rates of equally common classes of site, with a mean of 1. The key is `is_protein`.
RATE_CLASSES = {True: (1.0,), False: (0.15, 0.5, 1.0, 2.35)}


def time_step(time: float) -> int:
    return round(TIME_STEPS * math.log2(min(max(time, 1e-3), 100)))


class SiteModel:
    """A substitution model with rate variation among sites, in equally common rate classes.

    A state is a rate class and a letter, numbered class * letters + letter.
    """

    def __init__(self, model: SubstitutionModel, rates: tuple[float, ...]) -> None:
        self.model = model
        self.rates = np.array(rates)
        # A reversible rate matrix is symmetric once scaled by the square roots of the frequencies.
        # Its eigenvalues (`_decays`) then give P(t) = _left @ diag(exp(_decays * t)) @ _right.
        roots = np.sqrt(model.frequencies)
        self._decays, vectors = np.linalg.eigh(roots[:, None] * model.rates / roots)
        self._left = vectors / roots[:, None]
        self._right = vectors.T * roots
        self.is_protein = model.letters == AMINO_ACIDS
        self.states = len(rates) * len(roots)
        self.prior = self.padded(np.tile(model.frequencies, len(rates)) / len(rates))
        self._kept: dict[int, Array] = {}
        self._odds: dict[int, Array] = {}

    def padded(self, values: Array) -> Array:
        """As 32-bit floats, with the last axis (states) padded with zeros to a multiple of 8."""
        widths = [(0, 0)] * (values.ndim - 1) + [(0, -self.states % 8)]
        return np.pad(values, widths).astype(np.float32, order="C")

    def changes(self, time: float | Array) -> Array:
        """P(time) for each rate class, shape (..., rates, letters, letters).

        At [..., x, y] is the probability that letter x has become y.
        """
        decayed = np.exp(np.multiply.outer(time, self.rates)[..., None, None] * self._decays)
        return np.einsum("...k,ky->...y", self._left * decayed, self._right).clip(1e-9)

    def differences(self, times: Array) -> Array:
        """The expected p-distance after each of `times`, at a site of relative rate 1."""
        staying = np.einsum("x,xk,kx->k", self.model.frequencies, self._left, self._right)
        return 1 - (np.exp(np.multiply.outer(times, self._decays)) * staying).sum(axis=-1)

    def log2_odds(self, time: float) -> Array:
        """The log2 odds that two letters are homologous at distance `time`, against unrelated.

        A last row and column of zeros stand for the unknown letter.
        """
        step = time_step(time)
        if step not in self._odds:
            odds = self.changes(2 ** (step / TIME_STEPS)).mean(axis=0) / self.model.frequencies
            self._odds[step] = np.pad(np.log2(odds), (0, 1)).astype(np.float32)
        return self._odds[step]

    def backwards(self, time: float) -> Array:
        """The transposed transition matrix of the states, for carrying likelihoods up a branch.

        At [y, x] is the probability that state x has become y. A site never changes its rate class.
        """
        step = time_step(time)
        if step not in self._kept:
            blocks = self.changes(2 ** (step / TIME_STEPS))
            whole = np.einsum("rxy,rs->syrx", blocks, np.eye(len(blocks)))
            self._kept[step] = self.padded(whole.reshape(self.states, self.states))
        return self._kept[step]

    def likelihoods(self, letters: str) -> Array:
        """The conditional likelihoods of the states at a leaf, for each of `letters`.

        An ambiguity code allows every residue that it can mean. Each row is scaled to a mean of 1
        under the prior.
        """
        plain, is_protein = self.model.letters, self.is_protein
        fits = np.array([[x in meanings(letter, is_protein) for x in plain] for letter in letters])
        fits = fits / (fits * self.model.frequencies).sum(axis=1, keepdims=True)
        return self.padded(np.tile(fits, len(self.rates)))


@functools.cache
def site_model(is_protein: bool) -> SiteModel:
    """The model behind the profiles of the fast and accurate modes."""
    return SiteModel(empirical_protein() if is_protein else f84(0.5, 1.2), RATE_CLASSES[is_protein])


def reversible(letters: str, frequencies: Array, exchange: Array) -> SubstitutionModel:
    """The reversible model with rates[x, y] in proportion to exchange[x, y] * frequencies[y]."""
    rates = exchange * frequencies
    np.fill_diagonal(rates, 0)
    np.fill_diagonal(rates, -rates.sum(axis=1))
    return SubstitutionModel(letters, frequencies, rates / -(frequencies @ rates.diagonal()))


def hky(frequencies: Array, transition_bias: float) -> SubstitutionModel:
    """Hasegawa, Kishino and Yano's (1985) model, where `transition_bias` is kappa."""
    is_purine = np.array([base in "AG" for base in BASES])
    exchange = np.where(is_purine[:, None] == is_purine, transition_bias, 1.0)
    return reversible(BASES, frequencies, exchange)


def f84(gc: float, ts_tv: float) -> SubstitutionModel:
    """Felsenstein's 1984 model. `ts_tv` is the expected ratio of transitions to transversions."""
    frequencies = np.array([1 - gc, gc, gc, 1 - gc]) / 2
    # Purines and pyrimidines each make up half of the bases, so F84 is a case of HKY. Transversions
    # then occur in proportion to 1/2, and transitions to kappa * gc * (1 - gc).
    return hky(frequencies, ts_tv / (2 * gc * (1 - gc)))


def empirical_protein() -> SubstitutionModel:
    """Exchange rates from the odds of VTML20, a matrix for proteins that have barely diverged."""
    scores = named_matrix("VTML20").scores
    half_bits = np.array([[float(scores[a, b]) for b in AMINO_ACIDS] for a in AMINO_ACIDS])
    return reversible(AMINO_ACIDS, AMINO_ACID_FREQUENCIES, 2 ** (half_bits / 2))
