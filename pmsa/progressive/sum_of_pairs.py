"""Column scores for the classic and fast modes: the weighted sum of pairs, in integers."""

import math

from pmsa.core.arrays import Array
from pmsa.core.scoring import Scoring
from pmsa.kernels.lattice import Lattice
from pmsa.kernels.profiles import price_gaps, score_terms
from pmsa.pairwise.lattice import Frame
from pmsa.progressive.profile import Profile

# A heavier profile is scaled down to this weight, which keeps most merges within 32 bits.
RESOLUTION = 64


def _scaled_weight(profile: Profile) -> int:
    return 1 if profile.size == 1 else min(profile.weight, RESOLUTION)


def sum_of_pairs_lattice(
    a: Profile, b: Profile, scoring: Scoring, corridor: Array | None = None
) -> tuple[Lattice, int]:
    """The lattice for merging two profiles, and its value of a score of 1 for every pair of rows."""
    weight_a, weight_b = _scaled_weight(a), _scaled_weight(b)
    factor_a, factor_b = weight_a / a.weight, weight_b / b.weight
    inner, end = scoring.end_shares
    # Rounding may add half a count for each letter, though never more than it had.
    spill = len(scoring.table) / 2
    most = (
        math.ceil(min(2 * weight_a, weight_a + spill) * min(2 * weight_b, weight_b + spill)) * inner
    )
    frame = Frame.fitting(
        (a.width, b.width),
        (scoring.score_range[0] * most, scoring.score_range[1] * most),
        (scoring.gap_open * most, scoring.gap_extend * most),
        corridor,
    )
    gaps, table = frame.blank_gaps(), frame.blank_table(len(scoring.table))
    costs = scoring.gap_open, scoring.gap_extend, inner, end
    price_gaps(a.counts, a.weight, factor_a, costs, gaps[0])
    price_gaps(b.counts, b.weight, factor_b, costs, gaps[1])
    terms = score_terms(a.counts, b.counts, (factor_a, factor_b), scoring.table * inner, table)
    return frame.lattice(terms, table, gaps), scoring.scale * inner * weight_a * weight_b
