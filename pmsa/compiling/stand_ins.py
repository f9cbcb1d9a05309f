"""Quicker-compiling stand-ins for the few functions of NumPy and Python that all kernels call.

Numba writes `np.zeros` or `max` in Python, and compiles that anew for each type of arguments, which
takes a seventh of a first run. These emit their instructions directly, and give the same results.
"""

import functools
import types as python_types
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.np import arrayobj

from pmsa.compiling.intrinsics import register


def _array_type(shape: Any, dtype: Any = types.float64) -> Any:
    dimensions = len(shape) if isinstance(shape, types.BaseTuple) else 1
    return types.Array(getattr(dtype, "dtype", dtype), dimensions, "C")


def _allocator(result_type: Callable[..., Any], filling: Callable[..., Any] | None) -> Any:
    """A function that makes an array. `filling` gives the value of its items, and their type."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = signature.return_type
        sizes = arrayobj._parse_shape(context, builder, signature.args[0], args[0])
        array = arrayobj._empty_nd_impl(context, builder, kind, sizes)
        if filling:
            value = context.cast(builder, *filling(context, signature, args), kind.dtype)
            with cgutils.for_range(builder, array.nitems) as loop:
                context.pack_value(
                    builder, kind.dtype, value, builder.gep(array.data, [loop.index])
                )
        return array._getvalue()

    def stand_in() -> None: ...

    register(stand_in, result_type, emit)
    return stand_in


def _constant(number: int) -> Callable[..., Any]:
    return lambda context, *_: (context.get_constant(types.intp, number), types.intp)


def _extreme(is_better: str) -> Any:
    """`min` or `max` of some numbers. As in Python, the first of equal ones wins."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = signature.return_type
        best, *others = (
            context.cast(builder, *one, kind) for one in zip(args, signature.args, strict=True)
        )
        if isinstance(kind, types.Float):
            compare = builder.fcmp_ordered
        else:
            compare = builder.icmp_signed if kind.signed else builder.icmp_unsigned
        for other in others:
            best = builder.select(compare(is_better, other, best), other, best)
        return best

    def result_type(a: Any, b: Any, c: Any = None) -> Any:
        kinds = [types.unliteral(kind) for kind in (a, b, c) if kind is not None]
        return functools.reduce(lambda x, y: x if x == y else x.unify(None, y), kinds)

    def stand_in() -> None: ...

    register(stand_in, result_type, emit)
    return stand_in


@functools.cache
def _stand_ins() -> dict[str, Any]:
    numpy = python_types.ModuleType("numpy")
    vars(numpy).update(vars(np))
    if {"_parse_shape", "_empty_nd_impl"} <= set(vars(arrayobj)):  # they are not public
        vars(numpy).update(
            empty=_allocator(_array_type, None),
            zeros=_allocator(_array_type, _constant(0)),
            ones=_allocator(_array_type, _constant(1)),
            full=_allocator(
                lambda shape, value, dtype=None: _array_type(
                    shape, dtype or types.unliteral(value)
                ),
                lambda _, signature, args: (args[1], signature.args[1]),
            ),
        )
    return {"np": numpy, "min": _extreme("<"), "max": _extreme(">")}


@functools.cache
def with_stand_ins(function: Any) -> Any:
    """A copy of a kernel's function that calls the stand-ins."""
    names = function.__globals__ | _stand_ins()
    return python_types.FunctionType(function.__code__, names, None, function.__defaults__)
