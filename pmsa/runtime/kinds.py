"""Argument types, called kinds. A function is compiled once for each kind of its arguments.

Every whole number is passed as 64 bits and every float as a double, whatever NumPy type it has, so
that a kernel computes the same however it is run.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

# Bools come first, since they are ints too.
SCALARS = {"bool": (bool, np.bool_), "int": (int, np.integer), "float": (float, np.floating)}


class Source(NamedTuple):
    """A Python function, and how to compile it."""

    function: Callable[..., Any]
    releases_gil: bool = False
    is_inlined: bool = False


class ArrayKind(NamedTuple):
    dtype: str  # its byte order and character
    dimensions: int
    is_contiguous: bool


class TupleKind(NamedTuple):
    cls: type
    items: tuple[Any, ...]


Kind = str | ArrayKind | TupleKind
Entry = Callable[[tuple], Any]  # compiled code, which takes all arguments as one tuple


@functools.cache
def _array_kind(byte_order: str, character: str, dimensions: int, is_contiguous: bool) -> ArrayKind:
    return ArrayKind(byte_order + character, dimensions, is_contiguous)


@functools.cache
def _scalar_kind(cls: type) -> str | None:
    return next((name for name, classes in SCALARS.items() if issubclass(cls, classes)), None)


def kind_of(value: Any) -> Kind:
    if isinstance(value, np.ndarray) and (dtype := value.dtype).isnative:
        return _array_kind(dtype.byteorder, dtype.char, value.ndim, value.flags.c_contiguous)
    if isinstance(value, tuple):
        return TupleKind(type(value), tuple(map(kind_of, value)))
    cls: Any = type(value)
    if kind := _scalar_kind(cls):
        return kind
    raise TypeError(f"a kernel cannot take {value!r}")
