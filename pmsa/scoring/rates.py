"""How one family evolves: its rates of substitution, insertion and deletion."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.lazy import lazy
from pmsa.scoring.substitution import SiteModel, empirical_protein, hky

NORMAL_QUARTERS = np.array([-1.27, -0.32, 0.32, 1.27])  # the mean of each quarter of a bell curve
LONG_EXTENSION = 0.94  # the chance that a long indel has one more residue: its mean length is 17

_protein_model = functools.cache(empirical_protein)


def site_speeds(spread: float) -> Array:
    """Four equally common speeds of a site, with a mean of 1. `spread` is that of their logs."""
    speeds = np.exp(spread * NORMAL_QUARTERS)
    return speeds / speeds.mean()


@dataclass(frozen=True)
class FamilyRates:
    """Time is in substitutions a site. An indel is short or long, with a geometric length."""

    is_protein: bool
    indel_rate: float  # insertions and deletions for each substitution
    short_extension: float  # the chance that a short indel has one more residue
    long_share: float  # of the indels
    speed_spread: float  # the standard deviation of the log of a site's speed
    time_scale: float = 1.0  # true time for each unit of the guide tree's, which counts gaps too
    base_frequencies: tuple[float, ...] = (0.25,) * 4
    transition_bias: float = 2.4  # how many times as quick a transition is as a transversion

    @lazy
    def sites(self) -> SiteModel:
        speeds = tuple(site_speeds(self.speed_spread))
        if self.is_protein:
            return SiteModel(_protein_model(), speeds)
        return SiteModel(hky(np.array(self.base_frequencies), self.transition_bias), speeds)

    @property
    def short_opening(self) -> float:
        """The share of indels that are short, as the weight of a path through one of no length."""
        return (1 - self.long_share) * (1 - self.short_extension) / self.short_extension

    def __str__(self) -> str:
        short, long = 1 / (1 - self.short_extension), 1 / (1 - LONG_EXTENSION)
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


# What a family is taken to have until its rows show otherwise, by `is_protein`.
USUAL_RATES = {
    True: FamilyRates(
        True, indel_rate=0.025, short_extension=0.55, long_share=0.12, speed_spread=0.9
    ),
    False: FamilyRates(
        False, indel_rate=0.06, short_extension=0.5, long_share=0.12, speed_spread=0.9
    ),
}
