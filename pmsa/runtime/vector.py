"""Explicit SIMD vectors for kernels. LLVM lowers them to AVX2, AVX-512 or NEON alike.

A vector takes its element type from the array it is loaded from, so one kernel serves 16-, 32-
and 64-bit numbers. Arithmetic works lane by lane, and a scalar operand is copied to every lane.
These functions exist only in compiled code: `intrinsics` has their instructions.
"""

from typing import Any

from pmsa.core.arrays import Array
from pmsa.runtime.processor import processor

# Integer arithmetic is exact, so integer vectors can be as wide as the processor allows. Float
# vectors have one width on every machine, so that sums are added and rounded in the same order.
REGISTER_BYTES = 64 if "+avx512bw" in processor()[1] else 32
FLOAT_BYTES = 32

Vector = Any
Index = Any  # a number or a tuple of them; negative ones do not wrap


def lanes(array: Array) -> Any:
    """How many elements of `array` one vector holds, if `load` or `splat` is given no `count`."""


def splat(array: Array, value: float, count: int = ...) -> Vector:
    """A vector of `array`'s element type with `value` in every lane."""


def load(array: Array, index: Index, count: int = ...) -> Vector:
    """The vector that starts at array[index]."""


def store(array: Array, index: Index, vector: Vector) -> None:
    """Write a vector from array[index] on."""


def store_converted(array: Array, index: Index, vector: Vector) -> None:
    """Store a float vector in an array of wider floats, or truncated in an array of integers."""


def maximum(a: Vector, b: Vector) -> Vector:
    """The larger of each pair of lanes."""


def minimum(a: Vector, b: Vector) -> Vector:
    """The smaller of each pair of float lanes."""


def last_lane(vector: Vector) -> Vector:
    """The last lane, copied to all."""


def reverse(vector: Vector) -> Vector:
    """The lanes in the opposite order."""


def shift_in(before: Vector, vector: Vector) -> Vector:
    """`vector` moved up one lane, with the last lane of `before` in its first."""


def running_maximum(vector: Vector) -> Vector:
    """Lane k becomes the maximum of lanes 0 to k."""


def running_sum(vector: Vector) -> Vector:
    """Float lane k becomes the sum of lanes 0 to k."""


def bits_to_exponent(vector: Vector) -> Vector:
    """Move the low mantissa bits of each float into its exponent field."""


def bits_as_number(vector: Vector) -> Vector:
    """The bits of each 32-bit float, read as an integer: nearly a linear function of its log."""


def largest(vector: Vector) -> Any:
    """The largest lane."""


def lane_sum(vector: Vector) -> Any:
    """The sum of the lanes of a float vector."""


def lanes_above(vector: Vector, bounds: Vector) -> Any:
    """An integer with a bit for each lane that exceeds its bound."""


def count_bits(word: int) -> Any:
    """The number of set bits in a 64-bit scalar."""
