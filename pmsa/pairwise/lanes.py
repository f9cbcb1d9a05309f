"""Many pairs at once: a query against one target in each vector lane (Rognes, 2011).

The matrix is filled in strips of a few columns. A strip's scores stay in the fastest cache while
the whole query runs past it, and its cells stay in registers.
"""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.runtime.jit import helper, kernel
from pmsa.runtime.vector import Vector, lanes, load, splat, store

STRIP = 4  # columns

_Strip = tuple[Vector, Vector, Vector, Vector]


@helper
def longest_of(starts: Array, members: Array) -> int:
    longest = 0
    for member in members:
        longest = max(longest, starts[member + 1] - starts[member])
    return longest


@kernel
def lay_out_targets(codes: Array, starts: Array, targets: Array, table: Array) -> Array:
    """The score of each letter against each position of the targets, one target in each lane.

    The shape is (strips, letters, STRIP * lanes). Shorter targets are padded with the last letter
    of `table`.
    """
    step = lanes(table)
    letters = len(table) - 1
    width = longest_of(starts, targets)
    profile = np.empty((-(-width // STRIP), letters, STRIP * step), table.dtype)
    for strip in range(len(profile)):
        for letter in range(letters):
            padding = splat(table, table[letter, letters])
            store_strip(profile[strip], letter, (padding, padding, padding, padding))
        for lane, target in enumerate(targets):
            first = starts[target] + STRIP * strip
            for column in range(min(STRIP, starts[target + 1] - first)):
                theirs = codes[first + column]
                place = np.uint64(column * step + lane)
                for letter in range(letters):
                    profile[strip, letter, place] = table[letter, theirs]
    return profile


@helper
def load_strip(rows: Array, row: int) -> _Strip:
    step = lanes(rows)
    return (
        load(rows, (row, 0)),
        load(rows, (row, step)),
        load(rows, (row, 2 * step)),
        load(rows, (row, 3 * step)),
    )


@helper
def store_strip(rows: Array, row: int, strip: _Strip) -> None:
    for column in range(STRIP):
        store(rows, (row, column * lanes(rows)), strip[column])
