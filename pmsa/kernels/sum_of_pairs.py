"""The sum of pairs of two profiles, as the column scores and gap prices of a lattice."""

import numpy as np

from pmsa.compiling.jit import brief_kernel, helper
from pmsa.compiling.vector import lanes, load, splat, store
from pmsa.core.arrays import Array
from pmsa.kernels.lattice import (
    CLOSE,
    EXTEND,
    EXTEND_SHARE,
    EXTEND_SUM,
    OPEN,
    OPEN_SHARE,
)
from pmsa.kernels.profiles import BEGINS, ENDS, FILLED, UNBROKEN


@helper
def _shrunk(weight: int, factor: float) -> int:
    return int(weight * factor + 0.5)


@brief_kernel
def price_gaps(
    counts: Array, weight: int, factor: float, costs: tuple[int, ...], gaps: Array
) -> None:
    """Fill one side's gap table, with all weights scaled by `factor`.

    `costs` is (open, extend, inner share, end share). A column's price counts its residues. A
    boundary's share counts the sequences that a gap there would hurt: those that already have a
    gap beside it open no new one, and those that have not begun or have ended pay the end rate.
    """
    gap_open, extend, inner, end = costs
    width, inside = len(counts), 0
    for boundary in range(width + 1):
        unbroken = edge = 0
        if boundary > 0:
            column = boundary - 1
            filled = max(_shrunk(counts[column, FILLED], factor), 1)
            gaps[CLOSE, boundary] = gap_open * filled // 2
            gaps[OPEN, boundary] = gap_open * filled - gaps[CLOSE, boundary]
            gaps[EXTEND, boundary] = extend * filled
            gaps[EXTEND_SUM, boundary] = gaps[EXTEND_SUM, column] + extend * filled
            inside += counts[column, BEGINS] - counts[column, ENDS]
            edge += counts[column, ENDS]
        if boundary < width:
            unbroken = counts[boundary, UNBROKEN]
            edge += counts[boundary, BEGINS]
        gaps[OPEN_SHARE, boundary] = _shrunk(inner * unbroken + end * edge, factor)
        gaps[EXTEND_SHARE, boundary] = _shrunk(inner * inside + end * (weight - inside), factor)


@brief_kernel
def score_terms(
    a: Array, b: Array, factors: tuple[float, float], matrix: Array, table: Array
) -> tuple[Array, Array]:
    """Sum-of-pairs column scores in the lattice's form: returns A's terms and fills B's `table`."""
    letters = len(matrix)
    term_starts = np.zeros(len(a) + 1, np.int64)
    terms = np.empty((len(a) * letters, 2), table.dtype)
    count = 0
    for column in range(len(a)):
        for letter in range(letters):
            terms[count, 0], terms[count, 1] = letter, _shrunk(a[column, letter], factors[0])
            count += terms[count, 1] > 0
        term_starts[column + 1] = count = max(count, term_starts[column] + 1)

    by_letter = np.zeros(table.shape, table.dtype)
    for column in range(len(b)):
        for letter in range(letters):
            by_letter[letter, column + 1] = _shrunk(b[column, letter], factors[1])
    for letter in range(letters):
        for j in range(0, table.shape[1], lanes(table)):
            total = splat(table, 0)
            for other in range(letters):
                total = total + matrix[letter, other] * load(by_letter, (other, j))
            store(table, (letter, j), total)
    return term_starts, terms
