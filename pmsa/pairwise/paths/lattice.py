"""Gotoh's (1982) three-state recurrence, a row at a time, for sequences and profiles alike.

Cell (i, j) aligns the first i columns of A with the first j of B. Its three states name the last
move: MATCH pairs two columns, UP puts a column of A opposite a gap, and LEFT one of B.

    MATCH(i, j) = max over states of (i - 1, j - 1)  +  score(i, j)
    UP(i, j)    = max(MATCH or LEFT at (i - 1, j) - open,  UP(i - 1, j))  -  extend
    LEFT(i, j)  = max(MATCH or UP at (i, j - 1) - open,  LEFT(i, j - 1))  -  extend

So one alignment is exactly one path.

Gap costs depend on position. A cost is a "price", which belongs to the columns opposite the gap,
times a "share", which belongs to the boundary of the other profile where the gap is put. For the
sum of pairs, the price counts the residues opposite the gap and the share counts the rows that get
it. The opening cost has two parts, OPEN at the gap's first column and CLOSE at its last. A gap
state's score includes both, as if the gap ended there.

A lattice may have a second pair of gap states, LONG_UP and LONG_LEFT, that cost much to open and
little to extend. A gap then costs the lesser of two affine functions (Gotoh, 1990). LONG_LEFT
directly after LONG_UP is treated as one event, the replacement of a stretch by an unrelated one,
and so costs less than two gaps. Otherwise any few letters that match by chance would be aligned
between the two gaps.
"""

