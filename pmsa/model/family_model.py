"""The model of one family: its rates, its evidence, and the weights that follow from them."""

import functools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.lazy import lazy
from pmsa.core.tuning import tuning
from pmsa.model.consistency.match_odds import FLANK
from pmsa.model.consistency.pair_posteriors import PairRates
from pmsa.model.evidence.descriptions import FeatureRates
from pmsa.model.evidence.source import Evidence, Fitted
from pmsa.model.fitted_weights import MergeWeights, PairWeights, Weights
from pmsa.pairwise.scoring.local_scoring import local_scoring
from pmsa.pairwise.scoring.substitution import SiteModel, empirical_protein, hky, site_model

SHARE_STEPS = 16  # a network's share is rounded to so many steps, so that weights can be cached
# The chance that a column keeps the speed of the one before: for substitutions and for indels.
SPEED_KEEPING, INDEL_KEEPING = 0.5, 0.95
INDEL_SPREAD = 1.5  # the standard deviation of the log of a column's indel speed
# The mean of each quarter of the standard normal distribution.
NORMAL_QUARTERS = np.array([-1.27, -0.32, 0.32, 1.27])

_protein_model = functools.cache(empirical_protein)


def site_speeds(spread: float) -> Array:
    """The relative rates of four equally common classes of site, with a mean of 1.

    They approximate a log-normal distribution whose log has the standard deviation `spread`.
    """
    speeds = np.exp(spread * NORMAL_QUARTERS)
    return speeds / speeds.mean()


@functools.lru_cache(maxsize=16)
def _sites(is_protein: bool, spread: float, bases: tuple[float, ...], bias: float) -> SiteModel:
    model = _protein_model() if is_protein else hky(np.array(bases), bias)
    return SiteModel(model, tuple(site_speeds(spread)))


@dataclass(frozen=True)
class FamilyRates:
    """The evolutionary model of one family. Time is in substitutions per site.

    Indel lengths are a mixture of two geometric distributions, one short and one long.
    """

    is_protein: bool
    indel_rate: float  # insertions and deletions per substitution
    short_extension: float  # the chance that a short indel has one more residue
    long_share: float  # the fraction of indels that are long
    speed_spread: float  # the standard deviation of the log of a site's speed
    # Substitutions per site for each unit of guide tree distance, which reflects gaps too.
    time_scale: float = 1.0
    base_frequencies: tuple[float, ...] = (0.25,) * 4
    transition_bias: float = 2.4  # kappa: the ratio of transition to transversion rates
    # How changes crowd into stretches; see `likelihood`. Only a `Chain` estimates these.
    speed_keeping: float = SPEED_KEEPING
    indel_keeping: float = INDEL_KEEPING
    indel_spread: float = INDEL_SPREAD

    @lazy
    def sites(self) -> SiteModel:
        return _sites(
            self.is_protein, self.speed_spread, self.base_frequencies, self.transition_bias
        )

    @property
    def short_opening(self) -> float:
        """The gap-opening factor of a short indel.

        An indel is short and k residues long with probability short_opening * short_extension ** k.
        """
        return (1 - self.long_share) * (1 - self.short_extension) / self.short_extension

    def __str__(self) -> str:
        short = 1 / (1 - self.short_extension)
        long = 1 / (1 - tuning().long_extension)
        slowest, *_, fastest = site_speeds(self.speed_spread)
        parts = [
            f"{100 * self.indel_rate:.2g} indels for every 100 substitutions",
            f"their mean length is {short + self.long_share * (long - short):.1f}",
            f"the fastest quarter of sites changes {math.ceil(fastest / slowest)} times as fast as "
            "the slowest",
        ]
        if not self.is_protein:
            parts.append(
                f"transitions are {self.transition_bias:.1f} times as quick as transversions"
            )
            parts.append(f"GC content is {sum(self.base_frequencies[1:3]):.0%}")
        return "; ".join(parts)


# The rates assumed for a family until its own have been estimated. The key is `is_protein`.
USUAL_RATES = {
    True: FamilyRates(
        True, indel_rate=0.025, short_extension=0.55, long_share=0.12, speed_spread=0.9
    ),
    False: FamilyRates(
        False, indel_rate=0.06, short_extension=0.5, long_share=0.12, speed_spread=0.9
    ),
}


def remoteness(time: Any) -> Any:
    """t^2 / (1 + t^2) for a distance t: 0 for identical sequences, and near 1 at saturation."""
    return time**2 / (1 + time**2)


def weights_of(fitted: Fitted, kind: str) -> Weights:
    pair, linked, alone, mixing = (
        fitted.part(kind, x) for x in ("pair", "linked", "alone", "mixing")
    )
    return Weights(
        PairWeights(**pair), MergeWeights(**linked), MergeWeights(**linked | alone), **mixing
    )


