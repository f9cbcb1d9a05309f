"""Array helpers."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
import numpy.typing as npt

from pmsa.core.errors import PmsaError

Array: TypeAlias = npt.NDArray[Any]

Items = TypeVar("Items", bound=Sequence[Any] | Array)
CACHE_LINE = 64  # bytes


def aligned_empty(count: int, dtype: npt.DTypeLike) -> Array:
    """An uninitialised flat array that starts on a cache line, so that no vector straddles two."""
    size = count * np.dtype(dtype).itemsize
    raw = np.empty(size + CACHE_LINE, np.uint8)
    skip = -raw.ctypes.data % CACHE_LINE
    return raw[skip : skip + size].view(dtype)


def offsets(lengths: Sequence[int] | Array) -> Array:
    """The start of each of several pieces laid end to end, followed by their total length."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.add.accumulate(lengths, out=starts[1:], dtype=np.int64)
    return starts


def evenly_spaced(items: Items, most: int) -> Items:
    """Up to `most` of the items, at equal steps from the first."""
    step = max(math.ceil(len(items) / most), 1)
    return cast(Items, items[::step])


def runs_of(is_marked: Array) -> Array:
    """The start and the end of each run of true values."""
    changes = np.diff(np.r_[False, is_marked, False])
    return np.flatnonzero(changes).reshape(-1, 2)


def as_bytes(text: str) -> Array:
    return np.frombuffer(text.encode("ascii"), np.uint8)


def narrowest_type(bound: int, least: type = np.int16) -> type:
    """The smallest integer type, from `least` up, with room for `bound` and for minus infinity."""
    for dtype, bits in (np.int16, 16), (np.int32, 32), (np.int64, 64):
        if bound < 1 << (bits - 2) and (dtype is not np.int16 or least is np.int16):
            return dtype
    raise PmsaError("these scores are too large for sequences this long; use fewer digits")