from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.runtime.jit import brief_kernel, helper, kernel
from pmsa.runtime.vector import (
    Vector,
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

MATCH, UP, LEFT, LONG_UP, LONG_LEFT = range(5)

# The rows of a profile's gap table. Prices are indexed by column, from 1, and shares by boundary,
# from 0.
#   OPEN, CLOSE               the price of a gap that starts, or ends, opposite this column
#   EXTEND                    the price of having this column opposite a gap
#   EXTEND_SUM                the cumulative sum of EXTEND
#   LONG_SUM                  the cumulative extension cost of a long gap, to which no share applies
#   OPEN_SHARE, EXTEND_SHARE  the factors on the other profile's prices for a gap at this boundary
OPEN, CLOSE, EXTEND, EXTEND_SUM, LONG_SUM, OPEN_SHARE, EXTEND_SHARE = range(7)
GAP_ROWS = 7

BLOCK = 16  # rows start and end on multiples of this, or of the lanes if those are more
LEAD = 32  # padding cells before each state's row, so that stores do not straddle cache lines


class Lattice(NamedTuple):
    """One dynamic programming problem. Scores, weights and gap tables share one integer type.

    score(i, j) is the sum of weight * table[letter, j] over the terms of row i. A sequence has one
    term in each row, and a profile has one for each letter in that column. If there are no terms at
    all, the caller must write each score into its cell's MATCH state before the fill.
    """

    height: int
    width: int
    term_starts: Array  # (height + 1,): row i has terms[term_starts[i - 1] : term_starts[i]]
    terms: Array  # (terms, 2): letter, weight
    table: Array  # (letters, padded width)
    gaps_a: Array  # (GAP_ROWS, padded height)
    gaps_b: Array  # (GAP_ROWS, padded width)
    spans: Array  # (height + 2, 3): a row's first column, end column and offset in storage
    unreachable: int  # stands for minus infinity
    lowest: int  # no real path scores below this
    local: bool
    long_open: int  # the opening cost of a long gap; 0 if there are no long gap states
    swap_rebate: int  # the discount on opening LONG_LEFT directly after LONG_UP


@helper
def count_states(lattice: Lattice) -> int:
    return 5 if lattice.long_open else 3


@helper
def row_origin(spans: Array, i: int, base: int) -> tuple[int, int]:
    """Where row i lies in `cells`, when row `base` is stored first.

    Returns (origin, stride). State s of cell (i, j) is cells[origin + s * stride + j].
    """
    return spans[i, 2] - spans[base, 2] + LEAD - spans[i, 0], LEAD + spans[i + 1, 1] - spans[i, 0]


@helper
def _fence(lattice: Lattice, cells: Array, i: int, base: int) -> None:
    """Mark as unreachable the cells beside row i's span that the next row reads."""
    spans = lattice.spans
    nothing = splat(cells, lattice.unreachable)
    origin, stride = row_origin(spans, i, base)
    for _ in range(count_states(lattice)):
        cells[origin + spans[i, 0] - 1] = lattice.unreachable
        for j in range(spans[i, 1], spans[i + 1, 1], lanes(cells)):
            store(cells, origin + j, nothing)
        origin += stride


@helper
def _fill_border(lattice: Lattice, cells: Array) -> None:
    """Fill row 0, where a global path can only be in a gap before A's first column."""
    a, b = lattice.gaps_a, lattice.gaps_b
    match, stride = row_origin(lattice.spans, 0, 0)
    for j in range(lattice.spans[0, 1]):
        for state in range(count_states(lattice)):
            cells[match + state * stride + j] = lattice.unreachable
        if j > 0 and not lattice.local:
            opening = a[OPEN_SHARE, 0] * (b[OPEN, 1] + b[CLOSE, j])
            cells[match + LEFT * stride + j] = -opening - a[EXTEND_SHARE, 0] * b[EXTEND_SUM, j]
    if not lattice.local:
        cells[match] = 0
    _fence(lattice, cells, 0, 0)


@helper
def _gaps_along_row(opened: Vector, carry: Vector) -> tuple[Vector, Vector]:
    """One vector's step of the horizontal gap recurrence.

    Each LEFT cell depends on the one before it, which does not suit vectors. But with extended(j)
    the cumulative extension cost, and source(k) the best state that a gap can open from,

        LEFT(j) = max over k < j of (source(k) - open(k + 1) + extended(k)) - extended(j) - close(j)

    which is a running maximum. `opened` holds the bracketed term, and `carry` its maximum over the
    earlier vectors. Returns the maximum before each lane, and the carry for the next vector.
    """
    running = running_maximum(opened)
    return shift_in(carry, maximum(running, carry)), maximum(carry, last_lane(running))


@helper
def _fill_row(
    lattice: Lattice, cells: Array, i: int, base: int, reach: int, has_long: bool
) -> Vector:
    """Fill row i up to column `reach`. Returns the best MATCH score seen in each lane."""
    a, b, table, terms = lattice.gaps_a, lattice.gaps_b, lattice.table, lattice.terms
    best_match = carry = long_carry = splat(cells, lattice.unreachable)
    fresh_start = splat(cells, 0 if lattice.local else lattice.unreachable)
    above, room_above = row_origin(lattice.spans, i - 1, base)
    here, room = row_origin(lattice.spans, i, base)
    # Unsigned, so that indexing needs no test for negative positions.
    first_term = np.uint64(lattice.term_starts[i - 1])
    end_term = np.uint64(lattice.term_starts[i])
    open_a = splat(a, a[OPEN, i] + a[CLOSE, i])
    extend_a = splat(a, a[EXTEND, i])
    # Extending a gap moves its last column, so the old closing price is swapped for the new one.
    reclose_a = splat(a, a[CLOSE, i] - a[CLOSE, i - 1])
    open_share, extend_share = splat(a, a[OPEN_SHARE, i]), splat(a, a[EXTEND_SHARE, i])
    long_open = splat(a, lattice.long_open)
    long_a = splat(a, a[LONG_SUM, i] - a[LONG_SUM, i - 1])
    swap_rebate = splat(a, lattice.swap_rebate)

    for j in range(lattice.spans[i, 0], min(lattice.spans[i, 1], reach + 1), lanes(cells)):
        match = fresh_start
        opened = load(cells, above + j)
        for state in range(5 if has_long else 3):
            match = maximum(match, load(cells, above + state * room_above + j - 1))
        if len(terms) == 0:
            match = match + load(cells, here + j)
        for term in range(first_term, end_term):
            match = match + terms[term, 1] * load(table, (terms[term, 0], j))

        opened = maximum(opened, load(cells, above + LEFT * room_above + j))
        if has_long:
            opened = maximum(opened, load(cells, above + LONG_LEFT * room_above + j))
        share = load(b, (OPEN_SHARE, j))
        up = load(cells, above + UP * room_above + j)
        up = maximum(opened - open_a * share, up - reclose_a * share)
        up = up - extend_a * load(b, (EXTEND_SHARE, j))
        source = maximum(match, up)

        if has_long:
            long_up = load(cells, above + LONG_UP * room_above + j)
            long_up = maximum(opened - long_open, long_up) - long_a
            source = maximum(source, long_up)
            extended = load(b, (LONG_SUM, j))
            before_long = maximum(source, long_up + swap_rebate)
            long_left, long_carry = _gaps_along_row(before_long + extended, long_carry)
            store(cells, here + LONG_UP * room + j, long_up)
            store(cells, here + LONG_LEFT * room + j, long_left - extended - long_open)

        extended = extend_share * load(b, (EXTEND_SUM, j))
        opened = source - open_share * load(b, (OPEN, j + 1)) + extended
        left, carry = _gaps_along_row(opened, carry)
        store(cells, here + j, match)
        store(cells, here + UP * room + j, up)
        store(cells, here + LEFT * room + j, left - extended - open_share * load(b, (CLOSE, j)))
        best_match = maximum(best_match, match)
    return best_match


@kernel
def fill_rows(lattice: Lattice, cells: Array, base: int, last: int, reach: int) -> int:
    """Fill rows base + 1 to `last`, as far as column `reach`.

    Row `base` must already be at the start of `cells`, unless it is row 0, which is filled here.
    Returns the best MATCH score in the new rows, which is where a local alignment would end.
    """
    best_match = splat(cells, lattice.unreachable)
    if base == 0:
        _fill_border(lattice, cells)
    for i in range(base + 1, last + 1):
        # Passing a constant lets the compiler make a separate loop, with no tests, for each case.
        if lattice.long_open:
            best_match = maximum(best_match, _fill_row(lattice, cells, i, base, reach, True))
        else:
            best_match = maximum(best_match, _fill_row(lattice, cells, i, base, reach, False))
        _fence(lattice, cells, i, base)
    return np.int64(largest(best_match))  # type: ignore[return-value]


@brief_kernel
def place_rows(spans: Array, states: int, block: int) -> None:
    """Widen each row's span to multiples of `block`, and put its offset in spans[:, 2]."""
    rows = len(spans) - 1
    for i in range(rows):
        spans[i, 0] = spans[i, 0] // block * block
        spans[i, 1] = -(-spans[i, 1] // block) * block
    spans[rows, 0], spans[rows, 1] = spans[rows - 1, 0], spans[rows - 1, 1]
    spans[0, 2] = 0
    for i in range(rows):
        spans[i + 1, 2] = spans[i, 2] + states * (LEAD + spans[i + 1, 1] - spans[i, 0])
