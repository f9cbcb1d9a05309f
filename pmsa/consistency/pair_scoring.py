"""The weights of matches and gaps for each pair of a family.

Two sources have a say. The family's own rates give the odds of two letters and of each gap, exactly
if the family evolves as those rates assume. A fitted network knows what they leave out, such as
structure, which matters the more the further apart two rows are.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pmsa.consistency.constants import LONG_GAP_EXTENSION, TIME_FLOOR
from pmsa.consistency.pair_model import Network, NetworkRates
from pmsa.core.arrays import Array
from pmsa.scoring.local import local_scoring
from pmsa.scoring.rates import FamilyRates


def remoteness(time: Any) -> Any:
    """From 0 for equal rows to 1 for those whose letters tell nothing, so that one must guess."""
    return time**2 / (1 + time**2)


class PairWeights(NamedTuple):
    """Fitted by scripts/fit.py."""

    letter_weight: float  # on the log odds of two letters
    match_bonus: float  # nats
    remote_bonus: float  # on top of that, times the pair's `remoteness`
    time_scale: float  # a factor on a pair's distance
    indel_scale: float  # a factor on the family's indel rate
    flank: float  # nats for leaving an end unaligned
    swap: float  # nats for a long gap that follows one in the other row
    network_weight: float = 0  # on the network's log odds
    network_gaps: float = 0  # how far its gap rates take the place of the family's


class PairRates(NamedTuple):
    """Each field has a row for each pair."""

    network: NetworkRates  # whose transitions are already the mixed ones
    times: Array
    letter_weights: Array
    bonuses: Array  # bits
    swaps: Array


@dataclass(frozen=True, eq=False)
class PairScoring:
    rates: FamilyRates
    network: Network
    by_letters: PairWeights  # where the network has no say
    by_network: PairWeights  # where it has its full say
    support: float  # the chance that the network suits this family
    half_time: float  # the distance at which it has half of its say

    def network_share(self, time: Any) -> Any:
        return self.support * time**3 / (time**3 + self.half_time**3 + 1e-12)

    def _log_transitions(self, indels: Array) -> Array:
        """`indels` is the expected number at a site. Half of them are gaps in each row."""
        rates, gaps = self.rates, np.log(-np.expm1(-indels) / 2)
        short = math.log((1 - rates.long_share) * (1 - rates.short_extension))
        long = math.log(rates.long_share * (1 - LONG_GAP_EXTENSION))
        extensions = np.tile(np.log([rates.short_extension, LONG_GAP_EXTENSION]), (len(gaps), 1))
        return np.column_stack([gaps + short, gaps + long, extensions, np.zeros(len(gaps))])

    def __call__(self, hits: Array, lengths: tuple[int, Array]) -> PairRates:
        times = local_scoring(self.rates.is_protein).times(hits["similarity"])
        near, far = np.array(self.by_letters), np.array(self.by_network)
        weights = PairWeights(
            *(near + np.multiply.outer(self.network_share(times + 1e-3), far - near)).T
        )
        bonuses = (weights.match_bonus + weights.remote_bonus * remoteness(times)) / math.log(2)
        times = times * self.rates.time_scale * weights.time_scale + TIME_FLOOR
        indels = times * self.rates.indel_rate * weights.indel_scale
        logs = self._log_transitions(indels)
        factors, powers, transitions = self.network.rates(
            hits["similarity"], hits["partial"], lengths
        )
        logs += (np.log(transitions) - logs) * np.c_[weights.network_gaps]
        logs[:, -1] += weights.flank
        factors = (factors * np.c_[weights.network_weight]).astype(np.float32)
        network = NetworkRates(factors, powers * weights.network_weight, np.exp(logs))
        return PairRates(
            network, times, np.asarray(weights.letter_weight), bonuses, np.exp(weights.swap)
        )
