"""How fast each stretch of a profile has evolved, judging by the rows that it holds so far.

Substitutions and indels crowd into the same stretches in every lineage. So where the branches below
an ancestor have changed much, the branch above it probably has too.
"""

import numpy as np

from pmsa.compiling.jit import brief_kernel
from pmsa.core.arrays import Array
from pmsa.kernels.ancestors import INDELS

RATE, EVENTS, SITES = range(3)


@brief_kernel
def regional_speeds(
    ancestor: tuple[Array, Array, Array],
    rates: Array,
    settings: tuple[float, float],
    weights: tuple[float, float, float],
) -> tuple[Array, Array]:
    """For each column, the chance that it lies in a fast stretch, and its discount on gaps in nats.

    Sums run over the neighbouring columns, whose weight falls by a factor of e in `reach` sites:

        s = (1 + sum of posterior mean rates) / (1 + sum of sites)
        g = (prior_indels + sum of indels) / (prior_indels + their number if they were spread evenly)
        fast = by_sites ln s + by_indels ln g, from 0 to 1;     discount = crowding ln g

    `rates` is each state's prior times its rate, `settings` is (reach, prior_indels), and `weights`
    is (by_sites, by_indels, crowding).
    """
    (likelihoods, present, sums), (reach, prior_indels) = ancestor, settings
    own, near = np.zeros((2, len(present), 3), np.float32)
    sites = indels = 0.0
    for column, chance in enumerate(present):
        for state in range(len(rates)):
            own[column, RATE] += chance * rates[state] * likelihoods[column, state]
        own[column, EVENTS], own[column, SITES] = sums[column, INDELS], chance
        sites, indels = sites + chance, indels + sums[column, INDELS]
    for k in range(3):
        total = 0.0
        for column in range(len(present)):
            near[column, k] = total = total * (1 - present[column] / reach) + own[column, k]
        total = 0.0
        for column in range(len(present) - 1, -1, -1):
            near[column, k] += total
            total = (total + own[column, k]) * (1 - present[column] / reach)
    fast, discounts = np.empty_like(present), np.empty_like(present)
    for column in range(len(present)):
        expected = indels / sites * near[column, SITES]
        by_sites = np.log((1 + near[column, RATE]) / (1 + near[column, SITES]))
        by_indels = np.log((prior_indels + near[column, EVENTS]) / (prior_indels + expected))
        fast[column] = min(max(weights[0] * by_sites + weights[1] * by_indels, 0), 1)
        discounts[column] = weights[2] * by_indels
    return fast, discounts
