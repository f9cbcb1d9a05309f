"""The fitted pair model: from two sequences to the weights of matches and gaps.

Each residue gets a vector of features, from its letter, its neighbours in a protein, and how it
may pair in a short nucleotide sequence. The log odds of a match is a weighted dot product of two
such vectors. The weights and the gap rates follow the similarity and the lengths of the pair.
scripts/fit.py makes the numbers.
"""

import functools
import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from pmsa.consistency.constants import LARGEST_EXTENSION_CHANCE, USUAL_LENGTH
from pmsa.core.arrays import Array
from pmsa.core.lazy import lazy
from pmsa.kernels.features import CHANNEL_STEP, run_network
from pmsa.kernels.folding import LONGEST_FOLDED, pairing_chances

MODELS = Path(__file__).with_name("models")


def folded(plain_codes: Array) -> Array | None:
    """Base-pairing probabilities, or None for a sequence too long to fold in cubic time."""
    return pairing_chances(plain_codes) if len(plain_codes) <= LONGEST_FOLDED else None


def pairing_profile(length: int, chances: Array | None) -> Array:
    """Three features for each base: pairs downstream, pairs upstream, and lies inside a stem.

    They are probabilities minus 0.3, which roughly centres them. Without `chances` they are 0.
    """
    if chances is None:
        return np.zeros((length, 3), np.float32)
    paired = np.column_stack([chances.sum(axis=1), chances.sum(axis=0)])
    in_stem = (paired * np.roll(paired, -1, axis=0)).sum(axis=1)
    return np.column_stack([paired, in_stem]) - np.float32(0.3)


def pair_terms(similarity: Any, partial: Any, lengths: tuple[Any, Any]) -> Array:
    """The predictors of a pair, along the last axis. Its rates are linear functions of these.

    `similarity` and `partial` are as in `guide.comparing.HIT`. The lengths matter because long or
    unequal sequences are seldom homologous from end to end. Arguments may be arrays of pairs.
    """
    u, long = 2 * np.sqrt(similarity, dtype=float) - 0.8, np.maximum(*lengths)
    unequal = np.minimum(np.log(long / np.minimum(*lengths)), 1.0)
    size = np.minimum(np.maximum(np.log(long / USUAL_LENGTH), -1.2), 1.2)
    return np.array([u**0, u, u * u, unequal, size, u * unequal, u * size, np.sqrt(partial)]).T


class Description(NamedTuple):
    """What a network computes for one sequence."""

    features: Array  # (residues, features); the last feature is 1, to carry the bias
    propensity: Array  # (residues + 1,): the log of how easily a gap opens at each boundary
    pairing: Array | None = None  # base-pairing probabilities, if the sequence was folded


class NetworkRates(NamedTuple):
    """A network's parameters for a pair. For an array of pairs, each field has a row per pair."""

    factors: Array  # the weight in bits of each term in the dot product of two residues' features
    propensity_power: Any  # the factor on the gap propensities, which are logs
    # Weights of gap opening, gap extension and unaligned ends; see `kernels.odds`.
    transitions: Array


class Network(Hashable, Protocol):
    """A model that gives each residue features from its context, and each pair its rates."""

    def describe(self, plain_codes: Array) -> Description: ...

    def rates(self, similarity: Any, partial: Any, lengths: tuple[Any, Any], /) -> NetworkRates: ...


class NoNetwork:
    """A `Network` that adds nothing, for families that are scored by their letters alone."""

    def describe(self, plain_codes: Array) -> Description:
        features = np.ones((len(plain_codes), 1), np.float32)
        return Description(features, np.zeros(len(plain_codes) + 1, np.float32))

    def rates(self, similarity: Any, *_: Any) -> NetworkRates:
        pairs = np.shape(similarity)
        return NetworkRates(np.zeros((*pairs, 1), np.float32), np.ones(pairs), np.ones((*pairs, 5)))


