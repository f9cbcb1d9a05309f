"""Base-pairing probabilities of an RNA, from McCaskill's (1990) partition function.

The energy model has only stacking and one fixed cost for a loop. For the bases from i up to but not
including j, `free` is the partition function of all structures, and `closed` that of the structures
in which the first and last base pair:

    closed(i, j) = stack * closed(i + 1, j - 1) + LOOP * free(i + 1, j - 1)
    free(i, j)   = free(i, j - 1) + sum over k of free(i, k) * closed(k, j)

This is far too simple to predict a structure, but it tells stems from loops better than chance.
"""

import math

import numpy as np

from pmsa.core.arrays import Array
from pmsa.runtime.jit import helper, kernel

# Energies in kcal/mol. A stack gains the sum of its two pairs' strengths, near Turner's values.
GC, AU, GU = 1.6, 0.55, 0.3
THERMAL_ENERGY = 0.8  # RT in kcal/mol, raised from 0.62 because the model is rough
LOOP = math.exp(-4.0 / THERMAL_ENERGY)  # the Boltzmann factor of a loop, which costs 4 kcal/mol
SMALLEST_SPAN = 5  # bases: a pair and a hairpin loop of three
# Every base multiplies the partition function by this, so that it cannot overflow for up to
# LONGEST_FOLDED bases. The factor cancels in the probabilities.
SCALE_PER_BASE = 0.45


@helper
def _strength(codes: Array, i: int, j: int) -> float:
    """The strength in kcal/mol of the pair of bases i and j - 1, or 0 if they cannot pair.

    Codes 0 to 4 are A, C, G, U and unknown.
    """
    low, high = min(codes[i], codes[j - 1]), max(codes[i], codes[j - 1])
    if j - i < SMALLEST_SPAN:
        return 0.0
    return (
        GC
        if (low, high) == (1, 2)
        else AU
        if (low, high) == (0, 3)
        else GU
        if (low, high) == (2, 3)
        else 0.0
    )


@helper
def _stack(codes: Array, i: int, j: int) -> float:
    """The Boltzmann factor for stacking the pair (i, j - 1) on the pair just inside it."""
    return math.exp((_strength(codes, i, j) + _strength(codes, i + 1, j - 1)) / THERMAL_ENERGY)


@helper
def _add_multiple(target: Array, factor: float, source: Array) -> None:
    """The cubic work is all in this form, which runs in vectors and sums in one fixed order."""
    for k in range(len(source)):
        target[k] += factor * source[k]


@kernel
def pairing_chances(codes: Array) -> Array:
    """At [i, j], the chance that base i pairs with a later base j."""
    size = len(codes) + 1
    free, closed = np.zeros((size, size)), np.zeros((size, size))
    transposed = np.zeros((size, size))  # of `closed`, so that its columns can be read as rows
    for i in range(size - 1, -1, -1):
        for j in range(i + SMALLEST_SPAN, size):
            if _strength(codes, i, j):
                inner = _stack(codes, i, j) * closed[i + 1, j - 1] + LOOP * free[i + 1, j - 1]
                closed[i, j] = transposed[j, i] = SCALE_PER_BASE**2 * inner
        free[i, i] = 1.0
        for k in range(i, size - 1):
            free[i, k + 1] += SCALE_PER_BASE * free[i, k]
            _add_multiple(free[i, k + SMALLEST_SPAN :], free[i, k], closed[k, k + SMALLEST_SPAN :])

    # The outside pass runs the same steps backwards. by_free and by_closed are the derivatives of
    # ln Z, where Z is the whole partition function, and a pair's probability is closed * by_closed.
    by_free, by_closed = np.zeros((size, size)), np.zeros((size, size))
    chances = np.zeros((len(codes), len(codes)), np.float32)
    by_free[0, size - 1] = 1 / free[0, size - 1]
    for i in range(size - 1):
        for j in range(size - 1, i, -1):
            by_free[i, j - 1] += SCALE_PER_BASE * by_free[i, j]
            _add_multiple(by_free[i, i:], by_free[i, j], transposed[j, i:j])
        for k in range(i, size - SMALLEST_SPAN):
            first = k + SMALLEST_SPAN
            _add_multiple(by_closed[k, first:], free[i, k], by_free[i, first:])
        for j in range(i + SMALLEST_SPAN, size):
            if _strength(codes, i, j):
                chances[i, j - 1] = closed[i, j] * by_closed[i, j]
                by_closed[i + 1, j - 1] += SCALE_PER_BASE**2 * _stack(codes, i, j) * by_closed[i, j]
                by_free[i + 1, j - 1] += SCALE_PER_BASE**2 * LOOP * by_closed[i, j]
    return chances
