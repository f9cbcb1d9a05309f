"""The weight of each intermediate sequence in the consistency scores of one merge."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.model.consistency.representatives import Side
from pmsa.runtime.jit import brief_kernel, helper

# An intermediate is used only if it was compared with both rows in more than this share of the
# pairs of a row of A and a row of B, counted by weight.
LEAST_SEEN = 0.05


@helper
def _coverage_and_similarity(compared: Array, similarity: Array, side: Side) -> tuple[float, float]:
    """The weight of a profile's rows compared with an intermediate, and their mean similarity."""
    seen = near = 0.0
    for row, representative in enumerate(side.representatives):
        seen += side.weights[row] * compared[representative]
        near += side.weights[row] * compared[representative] * similarity[representative]
    return seen, near / max(seen, 1e-6)


@brief_kernel
def weigh_intermediates(
    chosen: tuple[Array, Array, Array, Array], sides: tuple[Side, Side], nearness: float
) -> tuple[Array, Array]:
    """The intermediates that were compared with enough of both profiles, and their shares.

    `chosen` has four arrays with a row for each intermediate: its index among the representatives,
    its weight, which representatives it was compared with, and its similarity to each. The row
    weights of each side must sum to 1.

    A share is in proportion to weight * (0.02 + s) ** nearness, where s is the mean similarity to
    the less similar profile. The shares, each times the part of the pairs of rows that its
    intermediate covers, sum to 1.
    """
    places, weights, compared, similarity = chosen
    used = np.empty(len(places), np.int64)
    shares = np.empty(len(places))
    count, total = 0, 0.0
    for z, place in enumerate(places):
        seen_a, near_a = _coverage_and_similarity(compared[z], similarity[z], sides[0])
        seen_b, near_b = _coverage_and_similarity(compared[z], similarity[z], sides[1])
        if seen_a * seen_b > LEAST_SEEN and weights[z] > 0:
            # An intermediate that is itself in one of the profiles counts half. The direct
            # posteriors of two rows would otherwise count twice, once with each as intermediate.
            is_member = False
            for side in sides:
                for representative in side.representatives:
                    is_member |= representative == place
            share = weights[z] / (1 + is_member) * (0.02 + min(near_a, near_b)) ** nearness
            used[count], shares[count] = z, share
            count = count + 1
            total = total + share * seen_a * seen_b
    for k in range(count):
        shares[k] /= total
    return used[:count], shares[:count]