NO_NETWORK = NoNetwork()


@dataclass(frozen=True, eq=False)
class PairModel:
    """The mean of one or more networks. Each array has one row for each of them."""

    arrays: Mapping[str, Array]

    @lazy
    def first(self) -> "PairModel":
        """The first network alone, which is cheaper to run than the mean of all."""
        return PairModel({name: array[:1] for name, array in self.arrays.items()})

    @lazy
    def _layers(self) -> list[tuple[tuple[Array, Array], ...]]:
        """For each network, the weights and the bias of each layer."""
        layers = []
        for number in range(sum(name.startswith("weights") for name in self.arrays)):
            weights, bias = self.arrays[f"weights{number}"], self.arrays[f"bias{number}"]
            inputs, outputs = ((0, -size % CHANNEL_STEP) for size in weights.shape[2:])
            weights = np.pad(weights, [(0, 0), (0, 0), inputs, outputs]).copy(order="C")
            layers.append(zip(weights, np.pad(bias, [(0, 0), outputs]), strict=True))
        return list(zip(*layers, strict=True))

    def describe(self, plain_codes: Array) -> Description:
        networks, letters, count = self.arrays["base"].shape
        features = np.ones((len(plain_codes), networks * count + 1), np.float32)
        propensity = np.zeros(len(plain_codes) + 1, np.float32)
        chances = pairing = None
        if "pairing" in self.arrays:
            pairing = pairing_profile(len(plain_codes), chances := folded(plain_codes))
        for network, base in enumerate(self.arrays["base"]):
            own, own_propensity = base.take(plain_codes, axis=0), np.zeros(1)
            if self._layers:
                context = run_network(plain_codes, self._layers[network])
                own += context[:, :count]
                own_propensity = 3 * np.tanh(context[:-1, count] / 3)
            if pairing is not None:
                context = np.einsum("ik,kj->ij", pairing, self.arrays["pairing"][network])
                own += context[:, :-1]
                own_propensity = context[:-1, -1]
            features[:, network * count : (network + 1) * count] = own
            propensity[1:-1] += own_propensity * self._powers[network]
        features[plain_codes == letters - 1] = 0  # an unknown letter has log odds 0 with any other
        return Description(features, propensity, chances)

    @lazy
    def _powers(self) -> Array:
        """Each network's weight in the mean gap propensity.

        Training fixes neither the scale nor the sign of a network's propensities, so these weights
        also convert them to the first network's scale.
        """
        usual = self.arrays["rates"][:, 0, -6]
        return usual / usual[0] / len(usual)

    @lazy
    def _rates(self) -> Array:
        """The coefficients that turn `pair_terms` into rates, with shape (terms, rates).

        The feature weights of every network come first. The last seven are means over the networks:
        the bias, the propensity's power, and the five transitions as logs (log odds for
        extensions).
        """
        rates = self.arrays["rates"].astype(float)
        rates[:, :, -6] /= len(rates) * self._powers[:, None]
        return np.hstack([*rates[:, :, :-7] / len(rates), rates[:, :, -7:].mean(axis=0)])

    def rates(
        self,
        similarity: Any,
        partial: Any = 0.0,
        lengths: tuple[Any, Any] = (USUAL_LENGTH, USUAL_LENGTH),
    ) -> NetworkRates:
        rates = np.einsum("...k,kj->...j", pair_terms(similarity, partial, lengths), self._rates)
        transitions = np.exp(rates[..., -5:], order="C")
        extends = transitions[..., 2:4]
        extends[:] = np.minimum(extends / (1 + extends), LARGEST_EXTENSION_CHANCE)
        factors = (rates[..., :-6] / math.log(2)).astype(np.float32, order="C")
        return NetworkRates(factors, rates.T[-6], transitions)


@functools.cache
def shipped_model(name: str) -> PairModel:
    with np.load(MODELS / f"{name}.npz") as arrays:
        return PairModel(dict(arrays))
