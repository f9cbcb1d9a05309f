"""The kinds of value that pass between Python and a kernel."""

from typing import Any, NamedTuple

import numpy as np

# Bools come first, since they are ints too.
SCALARS = {"bool": (bool, np.bool_), "int": (int, np.integer), "float": (float, np.floating)}


class ArrayKind(NamedTuple):
    dtype: str  # its byte order and character
    dimensions: int
    is_contiguous: bool


class TupleKind(NamedTuple):
    cls: type
    items: tuple[Any, ...]


Kind = str | ArrayKind | TupleKind


def kind_of(value: Any) -> Kind:
    if isinstance(value, np.ndarray) and value.dtype.isnative:
        dtype = value.dtype.byteorder + value.dtype.char
        return ArrayKind(dtype, value.ndim, value.flags.c_contiguous)
    if isinstance(value, tuple):
        return TupleKind(type(value), tuple(map(kind_of, value)))
    for name, classes in SCALARS.items():
        if isinstance(value, classes):
            return name
    raise TypeError(f"a kernel cannot take {value!r}")