def _for_rates(weights: MergeWeights, rates: FamilyRates) -> MergeWeights:
    """Adapt weights that were fitted for the usual rates to a family with other rates.

    A gap's opening cost is the negative log of its rate, so a gap that is k times rarer costs ln k
    more. The same holds for the shares of short and of long gaps.
    """
    usual, exactness = USUAL_RATES[rates.is_protein], weights.exactness
    rarity = exactness * math.log(usual.indel_rate / rates.indel_rate)
    short = exactness * math.log(usual.short_opening / rates.short_opening)
    long = exactness * math.log(usual.long_share / rates.long_share)
    extension = math.log(rates.short_extension) / math.log(usual.short_extension)
    scale = rates.time_scale**exactness
    return weights._replace(
        turnover=weights.turnover * math.exp(-rarity),
        gap_open=weights.gap_open + rarity + short,
        gap_extend=weights.gap_extend * extension**exactness,
        long_open=max(weights.long_open + long - short, 0.5),
        time_scale=weights.time_scale * scale,
        depth_share=weights.depth_share * scale,
    )


def _stacking(weights: MergeWeights, is_protein: bool) -> MergeWeights:
    """The weights for --compact, where every match earns enough to pay for unrelated letters.

    A fast stretch is then one that has changed past recognition, so "unrelated" never beats it.
    """
    bonus = weights.match_bonus + tuning().stacking_bonus[is_protein]
    return weights._replace(match_bonus=bonus, fast_share=1.0, absence=0.0)


@dataclass(frozen=True, eq=False)
class FamilyModel:
    rates: FamilyRates
    evidence: Evidence
    evidence_chance: float  # the probability that the evidence applies to this family
    by_letters: Weights  # used for close sequences, and where the evidence does not apply
    by_network: Weights  # used for remote sequences, where it does
    is_compact: bool = False  # as `_stacking` describes
    _mixed: dict[tuple[int, bool], MergeWeights] = field(default_factory=dict, init=False)

    def __str__(self) -> str:
        chance = (
            f", with a chance of {self.evidence_chance:.0%}" if 0 < self.evidence_chance < 1 else ""
        )
        return f"{self.rates}; {self.evidence.claim}{chance}"

    @lazy
    def profile_evidence(self) -> Evidence:
        return self.evidence.for_profiles

    @property
    def sites(self) -> SiteModel:
        """The substitution model for ancestors.

        Four rate classes make a protein column four times as slow to score, and add little when the
        network is in use. Such families get a single rate.
        """
        return (
            site_model(True)
            if self.rates.is_protein and self.evidence_chance > 0.5
            else self.rates.sites
        )

    def merging(self, distance: float, has_votes: bool) -> MergeWeights:
        """The weights for merging two profiles that are `distance` substitutions per site apart.

        They are interpolated between `by_letters` and `by_network`. `has_votes` says whether the
        merge has consistency scores.
        """
        step = round(SHARE_STEPS * self.network_share(distance + 1e-3))
        if (step, has_votes) not in self._mixed:
            near, far = (
                np.array(one.with_votes if has_votes else one.alone)
                for one in (self.by_letters, self.by_network)
            )
            share = step / SHARE_STEPS
            mixed = MergeWeights(*(near + share * (far - near)).tolist())
            mixed = _stacking(mixed, self.rates.is_protein) if self.is_compact else mixed
            self._mixed[step, has_votes] = _for_rates(
                mixed._replace(exactness=1 - share), self.rates
            )
        return self._mixed[step, has_votes]

    def network_share(self, time: Any) -> Any:
        """How far, from 0 to 1, the weights at this distance move from letters to network."""
        return self.evidence_chance * time**3 / (time**3 + self.by_network.half_time**3 + 1e-12)

    def _log_transitions(self, indels: Array) -> Array:
        """Each pair's log transition weights from the family's rates, ordered as in `match_odds`.

        `indels` is the expected number per site. A site has one with probability 1 - exp(-indels),
        and it is equally likely to be a gap in either sequence.
        """
        rates = self.rates
        gaps = np.log(-np.expm1(-indels) / 2)
        short = math.log((1 - rates.long_share) * (1 - rates.short_extension))
        long = math.log(rates.long_share * (1 - tuning().long_gap_extension))
        extensions = np.tile(
            np.log([rates.short_extension, tuning().long_gap_extension]), (len(gaps), 1)
        )
        return np.column_stack([gaps + short, gaps + long, extensions, np.zeros(len(gaps))])

    def pair_rates(self, hits: Array, lengths: tuple[int, Array]) -> PairRates:
        """The pair model for one row's `hits` with others. `lengths` are its own and theirs."""
        times = local_scoring(self.rates.is_protein).times(hits["similarity"])
        near = np.array(self.by_letters.pair)
        far = np.array(self.by_network.pair)
        shares = self.network_share(times + 1e-3)
        weights = PairWeights(*(near + np.multiply.outer(shares, far - near)).T)
        bonuses = (weights.match_bonus + weights.remote_bonus * remoteness(times)) / math.log(2)
        times = times * self.rates.time_scale * weights.time_scale + tuning().time_floor
        indels = times * self.rates.indel_rate * weights.indel_scale
        logs = self._log_transitions(indels)
        factors, powers, transitions = self.evidence.head(
            hits["similarity"], hits["partial"], lengths
        )
        logs += (np.log(transitions) - logs) * shares[:, None]  # toward the network's own
        logs[:, FLANK] += weights.flank
        factors = (factors * np.c_[weights.feature_weight]).astype(np.float32)
        network = FeatureRates(factors, powers * weights.feature_weight, np.exp(logs))
        return PairRates(
            network,
            times,
            np.asarray(weights.letter_weight),
            bonuses,
            np.exp(weights.swap),
            self.rates.sites,
            self.rates.time_scale,
        )
