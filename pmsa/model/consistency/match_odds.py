"""The match odds of the pair model, for every cell in a band of the matrix.

A band gives a first and an end column for each block of ROWS rows. Both are multiples of TILE, and
neither decreases from one block to the next. Its cells are stored row after row.
"""

from typing import Any, NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.runtime.jit import helper, kernel
from pmsa.runtime.vector import (
    REGISTER_BYTES,
    Vector,
    bits_to_exponent,
    load,
    maximum,
    minimum,
    store,
    store_converted,
)

# The indices of Rates.transitions. FLANK is the weight of leaving one end of a sequence unaligned.
OPEN_SHORT, OPEN_LONG, EXTEND_SHORT, EXTEND_LONG, FLANK = range(5)
ROWS, TILE = 8, 16
LANES = REGISTER_BYTES // 4  # 32-bit floats in a register; results do not depend on it
LOG_ODDS_RANGE = -20.0, 20.0  # in bits


class Tiled(NamedTuple):
    """A sequence as the pair model sees it, stored in tiles of TILE residues.

    The log2 odds of a match is the score of the two letters plus the dot product of the two
    residues' features.
    """

    features: Array  # (tiles, features, TILE residues)
    propensity: Array  # (length + 1,): the log of how easily a gap opens or closes at a boundary
    codes: Array  # (tiles * TILE,): its plain letters


class Rates(NamedTuple):
    """The parameters of the pair model for one pair of sequences."""

    factors: Array  # (features,): the weight of each term in the dot product of features
    propensity_power: Any  # a float: the factor on both sequences' log gap propensities
    transitions: Array  # indexed by OPEN_SHORT and so on
    letters: Array  # (letters, B's codes): the log2 odds of each letter with each residue of B
    swap: float = 0.0  # the weight of a long gap directly after one in the other sequence


@helper
def exp2(bits: Vector) -> Vector:
    """A fast 2 ** bits, with `bits` clipped to LOG_ODDS_RANGE.

    The nearest integer becomes the float's exponent, and a polynomial handles the remainder.
    """
    bits = minimum(maximum(bits, LOG_ODDS_RANGE[0]), LOG_ODDS_RANGE[1])
    # Adding this number rounds to a whole number and leaves it, with the exponent's bias, in the
    # low bits.
    magic = 1.5 * 2.0**23 + 127
    rounded = bits + magic
    rest = bits - (rounded - magic)
    fraction = 1.0 + rest * (0.693121 + rest * (0.240223 + rest * (0.0559220 + rest * 0.00966637)))
    return fraction * bits_to_exponent(rounded)


@kernel
def fill_block(a: Tiled, b: Tiled, rates: Rates, band: Array, block: int, odds: Array) -> None:
    """Write the match odds of one block of ROWS rows of the band to the start of `odds`.

    This is a matrix product, done a few columns at a time so that the sums stay in registers.
    """
    factors = rates.factors
    letters = rates.letters
    codes = a.codes[block * ROWS :]
    ours = np.empty((len(factors), ROWS), np.float32)
    first = band[block, 0]
    width = band[block, 1] - band[block, 0]
    for k in range(len(factors)):
        own = load(a.features, (block * ROWS // TILE, k, block * ROWS % TILE), ROWS)
        store(ours, (k, 0), own * factors[k])
    for j in range(0, width, LANES):
        at = first + j
        s0, s1 = load(letters, (codes[0], at), LANES), load(letters, (codes[1], at), LANES)
        s2, s3 = load(letters, (codes[2], at), LANES), load(letters, (codes[3], at), LANES)
        s4, s5 = load(letters, (codes[4], at), LANES), load(letters, (codes[5], at), LANES)
        s6, s7 = load(letters, (codes[6], at), LANES), load(letters, (codes[7], at), LANES)
        for k in range(len(factors)):
            x = load(b.features, (at // TILE, k, j % TILE), LANES)
            s0, s1, s2 = s0 + ours[k, 0] * x, s1 + ours[k, 1] * x, s2 + ours[k, 2] * x
            s3, s4, s5 = s3 + ours[k, 3] * x, s4 + ours[k, 4] * x, s5 + ours[k, 5] * x
            s6, s7 = s6 + ours[k, 6] * x, s7 + ours[k, 7] * x
        for row, bits in enumerate((s0, s1, s2, s3, s4, s5, s6, s7)):
            store_converted(odds, row * width + j, exp2(bits))
    for past_end in range(len(b.propensity) - 1 - first, width):
        for row in range(ROWS):
            odds[row * width + past_end] = 0


@kernel
def fill_odds(a: Tiled, b: Tiled, rates: Rates, band: Array, odds: Array) -> None:
    place = 0
    for block in range(len(band)):
        fill_block(a, b, rates, band, block, odds[place:])
        place += ROWS * (band[block, 1] - band[block, 0])
