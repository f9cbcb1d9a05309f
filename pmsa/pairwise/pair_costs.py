"""The settings that apply only to pairwise alignment, and building a problem from them."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError, check_choice, check_number
from pmsa.core.letters import Encoded
from pmsa.core.settings import PAIR_ENDS, PAIR_MODES
from pmsa.pairwise.affine import AffineProblem, PricedSequence
from pmsa.pairwise.general_gaps import MOST_CUBIC_STEPS, CubicProblem
from pmsa.pairwise.scoring.default_scores import (
    Defaults,
    base_matrix,
    build_scoring,
    residue_gap_costs,
)
from pmsa.pairwise.scoring.integer_scores import END_GAP_RATES, Scoring, exact
from pmsa.pairwise.scoring.matrices import named_matrix
from pmsa.pairwise.scoring.user_scores import Scores

GAP_FUNCTION_DECIMALS = 6

Costs = tuple[float, float]  # open, extend


@dataclass(frozen=True)
class PairRules:
    mode: str = "global"
    free_ends: Collection[str] | None = None
    insertion: Costs | None = None  # for residues of B opposite a gap
    deletion: Costs | None = None  # for residues of A opposite a gap
    gap_function: Callable[[int], float] | None = None

    def __post_init__(self) -> None:
        check_choice("mode", self.mode, PAIR_MODES)
        if self.free_ends is not None and self.mode != "semiglobal":
            raise PmsaError("--free-ends needs --mode semiglobal")
        for end in self.free_ends or ():
            check_choice("a free end", end, PAIR_ENDS)
        for name, costs in ("insertion", self.insertion), ("deletion", self.deletion):
            if costs is not None and (len(costs) != 2 or self.gap_function):
                raise PmsaError(f"{name} takes two costs, open and extend, and no gap function")
            for cost in costs or ():
                check_number(f"each {name} cost", cost, 0)


def logarithmic_gaps(gap_open: float, extend: float, factor: float) -> Callable[[int], float]:
    """The gap function gap_open + k * extend + factor * ln(k), for a gap of k residues.

    Costs must be rounded, but rounding ln(k) itself would break exact ties such as ln 2 + ln 3 = ln
    1 + ln 6. So ln(k) is summed from the rounded logs of k's prime factors.
    """
    for cost in gap_open, extend, factor:
        check_number("each gap cost", cost, 0)

    def cost_of(length: int) -> float:
        total, prime = gap_open + length * extend, 2
        while length > 1:
            if length % prime:
                prime += 1
            else:
                total += round(factor * math.log(prime), GAP_FUNCTION_DECIMALS)
                length //= prime
        return total

    return cost_of


def _tabulate(function: Callable[[int], float], height: int, width: int) -> list[Fraction]:
    """The cost of a gap of every possible length, from 0, as exact fractions."""
    if (height + 1) * (width + 1) * (height + width) > MOST_CUBIC_STEPS:
        raise PmsaError(
            f"a general gap cost takes cubic time, and {height:,} x {width:,} letters is too much; "
            "the limit is about 2,100 each"
        )
    costs = [Fraction(0)]
    for length in range(1, max(height, width) + 1):
        cost = function(length)
        check_number(f"the cost of a gap of {length}", cost, 0)
        costs.append(exact(round(float(cost), GAP_FUNCTION_DECIMALS)))
    return costs


def _shares(length: int, name: str, rules: PairRules, scoring: Scoring) -> Array:
    """The factor on a gap's cost at each boundary of a sequence of `length` residues.

    `name` is that of the other sequence, "a" or "b", because an end gap in this sequence is an
    overhang of the other, and `free_ends` names overhangs.
    """
    inner, end = scoring.end_shares
    shares = np.full(length + 1, inner)
    if rules.mode != "local":
        shares[0] = shares[-1] = end
    if rules.mode == "semiglobal":
        for boundary, side in (0, "start"), (-1, "end"):
            if rules.free_ends is None or f"{name}-{side}" in rules.free_ends:
                shares[boundary] = 0
    return shares


def build_problem(encoded: Encoded, scores: Scores, rules: PairRules) -> AffineProblem:
    """Turn the sequences and settings into a problem in integers.

    The default scores are BLAST's: BLOSUM62 with gaps of 11 + k for proteins, and match 2, mismatch
    -3 with gaps of 5 + 2k for nucleotides.
    """
    per_residue = residue_gap_costs(scores, encoded)
    if encoded.is_protein and scores.matrix is None and scores.match is None:
        matrix = named_matrix("BLOSUM62")
    else:
        matrix = base_matrix(2, -3, -3)
    gap_open, extend = (11, 1) if encoded.is_protein else (5, 2)
    if per_residue and (
        scores.gap_extend is not None or rules.insertion or rules.deletion or rules.gap_function
    ):
        raise PmsaError(
            "the matrix's - row already prices each gap residue; only --gap-open can be added"
        )
    if rules.gap_function and (scores.gap_open, scores.gap_extend) != (None, None):
        raise PmsaError("give either a gap function or gap_open and gap_extend, not both")
    a, b = encoded[0], encoded[1]
    by_length = _tabulate(rules.gap_function, len(a), len(b)) if rules.gap_function else []
    by_side = [[exact(cost) for cost in costs or ()] for costs in (rules.deletion, rules.insertion)]
    others = [by_length, *by_side, *(per_residue or ())]
    defaults = Defaults(matrix, 0 if per_residue else gap_open, extend, "charged")
    scoring = build_scoring(
        scores, defaults, encoded, tuple(cost for costs in others for cost in costs)
    )

    def scaled(costs: list[Fraction]) -> Array:
        return np.array([int(cost * scoring.scale) for cost in costs], np.int64)

    strands = []
    for side, (codes, opposite) in enumerate([(a, "b"), (b, "a")]):
        gap_open, extend = scaled(by_side[side]).tolist() or (scoring.gap_open, scoring.gap_extend)
        extends = (
            scaled(per_residue[side]) if per_residue else np.full(len(encoded.letters), extend)
        )
        strands.append(
            PricedSequence(codes, gap_open, extends, _shares(len(codes), opposite, rules, scoring))
        )
    # Inner gaps are multiplied by their share, so the substitution scores must be too.
    inner = scoring.end_shares[0]
    parts = (
        strands[0],
        strands[1],
        scoring.table * inner,
        scoring.scale * inner,
        rules.mode == "local",
    )
    return CubicProblem(*parts, scaled(by_length)) if rules.gap_function else AffineProblem(*parts)


def describe_costs(
    scores: Scores, rules: PairRules, problem: AffineProblem, is_protein: bool
) -> str:
    """A readable description of the scores and gap costs in use, including defaults."""
    if scores.match is not None:
        letters = f"match {scores.match:g}, mismatch {scores.mismatch:g}"
    else:
        default = "BLOSUM62" if is_protein else "match 2, mismatch -3"
        letters = (
            default if scores.matrix is None else str(getattr(scores.matrix, "name", scores.matrix))
        )
    ends = scores.end_gaps or "charged"
    inner = END_GAP_RATES[ends].denominator

    def gap(strand: PricedSequence) -> str:
        costs = {f"{cost * inner / problem.unit:g}k" for cost in strand.extends.tolist()}
        extension = costs.pop() if len(costs) == 1 else "each residue's own"
        return f"{strand.gap_open * inner / problem.unit:g} + {extension}"

    a, b = ["as its function says"] * 2 if rules.gap_function else (gap(problem.a), gap(problem.b))
    gaps = a if a == b else f"{a} in B, and {b} in A"
    return f"{letters}; a gap of k costs {gaps}; " + (
        f"end gaps {ends}" if rules.mode == "global" else rules.mode
    )
