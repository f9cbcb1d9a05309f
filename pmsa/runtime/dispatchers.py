"""Numba's view of a kernel: its dispatcher, and the types of its arguments."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from numba import types

from pmsa.runtime import intrinsics
from pmsa.runtime.kinds import ArrayKind, Kind, Source, TupleKind

SCALAR_TYPES = {"bool": types.boolean, "int": types.int64, "float": types.float64}

intrinsics.teach_numba()


@contextlib.contextmanager
def numba_setting(name: str, value: object) -> Iterator[None]:
    """Change one of Numba's settings for the work inside, and leave the caller's as it was."""
    before = getattr(numba.config, name)
    setattr(numba.config, name, value)
    try:
        yield
    finally:
        setattr(numba.config, name, before)


def compiler_enabled() -> contextlib.AbstractContextManager[None]:
    """Override NUMBA_DISABLE_JIT, since kernels cannot run as plain Python.

    A user may have set it to debug their own code.
    """
    return numba_setting("DISABLE_JIT", False)


def new_dispatcher(source: Source, **options: bool) -> Any:
    if source.is_inlined:
        options |= {"forceinline": True, "_nrt": False}
    compiler = numba.njit(
        error_model="numpy", nogil=source.releases_gil, no_cfunc_wrapper=True, **options
    )
    return compiler(source.function)


def _without_literals(given: Any) -> Any:
    if isinstance(given, types.Tuple | types.UniTuple):
        return types.BaseTuple.from_types([_without_literals(item) for item in given])
    return types.unliteral(given)


@functools.cache
def inner_dispatcher(source: Source) -> Any:
    """The dispatcher for calls from compiled code. It has no Python wrapper, to compile faster.

    Numba gives each constant a type of its own, and would compile the function again for it. LLVM
    puts in the constant anyway when it inlines the call.
    """
    dispatcher = new_dispatcher(source, no_cpython_wrapper=True)
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, names: resolve(
        tuple(map(_without_literals, args)), names
    )
    return dispatcher


def callee_type(source: Source) -> Any:
    return numba.typeof(inner_dispatcher(source))


def numba_type(kind: Kind) -> Any:
    if isinstance(kind, ArrayKind):
        dtype = numba.from_dtype(np.dtype(kind.dtype))
        return types.Array(dtype, kind.dimensions, "C" if kind.is_contiguous else "A")
    if isinstance(kind, TupleKind):
        return types.BaseTuple.from_types([numba_type(item) for item in kind.items], kind.cls)
    return SCALAR_TYPES[kind]
