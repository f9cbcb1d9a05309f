"""Compiling a kernel with Numba, and turning the result into object code that stands alone."""

import functools
import logging
import re
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import binding as llvm
from numba import types
from numba.extending import typeof_impl
from numba.np.numpy_support import as_dtype

from pmsa.kernels.jit import Kernel
from pmsa.kernels.native import cache, intrinsics
from pmsa.kernels.native.entry import write_entry
from pmsa.kernels.native.kinds import ArrayKind, Kind, TupleKind

SCALAR_TYPES = {"bool": types.boolean, "int": types.int64, "float": types.float64}

log = logging.getLogger("pmsa.kernels")
intrinsics.teach_numba()


@functools.cache
def _dispatcher(kernel: Kernel, for_python: bool = False) -> Any:
    settings = {"no_cfunc_wrapper": True, "no_cpython_wrapper": not for_python}
    return numba.njit(error_model="numpy", **settings, **kernel.options)(kernel.function)


@typeof_impl.register(Kernel)
def _type_of_kernel(kernel: Kernel, _: Any) -> Any:
    """This lets one compiled function call another."""
    return numba.typeof(_dispatcher(kernel))


def _numba_type(kind: Kind) -> Any:
    if isinstance(kind, ArrayKind):
        dtype = numba.from_dtype(np.dtype(kind.dtype))
        return types.Array(dtype, kind.dimensions, "C" if kind.is_contiguous else "A")
    if isinstance(kind, TupleKind):
        return types.BaseTuple.from_types([_numba_type(item) for item in kind.items], kind.cls)
    return SCALAR_TYPES[kind]


def _kind(given: Any) -> Kind | None:
    if isinstance(given, types.Array):
        return ArrayKind("=" + as_dtype(given.dtype).char, given.ndim, given.layout == "C")
    if isinstance(given, types.Tuple | types.UniTuple):
        return TupleKind(tuple, tuple(map(_kind, given)))
    names = {types.none: None} | {scalar: name for name, scalar in SCALAR_TYPES.items()}
    return names[types.unliteral(given)]


def _object_code(kernel: Kernel, kind: Kind, signature: tuple) -> bytes:
    dispatcher = _dispatcher(kernel)
    text = dispatcher.inspect_llvm(signature)
    if re.search(r"numba\.dynamic\.globals", text):
        raise ValueError("it holds an address, which is valid in this process only")
    module = llvm.parse_assembly(text)
    function = next(one for one in module.functions if not one.is_declaration)
    result = next(one for one in dispatcher.nopython_signatures if one.args == signature)
    entry, expected = write_entry(
        function.name, kind, _kind(result.return_type), kernel.options["nogil"]
    )
    if kernel.function.__name__ not in function.name or str(function.global_value_type) != expected:
        raise ValueError("Numba passes its arguments in an unknown way")
    name, features = cache.processor()
    machine = llvm.Target.from_triple(module.triple).create_target_machine(
        name, features, opt=3, reloc="pic", codemodel="small", jit=True
    )
    header = f'target triple = "{module.triple}"\ntarget datalayout = "{module.data_layout}"\n'
    module.link_in(llvm.parse_assembly(header + entry))
    module.verify()
    return machine.emit_object(module)


@functools.cache
def _announce() -> None:
    log.info("compiling kernels on first use; they are then cached")


def compile_entry(kernel: Kernel, kind: Kind, key: cache.Key) -> Callable[[tuple], Any]:
    """If the object code cannot be made or loaded, Numba runs the kernel, and nothing is kept."""
    _announce()
    signature = tuple(_numba_type(kind))
    _dispatcher(kernel).compile(signature)
    try:
        entry = cache.link(code := _object_code(kernel, kind, signature))
    except Exception as error:
        log.warning("%s will be compiled in every run: %.100r", key[0], error)
        compiled = _dispatcher(kernel, for_python=True).compile(signature)
        return lambda arguments: compiled(*arguments)
    cache.save(key, code)
    return entry
