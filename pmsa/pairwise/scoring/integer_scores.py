"""Scores as exact integers. In floats 0.1 + 0.2 and 0.3 differ, and a tie would be lost."""

import functools
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError
from pmsa.core.lazy import lazy

# The cost of an end gap, as a fraction of that of an inner gap of the same length.
END_GAP_RATES = {"charged": Fraction(1), "reduced": Fraction(1, 2), "free": Fraction(0)}
LARGEST_SCORE = 10**12  # after scaling; sums of such scores still fit in 64 bits


@functools.lru_cache(maxsize=256, typed=True)
def exact(number: Any) -> Fraction:
    """The decimal that a number prints as, so that 0.1 is exactly one tenth."""
    return Fraction(str(number))


def plain_number(value: Fraction) -> int | float:
    return int(value) if value.denominator == 1 else float(value)


@dataclass(frozen=True, eq=False)
class Scoring:
    """Substitution scores and gap costs, multiplied by `scale` to make them integers.

    A gap of k residues costs gap_open + k * gap_extend.
    """

    table: Array  # (letters, letters)
    gap_open: int
    gap_extend: int
    end_gaps: str
    scale: int

    @lazy
    def end_shares(self) -> tuple[int, int]:
        """Integer factors on the cost of an inner gap and of an end gap: (2, 1) for "reduced"."""
        rate = END_GAP_RATES[self.end_gaps]
        return rate.denominator, rate.numerator

    @lazy
    def score_range(self) -> tuple[int, int]:
        return int(self.table.min(initial=0)), int(self.table.max(initial=0))


def scale_to_integers(values: list[Fraction]) -> tuple[list[int], int]:
    """The values times their least common denominator, and that denominator."""
    scale = math.lcm(*{value.denominator for value in values})
    scaled = [value.numerator * (scale // value.denominator) for value in values]
    if max(scale, *map(abs, scaled)) > LARGEST_SCORE:
        raise PmsaError("scores and gap costs can have at most 12 digits in all; round them")
    return scaled, scale
