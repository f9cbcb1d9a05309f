"""The seam between the aligner and its sources of evidence.

A source gives each residue a vector of features. The log odds that two residues are homologous is
then a weighted dot product of their vectors, on top of the log odds of their letters.
"""

import abc
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from pmsa.core.arrays import Array
from pmsa.progressive.family import Family
from pmsa.scoring.substitution import SiteModel

if TYPE_CHECKING:
    from pmsa.evidence.network import Fitted


class Description(NamedTuple):
    """What a source says about one sequence."""

    features: Array  # (residues, features); the last feature is 1, to carry the bias
    propensity: Array  # (residues + 1,): the log of how easily a gap opens at each boundary
    pairing: Array | None = None  # base-pairing probabilities, if the sequence was folded


class FeatureRates(NamedTuple):
    """How descriptions score a pair. For an array of pairs, each field has a row per pair."""

    factors: Array  # the weight in bits of each term in the dot product of two residues' features
    propensity_power: Any  # the factor on the gap propensities, which are logs
    # Weights of gap opening, gap extension and unaligned ends; see `kernels.odds`.
    transitions: Array


# Gives the rates for pairs of this similarity, partial similarity (see `guide.comparing.HIT`) and
# these two lengths. It is fitted together with the features.
Head = Callable[[Any, Any, tuple[Any, Any]], FeatureRates]


class ClosePairs(NamedTuple):
    """Some rows of a trial alignment, in which a source can look for signs that it applies."""

    grid: Array  # (rows, columns): plain letter codes, and NO_RESIDUE at gaps
    pairs: Array  # (pairs, 2): the closest pairs of rows that connect them all
    times: Array  # each pair's distance
    trust: Array  # each pair's weight, from 0 to 1, which falls as its alignment gets doubtful
    sites: SiteModel  # the family's substitution model


NO_RESIDUE = 255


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
