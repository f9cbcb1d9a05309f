"""How one family evolves: its rates of substitution, insertion and deletion."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.lazy import lazy
from pmsa.scoring.substitution import SiteModel, empirical_protein, hky

# The mean of each quarter of the standard normal distribution.
NORMAL_QUARTERS = np.array([-1.27, -0.32, 0.32, 1.27])
LONG_EXTENSION = 0.94  # the chance that a long indel has one more residue: its mean length is 17

_protein_model = functools.cache(empirical_protein)


def site_speeds(spread: float) -> Array:
    """The relative rates of four equally common classes of site, with a mean of 1.

    They approximate a log-normal distribution whose log has the standard deviation `spread`.
    """
    speeds = np.exp(spread * NORMAL_QUARTERS)
    return speeds / speeds.mean()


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

    @lazy
    def sites(self) -> SiteModel:
        speeds = tuple(site_speeds(self.speed_spread))
        if self.is_protein:
            return SiteModel(_protein_model(), speeds)
        return SiteModel(hky(np.array(self.base_frequencies), self.transition_bias), speeds)

    @property
    def short_opening(self) -> float:
        """The gap-opening factor of a short indel.

        An indel is short and k residues long with probability short_opening * short_extension ** k.
        """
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


# The rates assumed for a family until its own have been estimated. The key is `is_protein`.
USUAL_RATES = {
    True: FamilyRates(
        True, indel_rate=0.025, short_extension=0.55, long_share=0.12, speed_spread=0.9
    ),
    False: FamilyRates(
        False, indel_rate=0.06, short_extension=0.5, long_share=0.12, speed_spread=0.9
    ),
}
