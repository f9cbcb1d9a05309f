"""The seam between the aligner and its sources of evidence.

A source gives each residue a vector of features. The log odds that two residues are homologous is
then a weighted dot product of their vectors, on top of the log odds of their letters.
"""

import abc
import functools
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from pmsa.core.arrays import Array
from pmsa.model.evidence.descriptions import ClosePairs, Description, Head
from pmsa.model.evidence.network import Network
from pmsa.progressive.family import Family

FITTED = Path(__file__).parents[2] / "fitted"


class Evidence(abc.ABC):
    """A source of evidence. `describe` is the one method that the aligner calls on sequences."""

    head: Head
    claim: str  # what must be true of a family for this source to apply, for --verbose
    # The names of the fitted weights for close rows and for remote ones, in `fitted/weights.json`.
    kinds: tuple[str, str]
    is_slow = False  # whether describing even a few rows is worth threads and a progress bar

    @classmethod
    @abc.abstractmethod
    def for_family(cls, family: Family, fitted: "Fitted") -> Self | None:
        """This source for a family, or None if it has nothing to say about such rows."""

    @abc.abstractmethod
    def describe(self, plain_codes: Array) -> Description: ...

    def log_odds(self, close: ClosePairs) -> float:
        """The log odds, in nats, that the claim is true of a family."""
        return math.inf

    @property
    def for_profiles(self) -> "Evidence":
        """What describes every row for the merges. It may be cheaper than what describes pairs."""
        return self


class Fitted(NamedTuple):
    """All that scripts/fit.py makes."""

    networks: Mapping[str, Network]
    weights: Mapping[str, Any]  # as in weights.json; `fitted_weights` says what they mean
    asked_for: tuple[type[Evidence], ...] = ()  # sources that go before the usual ones

    def confidence(self, is_protein: bool) -> Array:
        """The coefficients of `residue_features`, which suit the posteriors' network."""
        usual = self.networks["protein" if is_protein else "nucleotide"]
        return self.networks.get("language", usual).arrays["confidence"]

    def part(self, kind: str, name: str) -> dict[str, float]:
        """Some weights of a kind of evidence, with those that it takes from the kind it is like."""
        own = self.weights[kind]
        return (self.part(own["like"], name) if "like" in own else {}) | own.get(name, {})


@functools.cache
def shipped() -> Fitted:
    networks = {
        name: Network(dict(np.load(FITTED / f"{name}.npz"))) for name in ("protein", "nucleotide")
    }
    return Fitted(networks, json.loads((FITTED / "weights.json").read_text()))
