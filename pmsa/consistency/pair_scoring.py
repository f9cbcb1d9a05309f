"""The match scores and gap probabilities for each pair of sequences in a family.

They mix two sources. The family's estimated rates give the log odds of two letters and the gap
probabilities, which would be exact if the family evolved as that model assumes. A fitted network
adds what the model leaves out, such as structure. Its share grows with the pair's distance.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pmsa.consistency.constants import DOUBTFUL_HALF_TIME, LONG_GAP_EXTENSION, TIME_FLOOR
from pmsa.consistency.pair_model import Network, NetworkRates
from pmsa.core.arrays import Array
from pmsa.scoring.local import local_scoring
from pmsa.scoring.rates import FamilyRates


def remoteness(time: Any) -> Any:
    """t^2 / (1 + t^2) for a distance t: 0 for identical sequences, and near 1 at saturation."""
    return time**2 / (1 + time**2)


class PairWeights(NamedTuple):
    """Fitted by scripts/fit.py."""

    letter_weight: float  # the factor on the log odds of two letters
    match_bonus: float  # nats added to every match
    remote_bonus: float  # further nats for every match, multiplied by the pair's `remoteness`
    time_scale: float  # a factor on a pair's distance
    indel_scale: float  # a factor on the family's indel rate
    flank: float  # the log weight, in nats, of leaving an end unaligned
    swap: float  # the log of the factor on a long gap straight after one in the other sequence
    network_weight: float = 0  # the factor on the network's log odds and gap propensities
    network_gaps: float = 0  # mixes the gap rates, in logs: 0 is the family's, 1 the network's


class PairRates(NamedTuple):
    """Each field has a row for each pair."""

    network: NetworkRates  # its transitions are already mixed with the family's
    times: Array  # distances in substitutions per site
    letter_weights: Array
    bonuses: Array  # added to every match, in bits
    swaps: Array


@dataclass(frozen=True, eq=False)
class PairScoring:
    rates: FamilyRates
    network: Network
    by_letters: PairWeights  # the weights when `network_share` is 0
    by_network: PairWeights  # the weights when it is 1
    support: float  # the probability that the network suits this family
    half_time: float  # the distance at which the network's share is half of `support`

    def network_share(self, time: Any) -> Any:
        """How far, from 0 to 1, the weights at this distance move from letters to network."""
        half_time = max(self.half_time, (1 - self.support) * DOUBTFUL_HALF_TIME)
        return self.support * time**3 / (time**3 + half_time**3 + 1e-12)

    def _log_transitions(self, indels: Array) -> Array:
        """Each pair's log transition weights from the family's rates, ordered as in `kernels.odds`.

        `indels` is the expected number per site. A site has one with probability 1 - exp(-indels),
        and it is equally likely to be a gap in either sequence.
        """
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
