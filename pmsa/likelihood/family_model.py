"""The model of one family: its estimated rates, and the weights and networks that suit it."""

import math
from dataclasses import dataclass, field, replace

from pmsa.consistency.genes import GeneModel
from pmsa.consistency.pair_model import Network
from pmsa.consistency.pair_scoring import PairScoring
from pmsa.core.lazy import lazy
from pmsa.likelihood.constants import SHARE_STEPS
from pmsa.likelihood.weights import MergeModel, Weights
from pmsa.scoring.rates import USUAL_RATES, FamilyRates
from pmsa.scoring.substitution import SiteModel, site_model


def _for_rates(model: MergeModel, rates: FamilyRates) -> MergeModel:
    """Adapt weights that were fitted for the usual rates to a family with other rates.

    A gap's opening cost is the negative log of its rate, so a gap that is k times rarer costs ln k
    more. The fitted `rate_power`, `length_power` and `time_power` scale these corrections: 0
    ignores the family's estimates, and 1 follows them fully.
    """
    usual = USUAL_RATES[rates.is_protein]
    rarity = model.rate_power * math.log(usual.indel_rate / rates.indel_rate)
    short = model.length_power * math.log(usual.short_opening / rates.short_opening)
    long = model.length_power * math.log(usual.long_share / rates.long_share)
    extension = math.log(rates.short_extension) / math.log(usual.short_extension)
    scale = rates.time_scale**model.time_power
    return replace(
        model,
        indel_rate=model.indel_rate * math.exp(-rarity),
        gap_open=model.gap_open + rarity + short,
        gap_extend=model.gap_extend * extension**model.length_power,
        long_open=max(model.long_open + long - short, 0.5),
        time_scale=model.time_scale * scale,
        depth_share=model.depth_share * scale,
    )


@dataclass(frozen=True, eq=False)
class FamilyModel:
    rates: FamilyRates
    by_letters: Weights  # used for close sequences, and where the network does not suit the family
    by_network: Weights  # used for remote sequences, where the network suits the family
    network: Network  # gives the residue features for pairwise posteriors
    features: Network  # gives those for profiles; may be cheaper, as it runs on every sequence
    support: float  # the probability that the network suits this family
    _mixed: dict[tuple[int, bool], MergeModel] = field(default_factory=dict, init=False)

    def __str__(self) -> str:
        if isinstance(self.network, GeneModel):
            return f"{self.rates}; the rows are read as protein-coding"
        what = "the protein keeps a fold" if self.rates.is_protein else "bases pair"
        return f"{self.rates}; the chance that {what} is {self.support:.0%}"

    @lazy
    def pairs(self) -> PairScoring:
        near, far = self.by_letters.pair, self.by_network.pair
        return PairScoring(
            self.rates, self.network, near, far, self.support, self.by_network.half_time
        )

    @property
    def sites(self) -> SiteModel:
        """The substitution model for ancestors.

        Four rate classes make a protein column four times as slow to score, and add little when the
        network is in use. Such families get a single rate.
        """
        return (
            site_model(True) if self.rates.is_protein and self.support > 0.5 else self.rates.sites
        )

    def merging(self, distance: float, has_links: bool) -> MergeModel:
        """The weights for merging two profiles that are `distance` substitutions per site apart.

        They are interpolated between `by_letters` and `by_network`. `has_links` says whether the
        merge has consistency scores.
        """
        step = round(SHARE_STEPS * self.pairs.network_share(distance + 1e-3))
        if (step, has_links) not in self._mixed:
            near, far = (
                vars(one.joined if has_links else one.alone)
                for one in (self.by_letters, self.by_network)
            )
            mixed = {name: x + step / SHARE_STEPS * (far[name] - x) for name, x in near.items()}
            self._mixed[step, has_links] = _for_rates(MergeModel(**mixed), self.rates)
        return self._mixed[step, has_links]
