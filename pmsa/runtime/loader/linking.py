"""Linking a kernel's object code into this process."""

import contextlib
import ctypes
import functools
import itertools
import pickle
from typing import Any

import numpy as np
from llvmlite import binding as llvm

from pmsa.runtime import cache
from pmsa.runtime.kinds import SCALARS, Entry, Kind, Source
from pmsa.runtime.processor import processor


class NotLoadable(Exception):
    """This kernel has to run through plain Numba."""


def _raise_pickled(description: bytes) -> None:
    """Numba's compiled code describes an exception as a pickle."""
    error, message, _ = pickle.loads(description)
    raise error(*message)


ENTRY = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.py_object)
# The index of each function in the table of NumPy's C API.
NUMPY_FUNCTIONS = {"PyArray_New": 93, "PyArray_SetBaseObject": 282}
OBJECTS = {
    "array": np.ndarray, "tuple": tuple, "none": None, "not_implemented": NotImplemented,
    "raise": _raise_pickled, **SCALARS,
}  # fmt: skip
# Shared by all kernels (see `enter_python` in `entry`): whether a thread has taken the GIL after a
# kernel, and whether another is already spinning while it waits for the GIL.
FLAGS = {"taken": ctypes.c_int32(), "awaited": ctypes.c_int32()}

# A library's machine code is freed with it, so every library is kept here.
_libraries: list[Any] = []
_numbers = itertools.count()


@functools.cache
def _linker() -> tuple[Any, dict[str, int]]:
    """The linker, and the addresses that it cannot find by name."""
    processor()
    opener = ctypes.PYFUNCTYPE(ctypes.POINTER(ctypes.c_void_p), ctypes.py_object, ctypes.c_char_p)
    capsule = np._core._multiarray_umath._ARRAY_API  # type: ignore[attr-defined]
    table = opener(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, None)
    addresses = {name: table[place] for name, place in NUMPY_FUNCTIONS.items()}
    addresses |= {f"pmsa_{name}": id(value) for name, value in OBJECTS.items()}
    addresses |= {f"pmsa_{name}": ctypes.addressof(flag) for name, flag in FLAGS.items()}
    # JITLink keeps an object's sections together. LLVM's older linker may map them over 2 GB
    # apart in a large process, and then aborts because a 32-bit offset cannot reach.
    return llvm.create_lljit_compiler(use_jit_link=True, suppress_errors=True), addresses


def _link(code: bytes) -> Entry:
    """Link object code and return its entry point. A missing symbol raises an exception."""
    linker, addresses = _linker()
    builder = llvm.JITLibraryBuilder().add_object_img(code).add_current_process()
    for name, address in addresses.items():
        builder.import_symbol(name, address)
    _libraries.append(builder.export_symbol("entry").link(linker, f"kernel{next(_numbers)}"))
    entry: Any = ENTRY(_libraries[-1]["entry"])
    entry.checks_arguments = True
    return entry


def load(source: Source, kind: Kind) -> Entry | None:
    """The kernel, if it is cached."""
    with contextlib.suppress(Exception):
        if code := cache.load(cache.place_of(source, kind, ".o")):
            return _link(code)
    return None


def build(source: Source, kind: Kind) -> Entry:
    """Compile the kernel, and cache it if possible."""
    try:
        from pmsa.runtime.loader.emitting import object_code

        code = object_code(source, kind)
        entry = _link(code)
    except Exception as error:
        raise NotLoadable(f"{error!r:.200}") from None
    cache.save(cache.place_of(source, kind, ".o"), code)
    return entry


def build_for_others(source: Source, kind: Kind) -> None:
    """Compile the kernel into the cache, for other processes. Numba can then run nothing here."""
    from pmsa.runtime.loader.emitting import object_code, only_compile_for_others

    only_compile_for_others()
    cache.save(cache.place_of(source, kind, ".o"), object_code(source, kind))
