"""A residue's neighbours in a folded protein, as a small convolutional network reads them."""

import math
from typing import Self

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.letters import AMINO_ACIDS
from pmsa.core.tuning import tuning
from pmsa.model.evidence.descriptions import NO_RESIDUE, ClosePairs, Description
from pmsa.model.evidence.network import Excess, Network
from pmsa.model.evidence.source import Evidence, Fitted
from pmsa.progressive.family import Family


class ProteinEvidence(Evidence):
    claim, kinds = "the protein keeps a fold", ("protein letters", "protein")

    def __init__(self, network: Network) -> None:
        self._network, self.head = network, network.rates

    @classmethod
    def for_family(cls, family: Family, fitted: Fitted) -> Self | None:
        return cls(fitted.networks["protein"]) if family.encoded.is_protein else None

    def describe(self, plain_codes: Array) -> Description:
        return self._network.describe(plain_codes)

    def log_odds(self, close: ClosePairs) -> float:
        context = context_excess(close, self._network.first).log_odds(*tuning().context_strengths)
        clustering = clustering_excess(close).log_odds(*tuning().clustering_strengths)
        shortness = min(math.log(close.grid.shape[1] / tuning().shortest_fold), 0)
        return tuning().folded_prior + 2 * shortness + (context + clustering)

    @property
    def for_profiles(self) -> Evidence:
        return ProteinEvidence(self._network.first)


def context_excess(close: ClosePairs, model: Network) -> Excess:
    """Test whether a residue's neighbours predict its replacement, as they do in real proteins.

    The prediction uses only the neighbours in one sequence of a pair. Using both would reward the
    mere fact that the two sequences are similar.
    """
    base = model.arrays["base"][0]
    letters = len(AMINO_ACIDS)
    by_letter = base[:letters] * model.rates(tuning().tested_similarity).factors[:-1] * math.log(2)
    frequencies = np.bincount(close.grid[close.grid < letters], minlength=letters) + 1.0
    predictions = np.zeros((*close.grid.shape, letters), np.float32)
    for row, own in zip(close.grid, predictions, strict=True):
        is_residue = row != NO_RESIDUE
        codes = row[is_residue]
        context = np.einsum("ik,xk->ix", model.describe(codes).features[:, :-1], by_letter)
        # Subtract the mean for each amino acid, to leave only what the neighbours contribute.
        sums = np.zeros((letters + 1, letters), np.float32)
        np.add.at(sums, codes, context)
        own[is_residue] = context - sums[codes] / np.bincount(codes)[codes, None]
    score = variance = 0.0
    for x, y, time in close.both_ways():
        a, b = close.grid[x], close.grid[y]
        changed = np.flatnonzero((a != b) & (np.maximum(a, b) < letters))
        chances = (
            np.exp2(close.sites.log2_odds(time)[:-1, :-1]) * frequencies * (1 - np.eye(letters))
        )
        chances = (chances / chances.sum(axis=1, keepdims=True))[a[changed]]
        predicted = predictions[x, changed]
        expected = (chances * predicted).sum(axis=1)
        score += (predictions[x, changed, b[changed]] - expected).sum()
        variance += ((chances * predicted**2).sum(axis=1) - expected**2).sum()
    # Each substitution was seen from both of its sequences, but is one observation.
    return Excess(float(score) / 2, float(variance) / 2)


def clustering_excess(close: ClosePairs) -> Excess:
    """Test whether conserved sites lie side by side, as they do in a folded protein's core.

    The strength is the covariance between nearby sites of the log odds of a substitution.
    """
    a, b = close.grid[close.pairs.T]
    shared = np.maximum(a, b) < len(AMINO_ACIDS)
    differs = shared & (a != b)
    compared = shared.sum(axis=0)
    chances = (differs.sum(axis=1) / np.maximum(shared.sum(axis=1), 1))[:, None]
    is_common = compared >= compared.max(initial=0) / 2  # a rare insertion parts no neighbours
    shared = shared[:, is_common]
    # For each column: substitutions minus those expected, and the binomial variance of that.
    surplus = (differs[:, is_common] - shared * chances).sum(axis=0)
    variances = (shared * chances * (1 - chances)).sum(axis=0)

    def nearby_products(values: Array) -> float:
        lags = range(1, tuning().clustered_sites + 1)
        return float(sum((values[lag:] * values[:-lag]).sum() for lag in lags))

    # The products of surpluses have the mean strength * sensitivity, and the variance `noise`.
    sensitivity = nearby_products(variances)
    noise = nearby_products(surplus**2)
    # Remote pairs count less, since errors in their alignment blur the conserved stretches.
    scale = float(close.trust.mean()) * sensitivity / noise if noise else 0.0
    return Excess(scale * nearby_products(surplus), scale * sensitivity)
