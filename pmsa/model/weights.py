"""The numbers that weigh the parts of a merge's score. scripts/fit.py makes them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self


class PairWeights(NamedTuple):
    """Fitted by scripts/fit.py."""

    letter_weight: float  # the factor on the log odds of two letters
    match_bonus: float  # nats added to every match
    remote_bonus: float  # further nats for every match, multiplied by the pair's `remoteness`
    time_scale: float  # a factor on a pair's distance
    indel_scale: float  # a factor on the family's indel rate
    flank: float  # the log weight, in nats, of leaving an end unaligned
    swap: float  # the log of the factor on a long gap straight after one in the other sequence
    network_weight: float = 0  # the factor on the network's log odds and gap propensities
    network_gaps: float = 0  # mixes the gap rates, in logs: 0 is the family's, 1 the network's


@dataclass(frozen=True)
class MergeModel:
    """Scores and costs are in nats, and times in substitutions a site."""

    # The time between two ancestors is taken as longer than the tree says, to allow for errors.
    time_floor: float  # added to that time
    time_scale: float  # a factor on the tree's branches
    depth_share: float  # the share of the time below an ancestor that is added to its branch
    indel_rate: float  # insertions and deletions at a site, for each substitution
    # The score of two columns.
    absent_weight: float  # the factor on it where an ancestor surely had no residue
    tree_weight: float  # the factor on the log odds of a common ancestor
    feature_weight: float  # the factor on the pair model's log odds for the columns' mean features
    match_bonus: float  # added for every pair of known letters
    remote_bonus: float  # added as well, times the two profiles' `remoteness`
    # The costs of gaps.
    gap_open: float  # at a time of 1
    gap_open_slope: float  # how much more a gap costs to open when the time is e times shorter
    gap_extend: float
    long_open: float  # on top of gap_open, for a long gap
    long_extend: float
    swap_discount: float  # the share of its opening that a long gap saves straight after another
    end_open: float  # for a gap at an end
    step_cost: float  # this and the next two are as `fill_gap_costs` describes
    gap_discount: float
    loop_discount: float
    # Consistency.
    worth: float  # the score of a match that all intermediates are sure of, at a distance of 1
    worth_slope: float  # the power of the distance by which that score grows
    nearness: float  # how much more near intermediates count; see `ConsistencyScores.links`
    # The rest are neutral at their defaults.
    fading: float = 1  # the share of the extra time above that also counts when profiles are joined
    occupancy: float = 0  # this and the next are as `blended_presence` describes
    coverage: float = 0
    stem_weight: float = 0  # of the bonus for base pairs; see `ConsistencyScores.links`
    parsimony: float = 0  # this and the next are as `fill_gap_costs` describes
    cohesion: float = 0
    absence: float = 0  # the factor on the log chance of a residue, which is added to a match
    rate_power: float = 0  # how far gap costs follow the family's own rate of indels
    length_power: float = 0  # how far they follow the lengths of its indels
    time_power: float = 0  # how far the tree's branches are rescaled to the family's own distances


class Weights(NamedTuple):
    """The fitted weights for one kind of evidence."""

    pair: PairWeights
    joined: MergeModel  # for merges with consistency scores
    alone: MergeModel  # for those without
    half_time: float = 0  # as `PairScoring` takes it

    @classmethod
    def of(cls, own: Mapping[str, Any]) -> Self:
        merges = MergeModel(**own["joined"]), MergeModel(**own["alone"])
        return cls(PairWeights(**own["pair"]), *merges, own["mixing"]["half_time"])
