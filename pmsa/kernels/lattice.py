"""Gotoh's (1982) three-state recurrence, a row at a time, for sequences and profiles alike.

Cell (i, j) has consumed i columns of A and j of B. Its three states are the last move made:

    MATCH(i, j) = max over states of (i - 1, j - 1)  +  score(i, j)
    UP(i, j)    = max(MATCH or LEFT at (i - 1, j) - open,  UP(i - 1, j))  -  extend
    LEFT(i, j)  = max(MATCH or UP at (i, j - 1) - open,  LEFT(i, j - 1))  -  extend

so one alignment is exactly one path. A gap's cost is the price of the columns it faces times the
share of the other side that pays at the boundary where it is put. Opening has two parts, charged
at the gap's first and last column; gap states are stored with both paid.
"""

from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.kernels.jit import brief_kernel, helper, kernel
from pmsa.kernels.vector import (
    lanes,
    largest,
    last_lane,
    load,
    maximum,
    running_maximum,
    shift_in,
    splat,
    store,
)

MATCH, UP, LEFT = 0, 1, 2

# The rows of a side's gap table. Prices belong to columns (from 1), shares to boundaries (from 0).
OPEN, CLOSE, EXTEND, EXTEND_SUM, OPEN_SHARE, EXTEND_SHARE = range(6)
GAP_ROWS = 6

BLOCK = 16  # rows start and end on multiples of this, which every lane count divides


class Lattice(NamedTuple):
    """One alignment problem. Scores, weights and gap tables share one integer type.

    score(i, j) is the sum of weight * table[letter, j] over the terms of row i: one term for a
    sequence, one per residue kind for a profile, and never none.
    """

    height: int
    width: int
    term_starts: Array  # (height + 1,); row i has the terms from [i - 1] up to [i]
    terms: Array  # (terms, 2): letter, weight
    table: Array  # (letters, padded width)
    gaps_a: Array  # (GAP_ROWS, padded height)
    gaps_b: Array  # (GAP_ROWS, padded width)
    spans: Array  # (height + 2, 3): a row's first column, end column and offset in storage
    unreachable: int  # stands for minus infinity
    lowest: int  # no real path scores below this
    local: bool


@helper
def row_origins(spans: Array, i: int, base: int) -> tuple[int, int, int]:
    """Where column 0 of row i would lie for each state, in storage that starts at row `base`."""
    stride = (spans[i + 1, 2] - spans[i, 2]) // 3
    origin = spans[i, 2] - spans[base, 2] + BLOCK - spans[i, 0]
    return origin, origin + stride, origin + 2 * stride


@helper
def _fence(lattice: Lattice, cells: Array, i: int, base: int) -> None:
    """Mark as unreachable the cells beside row i's span that the next row reads."""
    spans, nothing = lattice.spans, splat(cells, lattice.unreachable)
    for origin in row_origins(spans, i, base):
        cells[origin + spans[i, 0] - 1] = lattice.unreachable
        for j in range(spans[i, 1], spans[i + 1, 1], lanes(cells)):
            store(cells, origin + j, nothing)


@helper
def _fill_border(lattice: Lattice, cells: Array) -> None:
    a, b = lattice.gaps_a, lattice.gaps_b
    match, up, left = row_origins(lattice.spans, 0, 0)
    for j in range(lattice.spans[0, 1]):
        cells[match + j] = cells[up + j] = cells[left + j] = lattice.unreachable
        if j > 0 and not lattice.local:
            opening = a[OPEN_SHARE, 0] * (b[OPEN, 1] + b[CLOSE, j])
            cells[left + j] = -opening - a[EXTEND_SHARE, 0] * b[EXTEND_SUM, j]
    if not lattice.local:
        cells[match] = 0
    _fence(lattice, cells, 0, 0)


@kernel
def fill_rows(lattice: Lattice, cells: Array, base: int, last: int, reach: int) -> int:
    """Fill rows base + 1 to `last` up to column `reach`, after row `base` at the start of `cells`.

    Returns the best MATCH score in them, which is where a local alignment ends.
    """
    a, b, table, terms = lattice.gaps_a, lattice.gaps_b, lattice.table, lattice.terms
    nothing = splat(cells, lattice.unreachable)
    fresh_start = splat(cells, 0 if lattice.local else lattice.unreachable)
    best_match = nothing
    if base == 0:
        _fill_border(lattice, cells)

    for i in range(base + 1, last + 1):
        match_above, up_above, left_above = row_origins(lattice.spans, i - 1, base)
        match_here, up_here, left_here = row_origins(lattice.spans, i, base)
        # Unsigned, so that indexing needs no test for negative positions.
        first_term, end_term = (
            np.uint64(lattice.term_starts[i - 1]),
            np.uint64(lattice.term_starts[i]),
        )
        first_letter, first_weight = terms[first_term, 0], splat(table, terms[first_term, 1])
        open_a, extend_a = splat(a, a[OPEN, i] + a[CLOSE, i]), splat(a, a[EXTEND, i])
        reclose_a = splat(a, a[CLOSE, i] - a[CLOSE, i - 1])
        open_share, extend_share = splat(a, a[OPEN_SHARE, i]), splat(a, a[EXTEND_SHARE, i])
        carry = nothing

        for j in range(lattice.spans[i, 0], min(lattice.spans[i, 1], reach + 1), lanes(cells)):
            match = maximum(
                maximum(load(cells, match_above + j - 1), load(cells, up_above + j - 1)),
                maximum(load(cells, left_above + j - 1), fresh_start),
            )
            match = match + first_weight * load(table, (first_letter, j))
            for term in range(first_term + np.uint64(1), end_term):
                match = match + terms[term, 1] * load(table, (terms[term, 0], j))

            share = load(b, (OPEN_SHARE, j))
            opened = maximum(load(cells, match_above + j), load(cells, left_above + j))
            up = maximum(opened - open_a * share, load(cells, up_above + j) - reclose_a * share)
            up = up - extend_a * load(b, (EXTEND_SHARE, j))

            # LEFT(j) = max over k < j of (max(MATCH, UP)(k) - open(k + 1) + extended(k))
            #           - extended(j) - close(j), so a running maximum replaces the serial chain.
            extended = extend_share * load(b, (EXTEND_SUM, j))
            opened = maximum(match, up) - open_share * load(b, (OPEN, j + 1)) + extended
            running = running_maximum(opened)
            left = shift_in(carry, maximum(running, carry))
            left = left - extended - open_share * load(b, (CLOSE, j))
            carry = maximum(carry, last_lane(running))

            store(cells, match_here + j, match)
            store(cells, up_here + j, up)
            store(cells, left_here + j, left)
            best_match = maximum(best_match, match)
        _fence(lattice, cells, i, base)
    return largest(best_match)


@brief_kernel
def place_rows(spans: Array) -> None:
    """Round each row's span out to whole blocks and give it a place in storage."""
    rows = len(spans) - 1
    for i in range(rows):
        spans[i, 0] = spans[i, 0] // BLOCK * BLOCK
        spans[i, 1] = -(-spans[i, 1] // BLOCK) * BLOCK
    spans[rows, 0], spans[rows, 1] = spans[rows - 1, 0], spans[rows - 1, 1]
    spans[0, 2] = 0
    for i in range(rows):
        spans[i + 1, 2] = spans[i, 2] + 3 * (BLOCK + spans[i + 1, 1] - spans[i, 0])
