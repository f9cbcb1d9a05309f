"""What the fitted weights mean. scripts/fit.py writes their values to `fitted/weights.json`.

There is a set of weights for each kind of evidence. A kind lists only what differs from the kind
that it is `like`, and a weight that no kind lists keeps the neutral value below. Scores and costs
are in nats, and times in substitutions per site.
"""

from typing import NamedTuple


class PairWeights(NamedTuple):
    """For the posteriors of two rows."""

    flank: float  # the log weight of leaving an end unaligned
    swap: float  # the log of the factor on a long gap straight after one in the other sequence
    letter_weight: float = 0  # the factor on the log odds of two letters
    feature_weight: float = 0  # the factor on the evidence's log odds and gap propensities
    match_bonus: float = 0  # added to every match
    remote_bonus: float = 0  # added as well, times the pair's `remoteness`
    time_scale: float = 1  # a factor on the pair's distance
    indel_scale: float = 1  # a factor on the family's indel rate


class MergeWeights(NamedTuple):
    """For the merge of two profiles. `merge_scores` has the formulas."""

    # The time between two ancestors is taken as longer than the tree says, to allow for errors.
    time_floor: float  # added to that time
    time_scale: float  # a factor on the tree's branches
    depth_share: float  # the share of the time below an ancestor that is added to its branch
    lasting_share: float  # the share of those two allowances that stays once profiles are joined
    turnover: float  # how often a site's residue is gained or lost, for each substitution
    # The score of two columns.
    tree_weight: float  # the factor on the log odds of a common ancestor
    absent_weight: float  # the factor on the score where an ancestor surely had no residue
    occupancy: float  # how far the chance of a residue follows the share of rows that have one
    # The prices of gaps.
    gap_open: float  # at a time of 1
    gap_open_slope: float  # how much more a gap costs to open when the time is e times shorter
    gap_extend: float
    long_open: float  # on top of gap_open, for a long gap
    swap_discount: float  # the share of its opening that a long gap saves straight after another
    end_open: float  # for a gap at an end
    step_cost: float  # this and the next are as `fill_gap_prices` describes
    gap_discount: float
    # Consistency: the score of a match that all intermediates are sure of.
    consistency_weight: float  # at a distance of 1
    consistency_slope: float  # the power of the distance by which it grows
    loop_discount: float = 0  # the discount on opening, for each unit of the evidence's propensity
    feature_weight: float = 0  # the factor on the evidence's log odds for the mean features
    stem_weight: float = 0  # of the bonus for base pairs; see `ConsistencyScores.votes`
    absence: float = 0  # the factor on the log chance of a residue, which is added to a match
    match_bonus: float = 0  # added for every pair of known letters
    remote_bonus: float = 0  # added as well, times the two profiles' `remoteness`
    # Speeds along the family; see `speeds`.
    fast_share: float = 0  # of a fast stretch's sites, those that have changed past recognition
    fast_slope: float = 0  # that share elsewhere, for each factor of e in a stretch's speed
    indel_crowding: float = 0  # the discount on opening, for each such factor
    # Not fitted: from 0 to 1, how far the family's rates are taken at their word. It is 1 for
    # letters alone, and falls as a network takes over, which has learned its own rates.
    exactness: float = 1


class Weights(NamedTuple):
    """The weights of one kind of evidence."""

    pair: PairWeights
    with_votes: MergeWeights  # for merges with consistency scores
    alone: MergeWeights  # for those without; it lists only what differs from `with_votes`
    half_time: float = 0  # the distance at which these take half the place of the letters' weights
