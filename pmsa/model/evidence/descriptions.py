"""What a source of evidence is given, and what it gives back."""

from collections.abc import Callable
from typing import Any, NamedTuple

from pmsa.core.arrays import Array
from pmsa.pairwise.scoring.substitution import SiteModel


class Description(NamedTuple):
    """What a source says about one sequence."""

    features: Array  # (residues, features); the last feature is 1, to carry the bias
    propensity: Array  # (residues + 1,): the log of how easily a gap opens at each boundary
    pairing: Array | None = None  # base-pairing probabilities, if the sequence was folded


class FeatureRates(NamedTuple):
    """How descriptions score a pair. For an array of pairs, each field has a row per pair."""

    factors: Array  # the weight in bits of each term in the dot product of two residues' features
    propensity_power: Any  # the factor on the gap propensities, which are logs
    # Weights of gap opening, gap extension and unaligned ends; see `match_odds`.
    transitions: Array


# Gives the rates for pairs of this similarity, partial similarity (see `hits.HIT`) and
# these two lengths. It is fitted together with the features.
Head = Callable[[Any, Any, tuple[Any, Any]], FeatureRates]


class ClosePairs(NamedTuple):
    """Some rows of a trial alignment, in which a source can look for signs that it applies."""

    grid: Array  # (rows, columns): plain letter codes, and NO_RESIDUE at gaps
    pairs: Array  # (pairs, 2): the closest pairs of rows that connect them all
    times: Array  # each pair's distance
    trust: Array  # each pair's weight, from 0 to 1, which falls as its alignment gets doubtful
    sites: SiteModel  # the family's substitution model

    def both_ways(self) -> list[tuple[int, int, float]]:
        """Each pair in both directions, as (first row, second row, time)."""
        pairs = zip(self.pairs.tolist(), self.times.tolist(), strict=True)
        return [(x, y, time) for (a, b), time in pairs for x, y in ((a, b), (b, a))]


NO_RESIDUE = 255
