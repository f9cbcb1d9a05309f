"""The decorators that all compiled code goes through."""

from collections.abc import Callable
from typing import Any

import numba

try:
    from pmsa.kernels.cache import KernelCache
except (
    ImportError,
    AttributeError,
):  # it builds on names that Numba may move; then nothing is kept
    KernelCache = None  # type: ignore[assignment, misc]

_SETTINGS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any], nogil: bool = True) -> Callable[..., Any]:
    """Compile a function that Python calls. It releases the GIL, so threads run it in parallel."""
    dispatcher = numba.njit(nogil=nogil, **_SETTINGS)(function)
    if KernelCache is not None:
        dispatcher._cache = KernelCache(function.__name__)
    return dispatcher


def brief_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that keeps the GIL, because getting it back would take longer than its work."""
    return kernel(function, nogil=False)


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that is inlined into kernels.

    It keeps no reference counts, so it must neither allocate nor return an array.
    """
    return numba.njit(forceinline=True, no_cpython_wrapper=True, _nrt=False, **_SETTINGS)(function)
