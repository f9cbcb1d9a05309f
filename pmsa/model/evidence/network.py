"""Running the small networks that scripts/fit.py trains, and testing whether one suits a family.

Each test is a score test. Its score is the sum over substitutions of an observed value minus the
value expected from the substitution model alone. Score / variance estimates the strength of the
effect, which is little above 0 where the structure that a network learned is absent.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.lazy import lazy
from pmsa.core.tuning import tuning
from pmsa.model.evidence.convolution import CHANNEL_STEP, run_network
from pmsa.model.evidence.descriptions import Description, FeatureRates

USUAL_LENGTH = 200  # residues; the networks were trained on lengths relative to this


def pair_terms(similarity: Any, partial: Any, lengths: tuple[Any, Any]) -> Array:
    """The predictors of a pair, along the last axis. Its rates are linear functions of these.

    `similarity` and `partial` are as in `hits.HIT`. The lengths matter because long or
    unequal sequences are seldom homologous from end to end. Arguments may be arrays of pairs.
    """
    # Each predictor is scaled and cut to lie roughly between -1 and 1.
    closeness = 2 * np.sqrt(similarity, dtype=float) - 0.8
    long = np.maximum(*lengths)
    unequal = np.minimum(np.log(long / np.minimum(*lengths)), 1.0)
    size = np.minimum(np.maximum(np.log(long / USUAL_LENGTH), -1.2), 1.2)
    powers = [closeness**0, closeness, closeness * closeness]
    products = [closeness * unequal, closeness * size]
    return np.array([*powers, unequal, size, *products, np.sqrt(partial)]).T


@dataclass(frozen=True, eq=False)
class Network:
    """The mean of one or more networks. Each array has one row for each of them."""

    arrays: Mapping[str, Array]

    @lazy
    def first(self) -> "Network":
        """The first network alone, which is cheaper to run than the mean of all."""
        return Network({name: array[:1] for name, array in self.arrays.items()})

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

    def describe(self, plain_codes: Array, further: Sequence[Array] = ()) -> Description:
        """`further` is what other inputs add to each network's features and its propensity."""
        networks, letters, count = self.arrays["base"].shape
        features = np.ones((len(plain_codes), networks * count + 1), np.float32)
        propensity = np.zeros(len(plain_codes) + 1, np.float32)
        for network, base in enumerate(self.arrays["base"]):
            own = base.take(plain_codes, axis=0)
            own_propensity = np.zeros(1)
            if self._layers:
                context = run_network(plain_codes, self._layers[network])
                own += context[:, :count]
                own_propensity = 3 * np.tanh(context[:-1, count] / 3)
            if further:
                context = further[network]
                own += context[:, :-1]
                own_propensity = context[:-1, -1]
            features[:, network * count : (network + 1) * count] = own
            propensity[1:-1] += own_propensity * self._powers[network]
        features[plain_codes == letters - 1] = 0  # an unknown letter has log odds 0 with any other
        return Description(features, propensity)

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
    ) -> FeatureRates:
        rates = np.einsum("...k,kj->...j", pair_terms(similarity, partial, lengths), self._rates)
        transitions = np.exp(rates[..., -5:], order="C")
        extends = transitions[..., 2:4]
        extends[:] = np.minimum(extends / (1 + extends), tuning().largest_extension_chance)
        factors = (rates[..., :-6] / math.log(2)).astype(np.float32, order="C")
        return FeatureRates(factors, rates.T[-6], transitions)


class Excess(NamedTuple):
    """The result of a test: observed minus expected, and its variance if there is no structure."""

    score: float
    variance: float

    def _log_likelihood(self, strength: tuple[float, float]) -> float:
        """The score is normal, with mean m * variance and variance (1 + s^2 * variance) * variance,
        if the strength varies among families with mean m and standard deviation s.
        """
        mean, deviation = strength
        variance = self.variance + 1e-9
        widening = 1 + deviation**2 * variance
        surprise = (self.score - mean * variance) ** 2 / (widening * variance)
        return -(surprise + math.log(widening)) / 2

    def log_odds(self, without: tuple[float, float], *with_structure: tuple[float, float]) -> float:
        """The log likelihood ratio in favour of structure, in nats.

        Each argument is the mean and the standard deviation of the strength in one kind of family.
        The kinds `with_structure` are equally likely.
        """
        each = [self._log_likelihood(strength) for strength in with_structure]
        return (
            float(np.logaddexp.reduce(each)) - math.log(len(each)) - self._log_likelihood(without)
        )
