"""Column scores for the fast and accurate modes, in nats."""

import functools
import math
from dataclasses import replace

import numpy as np

from pmsa.consistency.scores import ConsistencyScores, no_links
from pmsa.core.arrays import Array
from pmsa.kernels.ancestors import WHOLE_SHARE, price_skips
from pmsa.kernels.column_scores import Columns, write_scores
from pmsa.paths.layout import LatticeLayout, padded
from pmsa.paths.scored import ScoredLattice
from pmsa.progressive.ancestors import Ancestor, Ancestry
from pmsa.progressive.leaves import PROPENSITY, WEIGHT
from pmsa.progressive.merge_model import MergeModel
from pmsa.progressive.profile import Profile
from pmsa.scoring.local import local_scoring

NAT = 1024  # in the lattice's integers
LARGEST_LOG_ODDS = 24  # either way


def _across(values: Array) -> Array:
    """Rows for B's columns as the kernel reads them: transposed, counted from 1 and padded."""
    laid = np.ones((values.shape[1], padded(len(values))), np.float32)
    laid[:, 1 : len(values) + 1] = values.T
    return laid


def _column_scores(
    a: Ancestor, b: Ancestor, ancestry: Ancestry, model: MergeModel
) -> tuple[Columns, Columns]:
    """score(i, j) = w(i) w(j) (tree_weight * log odds + feature_weight * mean features' log odds)

    where w rises from absent_weight to 1 with the ancestor's chance of a residue.
    """
    weight_a, weight_b = (
        model.absent_weight + (1 - model.absent_weight) * side.present for side in (a, b)
    )
    lengths = max(float(a.present.sum()), 1), max(float(b.present.sum()), 1)
    similarity = local_scoring(ancestry.sites.is_protein).similarity(distance_between(a, b))
    factors = ancestry.leaves.model.rates(similarity, lengths=lengths).factors * np.float32(
        math.log(2) * model.feature_weight
    )
    factors[-1] += model.match_bonus  # the last feature is 1 for every known letter
    features_a, features_b = (
        side.sums[:, : len(factors)] * (weight / np.maximum(side.sums[:, WEIGHT], 1))[:, None]
        for side, weight in ((a, weight_a), (b, weight_b))
    )
    # The model is reversible, so B takes both branches and a single sequence in A stays sparse.
    carried = ancestry.carried(b, ancestry.time(a) + ancestry.time(b))
    in_bits = np.float32(NAT * math.log(2) * model.tree_weight)
    return (
        Columns(
            a.likelihoods * ancestry.sites.prior, features_a * (factors * NAT), weight_a * in_bits
        ),
        Columns(_across(carried), _across(features_b), _across(weight_b[:, None])[0]),
    )


def distance_between(a: Ancestor, b: Ancestor) -> float:
    """The typical time between a row of one profile and a row of the other."""
    return a.depth + a.branch + b.depth + b.branch


def likelihood_lattice(
    a: Profile,
    b: Profile,
    ancestry: Ancestry,
    consistency: ConsistencyScores | None,
    corridor: Array | None,
    apart: bool = False,
) -> ScoredLattice:
    """The lattice for merging two profiles. Its unit is a certain match, or a quarter of a nat.

    With `apart`, no known letters are worth pairing.
    """
    ours, theirs = a.ancestor, b.ancestor
    assert ours and theirs
    model, links, worth, unit = ancestry.alone, no_links(a.width), 0.0, NAT // 4
    if apart:
        model = replace(model, match_bonus=-LARGEST_LOG_ODDS / 2, absent_weight=1)
    elif consistency and a.followed and b.followed:
        model = ancestry.model
        worth = (
            model.worth * (model.time_floor + distance_between(ours, theirs)) ** model.worth_slope
        )
        shape, unit = (a.width, b.width), max(int(NAT * worth), 1)
        links = consistency.links(a.followed, b.followed, shape, NAT * worth, model.nearness)

    time = ancestry.time(ours) + ancestry.time(theirs)
    gap_open = max(model.gap_open - model.gap_open_slope * math.log(time), 0.1)
    long_open = int(NAT * (gap_open + model.long_open))
    dearest = 4 * long_open, int(NAT * (model.gap_extend + model.steps * gap_open)) + WHOLE_SHARE
    most = NAT * LARGEST_LOG_ODDS
    layout = LatticeLayout.fitting(
        (a.width, b.width), (-most, most + int(12 * NAT * worth)), dearest, corridor
    )
    costs = (
        gap_open,
        model.gap_extend,
        model.long_extend,
        model.end_open,
        model.steps,
        model.relief,
        model.ease,
    )
    gaps = layout.blank_gaps()
    for profile, side, table in (a, ours, gaps[0]), (b, theirs, gaps[1]):
        propensity = side.sums[:, PROPENSITY] / np.maximum(side.sums[:, WEIGHT], 1)
        price_skips(side.present, propensity, profile.counts, tuple(map(float, costs)), NAT, table)
    writer = functools.partial(write_scores, *_column_scores(ours, theirs, ancestry, model), links)
    return ScoredLattice(layout.unscored_lattice(gaps, long_open), writer, unit)
