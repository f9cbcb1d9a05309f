"""How fast each stretch of a profile has evolved, judging by the rows that it holds so far.

Substitutions and indels crowd into the same stretches in every lineage. So where the branches below
an ancestor have had many indels, the branch above it has probably changed much. Substitutions alone
say less: their speed at each site is in the ancestor's rate classes already.
"""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.model.felsenstein import INDELS
from pmsa.runtime.jit import brief_kernel


@brief_kernel
def log_speeds(present: Array, sums: Array, reach: float) -> Array:
    """The log of each column's regional speed, relative to the whole profile's.

    Indels are counted around each column, with weights that fall by a factor of e in `reach` sites.
    If they fell evenly, that count would still vary, by half of its mean. Only the share of the
    variance beyond that is real, so that share of a count's excess is believed (empirical Bayes):

        speed = 1 + real share * (count / expected count - 1)
    """
    counts, sites = np.zeros((2, len(present)), np.float32)
    count = site = indels = length = 0.0
    for column, chance in enumerate(present):
        counts[column] = count = count * (1 - chance / reach) + sums[column, INDELS]
        sites[column] = site = site * (1 - chance / reach) + chance
        indels = indels + sums[column, INDELS]
        length = length + chance
    count = site = variance = by_chance = 0.0
    for column in range(len(present) - 1, -1, -1):
        counts[column], sites[column] = counts[column] + count, sites[column] + site
        count = (count + sums[column, INDELS]) * (1 - present[column] / reach)
        site = (site + present[column]) * (1 - present[column] / reach)
        expected = indels / length * sites[column]
        variance += present[column] * (counts[column] - expected) ** 2
        by_chance += present[column] * expected / 2
    real_share = 1 - by_chance / variance if variance > by_chance else 0.0
    for column in range(len(present)):
        excess = counts[column] * length / max(indels * sites[column], 1e-9) - 1
        counts[column] = np.log(1 + real_share * excess)
    return counts
