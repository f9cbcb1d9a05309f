"""How much say each intermediate sequence has in a merge."""

import numpy as np

from pmsa.compiling.jit import brief_kernel, helper
from pmsa.core.arrays import Array
from pmsa.kernels.sides import Side

LEAST_SEEN = 0.05  # the share of two sides' pairs that an intermediate must link


@helper
def _view(compared: Array, similarity: Array, side: Side) -> tuple[float, float]:
    """The share of a side that one intermediate has seen, and how near that is."""
    seen = near = 0.0
    for row, representative in enumerate(side.representatives):
        seen += side.weights[row] * compared[representative]
        near += side.weights[row] * compared[representative] * similarity[representative]
    return seen, near / max(seen, 1e-6)


@brief_kernel
def weigh_intermediates(
    chosen: tuple[Array, Array, Array, Array], sides: tuple[Side, Side], nearness: float
) -> tuple[Array, Array]:
    """The intermediates that know both sides, and shares that make their say sum to 1.

    `chosen` is their places among the representatives, their weights, whom they were compared with
    and how similar those are. Each counts as its similarity to the further side, to the power
    `nearness`. The weights of each side sum to 1.
    """
    places, weights, compared, similarity = chosen
    heard, shares = np.empty(len(places), np.int64), np.empty(len(places))
    count, total = 0, 0.0
    for z, place in enumerate(places):
        seen_a, near_a = _view(compared[z], similarity[z], sides[0])
        seen_b, near_b = _view(compared[z], similarity[z], sides[1])
        if seen_a * seen_b > LEAST_SEEN and weights[z] > 0:
            # A pair's own posteriors arrive twice, once through each of them as an intermediate.
            is_member = False
            for side in sides:
                for representative in side.representatives:
                    is_member |= representative == place
            share = weights[z] / (1 + is_member) * (0.02 + min(near_a, near_b)) ** nearness
            heard[count], shares[count] = z, share
            count, total = count + 1, total + share * seen_a * seen_b
    for k in range(count):
        shares[k] /= total
    return heard[:count], shares[:count]
