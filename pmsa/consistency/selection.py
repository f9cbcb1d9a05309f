"""Choosing the representatives of a family, and the intermediates that link them.

All pairs through all third sequences, as in ProbCons, would cost the cube of the family's size. A
fixed number of intermediates for each representative makes the cost linear. Some are common to
all, for the merges at the top of the tree. In a large family, the others are its near relatives.
"""

from dataclasses import dataclass

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.settings import SetSize
from pmsa.guide.blocks import BlockFunction
from pmsa.guide.comparing import strength

POOL_ONE_IN = 4
LARGEST_POOL = 96
NEAR_WEIGHT = 1.0
AS_LONG = 0.8
DOUBTFUL = 10.0  # nats of evidence


def spread_over_tree(order: Array, weights: Array, count: int) -> Array:
    """`count` of the leaves `order`, evenly spaced by weight, so that every large clade has one."""
    if len(order) <= count:
        return order
    chances = weights[order].astype(float)
    certain = np.zeros(len(order), bool)
    while True:
        chances[~certain] *= (count - certain.sum()) / chances[~certain].sum()
        if chances.max() <= 1:
            return order[np.unique(np.searchsorted(np.cumsum(chances), np.arange(count) + 0.5))]
        certain |= chances >= 1
        chances[certain] = 1


@dataclass(frozen=True, eq=False)
class ConsistencySet:
    """The sequences whose posteriors are computed, and for which pairs."""

    representatives: Array  # members of the family
    intermediates: Array  # places among the representatives
    weights: Array  # (intermediates,): how much of the family each stands for
    hits: Array  # (intermediates, representatives), as `Comparer` finds them
    compared: Array  # the same shape: whether a pair has posteriors


def _common_intermediates(shares: Array, count: int) -> tuple[Array, Array]:
    """Their places and weights. Outliers are the hardest to place, so they are taken first."""
    keenness = shares**2
    places = spread_over_tree(np.arange(len(shares)), keenness, count)
    chances = np.minimum(count * keenness[places] / keenness.sum(), 1)
    weights = np.sqrt(shares[places] / chances) if len(places) < len(shares) else np.sqrt(shares)
    return places, weights / weights.sum()


def _doubting_pieces(hits: Array, places: Array, lengths: Array) -> Array:
    """The hits, with pairs that show no kinship as partial as either row is with its best partner.

    Whole rows with no evident kinship are still worth a guess from end to end. Two pieces more
    likely come from different places.
    """
    strengths, ratios = strength(hits), lengths[places, None] / lengths
    strengths[np.arange(len(places)), places] = -np.inf
    pieces = []
    for axis, is_as_long in (0, ratios > AS_LONG), (1, 1 / ratios > AS_LONG):
        eligible = np.where(is_as_long, strengths, -np.inf)
        best = eligible.argmax(axis, keepdims=True)
        pieces.append(np.take_along_axis(hits["partial"] * (eligible > -np.inf), best, axis))
    doubt = np.exp(-((np.maximum(hits["evidence"], 0) / DOUBTFUL) ** 2))
    hits = hits.copy()
    hits["partial"] = np.maximum(hits["partial"], doubt * np.maximum(*pieces))
    return hits


def select_set(
    order: Array, shares: Array, lengths: Array, size: SetSize, compare: BlockFunction
) -> ConsistencySet:
    """`order` holds the distinct members in the tree's order, and `shares` what each stands for.

    Long sequences are likelier to be chosen, or nothing would speak for their own columns.
    """
    chosen = spread_over_tree(order, shares * lengths, size.representatives)
    least = shares[order].sum() / size.representatives if len(chosen) < len(order) else 0
    shares = np.maximum(shares[chosen], least)
    places, weights = _common_intermediates(shares, size.common)
    common = len(places)
    if size.near:
        others = np.setdiff1d(np.arange(len(chosen)), places)
        pool = spread_over_tree(
            others,
            shares * lengths[chosen],
            min(max(len(others) // POOL_ONE_IN, size.near), LARGEST_POOL),
        )
        places, weights = (
            np.r_[places, pool],
            np.r_[weights, np.full(len(pool), NEAR_WEIGHT / common)],
        )
    hits = compare(chosen[places], chosen).T
    compared = np.zeros(hits.shape, bool)
    compared[:common] = compared[np.arange(len(places)), places] = True
    nearest = np.argsort(-strength(hits[common:]), axis=0, kind="stable")[: size.near]
    compared[common + nearest, np.arange(len(chosen))] = True
    hits = _doubting_pieces(hits, places, lengths[chosen])
    return ConsistencySet(chosen, places, weights, hits, compared)
