"""The sum of pairs of two profiles, as the column scores and gap prices of a lattice."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.pairwise.paths.lattice import CLOSE, EXTEND, EXTEND_SHARE, EXTEND_SUM, OPEN, OPEN_SHARE
from pmsa.progressive.profile_counts import BEGINS, ENDS, FILLED, UNBROKEN
from pmsa.runtime.jit import brief_kernel, helper
from pmsa.runtime.vector import lanes, load, splat, store


@helper
def _scaled_weight(weight: int, factor: float) -> int:
    return int(weight * factor + 0.5)


@brief_kernel
def price_gaps(
    counts: Array, weight: int, factor: float, costs: tuple[int, ...], gaps: Array
) -> None:
    """Fill one profile's gap table (see `lattice`), with all weights scaled by `factor`.

    `weight` is the profile's total weight. `costs` is (open, extend, inner, end), where the last
    two are the factors on inner gaps and on end gaps.

    A column's price is in proportion to the weight of its residues. A boundary's share is the
    weight of the sequences that pay for a gap put there. Those that already have a gap beside it
    pay no new opening, and those that have not yet begun or have already ended pay the end rate.
    """
    gap_open, extend, inner, end = costs
    width, inside = len(counts), 0
    for boundary in range(width + 1):
        unbroken = edge = 0
        if boundary > 0:
            column = boundary - 1
            filled = max(_scaled_weight(counts[column, FILLED], factor), 1)
            gaps[CLOSE, boundary] = gap_open * filled // 2
            gaps[OPEN, boundary] = gap_open * filled - gaps[CLOSE, boundary]
            gaps[EXTEND, boundary] = extend * filled
            gaps[EXTEND_SUM, boundary] = gaps[EXTEND_SUM, column] + extend * filled
            inside += counts[column, BEGINS] - counts[column, ENDS]
            edge += counts[column, ENDS]
        if boundary < width:
            unbroken = counts[boundary, UNBROKEN]
            edge += counts[boundary, BEGINS]
        gaps[OPEN_SHARE, boundary] = _scaled_weight(inner * unbroken + end * edge, factor)
        gaps[EXTEND_SHARE, boundary] = _scaled_weight(
            inner * inside + end * (weight - inside), factor
        )


@brief_kernel
def score_terms(
    a: Array, b: Array, factors: tuple[float, float], matrix: Array, table: Array
) -> tuple[Array, Array]:
    """Sum-of-pairs column scores, in the form that a `Lattice` takes.

    `a` and `b` are the profiles' counts, which are scaled by `factors` and rounded. Returns A's
    term_starts and terms, and fills table[letter, j] with the score of a letter against B's column
    j.
    """
    letters = len(matrix)
    term_starts = np.zeros(len(a) + 1, np.int64)
    terms = np.empty((len(a) * letters, 2), table.dtype)
    count = 0
    for column in range(len(a)):
        for letter in range(letters):
            terms[count, 0] = letter
            terms[count, 1] = _scaled_weight(a[column, letter], factors[0])
            count += terms[count, 1] > 0
        # Keep at least one term for each column, even if all its weights were rounded to zero.
        term_starts[column + 1] = count = max(count, term_starts[column] + 1)

    by_letter = np.zeros(table.shape, table.dtype)
    for column in range(len(b)):
        for letter in range(letters):
            by_letter[letter, column + 1] = _scaled_weight(b[column, letter], factors[1])
    for letter in range(letters):
        for j in range(0, table.shape[1], lanes(table)):
            total = splat(table, 0)
            for other in range(letters):
                total = total + matrix[letter, other] * load(by_letter, (other, j))
            store(table, (letter, j), total)
    return term_starts, terms
