"""Column scores for the classic mode, and for the user's own scores: the weighted sum of pairs."""

import functools
import math
from dataclasses import dataclass
from typing import Self

from pmsa.core.arrays import Array
from pmsa.core.tuning import tuning
from pmsa.pairwise.paths.graph import trace_graph
from pmsa.pairwise.paths.lattice import Lattice
from pmsa.pairwise.paths.layout import LatticeLayout
from pmsa.pairwise.scoring.integer_scores import Scoring
from pmsa.progressive.column_scorer import Problem
from pmsa.progressive.profile import Profile
from pmsa.progressive.sum_of_pairs_cells import price_gaps, score_terms


def _scaled_weight(profile: Profile) -> int:
    resolution = min(max(profile.size, tuning().resolution[0]), tuning().resolution[1])
    return 1 if profile.size == 1 else min(profile.weight, resolution)


def _lattice(
    a: Profile, b: Profile, scoring: Scoring, corridor: Array | None
) -> tuple[Lattice, int]:
    """The lattice for merging two profiles, and its unit.

    The unit is the integer that stands for a mean score of 1 over the pairs of rows.
    """
    weight_a, weight_b = _scaled_weight(a), _scaled_weight(b)
    factor_a, factor_b = weight_a / a.weight, weight_b / b.weight
    # Integer factors on the cost of an inner gap and of an end gap.
    inner, end = scoring.end_shares
    # Bound the factor by which a pair of columns multiplies a score, to choose an integer type.
    # Rounding adds up to half a count for each letter, but never more than doubles a weight.
    rounding_excess = len(scoring.table) / 2
    most_a = min(2 * weight_a, weight_a + rounding_excess)
    most_b = min(2 * weight_b, weight_b + rounding_excess)
    largest_factor = math.ceil(most_a * most_b) * inner
    layout = LatticeLayout.fitting(
        (a.width, b.width),
        (scoring.score_range[0] * largest_factor, scoring.score_range[1] * largest_factor),
        (scoring.gap_open * largest_factor, scoring.gap_extend * largest_factor),
        corridor,
    )
    gaps = layout.blank_gaps()
    table = layout.blank_table(len(scoring.table))
    costs = scoring.gap_open, scoring.gap_extend, inner, end
    price_gaps(a.counts, a.weight, factor_a, costs, gaps[0])
    price_gaps(b.counts, b.weight, factor_b, costs, gaps[1])
    terms = score_terms(a.counts, b.counts, (factor_a, factor_b), scoring.table * inner, table)
    unit = scoring.scale * inner * weight_a * weight_b
    return layout.lattice(terms, table, gaps), unit


@dataclass(frozen=True, eq=False)
class SumOfPairs:
    """Two columns score the weighted sum over every letter of one with every letter of the other.

    That needs nothing but a profile's counts, so there is no summary, and the tree plays no part.
    """

    scoring: Scoring

    def problem(self, a: Profile, b: Profile, _: bool, corridor: Array | None = None) -> Problem:
        lattice, unit = _lattice(a, b, self.scoring, corridor)
        return Problem(functools.partial(trace_graph, lattice), unit)

    def summary_of_rows(self, *_: object) -> None:
        return None

    def summary_of_merge(self, *_: object) -> None:
        return None

    def on_tree(self, _: object) -> Self:
        return self
