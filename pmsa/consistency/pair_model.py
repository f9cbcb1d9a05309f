"""The fitted pair model: from two sequences to the weights of matches and gaps.

Each residue gets a vector of features, from its letter, its neighbours in a protein, and how it
may pair in a short nucleotide sequence. The log odds of a match is a weighted dot product of two
such vectors. The weights and the gap rates follow the similarity and the lengths of the pair.
scripts/fit.py makes the numbers.
"""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.kernels.features import convolve
from pmsa.kernels.folding import LONGEST_FOLDED, pairing_chances
from pmsa.scoring.defaults import are_long

MODELS = Path(__file__).with_name("models")
CHANNEL_STEP = 32  # what `convolve` needs its outputs to be a multiple of
LONGEST_EXTENSION = 0.999
USUAL_LENGTH = 200


def pairing_profile(plain_codes: Array) -> Array:
    """Shape (bases, 3), centred on zero: opens a base pair, closes one, and is inside a stem.

    Folding takes cubic time, so a sequence longer than the usual structural RNAs gets zeros.
    """
    if len(plain_codes) > LONGEST_FOLDED:
        return np.zeros((len(plain_codes), 3), np.float32)
    chances = pairing_chances(plain_codes)
    in_stem = (chances * np.roll(chances, -1, axis=0)).sum(axis=1)
    return np.column_stack([chances, in_stem]) - np.float32(0.3)


def pair_terms(similarity: float, partial: float, lengths: tuple[float, float]) -> Array:
    """What a pair's rates are linear in. Long or unequal sequences are seldom alike end to end."""
    u, (short, long) = 2 * math.sqrt(similarity) - 0.8, sorted(lengths)
    unequal = min(math.log(long / short), 1.0)
    size = min(max(math.log(long / USUAL_LENGTH), -1.2), 1.2)
    return np.array([1, u, u * u, unequal, size, u * unequal, u * size, math.sqrt(partial)])


class Description(NamedTuple):
    features: Array  # (residues, features); the last feature is 1, to carry the bias
    propensity: Array  # (residues + 1,): the log of how easily a gap opens at each boundary

    def window(self, start: int, end: int) -> "Description":
        return Description(self.features[start:end], self.propensity[start : end + 1])


class Rates(NamedTuple):
    factors: Array  # (features,), in bits
    propensity_power: float
    transitions: Array  # as `kernels.posteriors` indexes them


def without_drift(rates: Rates, a: Description, b: Description, share: float) -> Rates:
    """Lower the bias by a share of what makes the mean odds of unrelated residues 1.

    The fitted odds are higher than that, which rightly pulls whole relatives together end to end,
    but would also lay two reads over each other in place of their short true overlap.
    """
    ours, theirs = (side.features[:: len(side.features) // 40 + 1] for side in (a, b))
    bits = np.einsum("ik,jk->ij", ours * rates.factors, theirs)[
        np.outer(ours[:, -1], theirs[:, -1]) > 0
    ]
    factors = rates.factors.copy()
    factors[-1] -= share * max(math.log2(np.exp2(bits).mean()), 0) if len(bits) else 0
    return rates._replace(factors=factors)


@dataclass(frozen=True, eq=False)
class PairModel:
    arrays: Mapping[str, Array]

    @functools.cached_property
    def _layers(self) -> list[tuple[Array, Array]]:
        layers = []
        for number in range(sum(name.startswith("weights") for name in self.arrays)):
            weights, bias = self.arrays[f"weights{number}"], self.arrays[f"bias{number}"]
            extra = (0, -len(bias) % CHANNEL_STEP)
            layers.append(
                (
                    np.ascontiguousarray(np.pad(weights, ((0, 0), (0, 0), extra))),
                    np.pad(bias, extra),
                )
            )
        return layers

    def describe(self, plain_codes: Array) -> Description:
        base = self.arrays["base"]
        features = np.ones((len(plain_codes), base.shape[1] + 1), np.float32)
        features[:, :-1] = base[plain_codes]
        propensity = np.zeros(len(plain_codes) + 1, np.float32)
        if self._layers:
            first, *deeper, last = self._layers
            hidden = np.maximum(
                convolve(np.eye(len(base), dtype=np.float32)[plain_codes], *first, 1), 0
            )
            for dilation, layer in enumerate(deeper, 1):
                hidden += np.maximum(convolve(hidden, *layer, dilation), 0)
            context = convolve(hidden, *last, 1)
            features[:, :-1] += context[:, : base.shape[1]]
            propensity[1:-1] = 3 * np.tanh(context[:-1, base.shape[1]] / 3)
        if "pairing" in self.arrays:
            context = np.einsum("ik,kj->ij", pairing_profile(plain_codes), self.arrays["pairing"])
            features[:, :-1] += context[:, :-1]
            propensity[1:-1] = context[:-1, -1]
        features[plain_codes == len(base) - 1] = 0  # an unknown letter has even odds with any
        return Description(features, propensity)

    def rates(
        self,
        similarity: float,
        partial: float = 0,
        lengths: tuple[float, float] = (USUAL_LENGTH, USUAL_LENGTH),
    ) -> Rates:
        rates = np.einsum("k,kj->j", pair_terms(similarity, partial, lengths), self.arrays["rates"])
        transitions = np.exp(rates[-5:])
        transitions[2:4] = np.minimum(transitions[2:4] / (1 + transitions[2:4]), LONGEST_EXTENSION)
        return Rates((rates[:-6] / math.log(2)).astype(np.float32), float(rates[-6]), transitions)


@functools.cache
def shipped_model(name: str) -> PairModel:
    with np.load(MODELS / f"{name}.npz") as arrays:
        return PairModel(dict(arrays))


def model_name(sequence_type: str, lengths: Array) -> str:
    """Structural RNA is often written with T, so only long DNA gets the model of DNA alone."""
    if sequence_type == "protein":
        return "protein"
    is_long = are_long(lengths) or lengths.max() > 2 * LONGEST_FOLDED
    return "dna" if sequence_type == "dna" and is_long else "nucleotide"


def model_for(sequence_type: str, lengths: Array) -> PairModel:
    return shipped_model(model_name(sequence_type, lengths))
