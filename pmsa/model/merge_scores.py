"""The dynamic programming problem (lattice) of one merge in the fast and accurate modes.

Two columns score the log odds of a common ancestor, plus the pair model's log odds for their mean
features, plus their consistency score (link) if there is one. One nat is NAT integer units.
"""

import functools
import math
from dataclasses import replace

import numpy as np

from pmsa.consistency.scores import ConsistencyScores, no_links
from pmsa.constants import FACTOR_STEPS, FAINT_LINK, FIRM_LINK, LARGEST_LOG_ODDS, LINK_MARGIN, NAT
from pmsa.core.arrays import Array
from pmsa.evidence.base import Head
from pmsa.kernels.ancestors import WHOLE_SHARE, blended_presence, fill_gap_costs
from pmsa.kernels.column_scores import Columns, lay_out_columns, write_scores
from pmsa.kernels.links import LARGEST_NOISE_FACTOR, linked_corridor
from pmsa.model.ancestors import Ancestor, Ancestry
from pmsa.model.family import remoteness
from pmsa.model.weights import MergeModel
from pmsa.paths.graph import ScoredLattice
from pmsa.paths.layout import LatticeLayout, padded
from pmsa.progressive.profile import Profile
from pmsa.scoring.local import local_scoring


@functools.lru_cache(maxsize=4096)
def _factors(head: Head, is_protein: bool, *steps: int) -> Array:
    """The pair model's weight for each feature, in integer score units.

    `steps` are the distance and the two lengths, each as round(FACTOR_STEPS * log2(x)), so that the
    result can be cached.
    """
    time, *lengths = (2 ** (step / FACTOR_STEPS) for step in steps)
    similarity = local_scoring(is_protein).similarity(time)
    return head(similarity, 0.0, (lengths[0], lengths[1])).factors * (NAT * math.log(2))


def _column_scores(
    a: Ancestor, b: Ancestor, ancestry: Ancestry, model: MergeModel
) -> tuple[Columns, Columns]:
    """The columns of both ancestors, in the form from which `write_scores` scores each pair."""
    sizes = distance_between(a, b) + 0.01, a.present.sum() + 1, b.present.sum() + 1
    steps = (round(FACTOR_STEPS * math.log2(size)) for size in sizes)
    factors = (
        _factors(ancestry.model.profile_evidence.head, ancestry.sites.is_protein, *steps)
        * model.feature_weight
    )
    bonus = model.match_bonus + model.remote_bonus * remoteness(distance_between(a, b))
    factors[-1] += NAT * bonus  # the last feature is 1 for every known letter
    sites = ancestry.sites.prior, ancestry.sites.backwards(ancestry.time(a) + ancestry.time(b))
    weights = (
        factors,
        NAT * math.log(2) * model.tree_weight,
        float(model.absent_weight),
        float(NAT * model.absence),
    )
    ours, theirs = lay_out_columns(a[:3], b[:3], sites, weights, padded(len(b.present)))
    return Columns(*ours), Columns(*theirs)


def _as_scored(profile: Profile, side: Ancestor, model: MergeModel) -> Ancestor:
    """The ancestor, with each column's probability of a residue blended with its occupancy."""
    shares = float(model.occupancy), float(model.coverage)
    return side._replace(present=blended_presence(side.present, profile.counts, *shares))


def distance_between(a: Ancestor, b: Ancestor) -> float:
    """The mean distance between the sequences of two profiles, in substitutions per site."""
    return a.depth + a.branch + b.depth + b.branch


def likelihood_lattice(
    a: Profile,
    b: Profile,
    ancestry: Ancestry,
    consistency: ConsistencyScores | None,
    corridor: Array | None,
    apart: bool = False,
    guesses: bool = True,
) -> ScoredLattice:
    """The lattice for merging two profiles.

    Its `unit` is the consistency score of a certain match, or a quarter of a nat if there are no
    consistency scores.

    With `apart`, matches are penalised so heavily that the profiles stay unaligned. With `guesses`
    off, matches get no bonus, so the score of unrelated profiles does not grow with their length.
    """
    ours, theirs = a.summary, b.summary
    distance = distance_between(ours, theirs)
    model, links, unit = (
        ancestry.model.merging(distance, has_links=False),
        no_links(a.width),
        NAT // 4,
    )
    if not guesses:
        model = replace(model, match_bonus=min(model.match_bonus, 0), remote_bonus=0)
    if apart:
        model = replace(model, match_bonus=-LARGEST_LOG_ODDS / 2, absent_weight=1)
    elif consistency and ours.representatives and theirs.representatives:
        model = ancestry.model.merging(distance, has_links=True)
        # The score of a match that all the intermediates are certain of.
        worth = NAT * model.worth * (model.time_floor + distance) ** model.worth_slope
        shape, unit = (a.width, b.width), max(int(worth), 1)
        links = consistency.links(
            ours.representatives,
            theirs.representatives,
            shape,
            worth,
            model.nearness,
            model.stem_weight,
        )
        if corridor is None and min(shape) > 8 * LINK_MARGIN:
            corridor = linked_corridor(
                links, b.width, FAINT_LINK * unit, FIRM_LINK * unit, LINK_MARGIN
            )

    ours, theirs = _as_scored(a, ours, model), _as_scored(b, theirs, model)
    time = ancestry.time(ours) + ancestry.time(theirs)
    # Indels accumulate with distance, so the opening cost falls with its logarithm.
    gap_open = max(model.gap_open - model.gap_open_slope * math.log(time), 0.1)
    long_open = int(NAT * (gap_open + model.long_open))
    largest_gap_costs = (
        4 * long_open,
        int(NAT * (model.gap_extend + model.step_cost * gap_open)) + WHOLE_SHARE,
    )
    largest_score = NAT * LARGEST_LOG_ODDS
    # Only the total along a path must fit the integer type, so it is enough to bound the mean
    # consistency score per column.
    linked = (
        int(LARGEST_NOISE_FACTOR * float(np.add.reduce(links.scores))) // min(a.width, b.width) + 1
    )
    layout = LatticeLayout.fitting(
        (a.width, b.width), (-largest_score, largest_score + linked), largest_gap_costs, corridor
    )
    costs = (
        gap_open,
        model.gap_extend,
        model.long_extend,
        model.end_open,
        model.step_cost,
        model.gap_discount,
        model.loop_discount,
        model.parsimony,
        model.cohesion,
    )
    gaps = layout.blank_gaps()
    for profile, side, table in (a, ours, gaps[0]), (b, theirs, gaps[1]):
        fill_gap_costs(
            side.present, side.sums, profile.counts, tuple(map(float, costs)), NAT, table
        )
    writer = functools.partial(write_scores, *_column_scores(ours, theirs, ancestry, model), links)
    return ScoredLattice(
        layout.unscored_lattice(gaps, long_open, int(long_open * model.swap_discount)), writer, unit
    )
