"""Object code on disk, which cannot go stale or make a run fail.

Each file has a checksum, and lies in a folder named after all kernel sources. Its own name covers
the kernel, its kinds of argument and the processor. Any failure counts as a miss.
"""

import contextlib
import ctypes
import functools
import hashlib
import itertools
import os
import sys
from pathlib import Path
from typing import Any

import llvmlite
import numpy as np
from llvmlite import binding as llvm

from pmsa.core.files import replacing
from pmsa.kernels.native.kinds import SCALARS, Kind

CHECKSUM_BYTES = 32
ENTRY = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.py_object)
NUMPY_FUNCTIONS = {"PyArray_New": 93, "PyArray_SetBaseObject": 282}  # places in its C interface
OBJECTS = {
    "array": np.ndarray, "tuple": tuple, "none": None, "not_implemented": NotImplemented, **SCALARS
}  # fmt: skip

FLAGS = {"taken": ctypes.c_int32(), "awaited": ctypes.c_int32()}  # hints on the interpreter lock

Key = tuple[str, Kind]
_libraries: list[Any] = []  # their code lives as long as they do
_numbers = itertools.count()


@functools.cache
def cache_folder() -> Path | None:
    """Where kernels are kept: under PMSA_CACHE_DIR, else the user's cache folder, else nowhere."""
    digest = hashlib.sha256(repr((llvmlite.__version__, sys.version, np.__version__)).encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    if root := os.environ.get("PMSA_CACHE_DIR"):
        return Path(root, digest.hexdigest()[:16])
    shared = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    return shared / "pmsa" / digest.hexdigest()[:16] if shared.is_absolute() else None


@functools.cache
def processor() -> tuple[str, str]:
    """The name and features of the processor to compile for, which Numba's settings may change."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
    features = "" if name == "generic" else llvm.get_host_cpu_features().flatten()
    return name, os.environ.get("NUMBA_CPU_FEATURES", features)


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
    return llvm.create_lljit_compiler(suppress_errors=True), addresses


def link(code: bytes) -> Any:
    """The entry point of object code. A missing symbol raises."""
    linker, addresses = _linker()
    builder = llvm.JITLibraryBuilder().add_object_img(code).add_current_process()
    for name, address in addresses.items():
        builder.import_symbol(name, address)
    _libraries.append(builder.export_symbol("entry").link(linker, f"kernel{next(_numbers)}"))
    return ENTRY(_libraries[-1]["entry"])


def _file(key: Key) -> Path | None:
    folder, details = cache_folder(), (key, processor(), os.environ.get("NUMBA_BOUNDSCHECK"))
    return folder and folder / f"{key[0]}-{hashlib.sha256(repr(details).encode()).hexdigest()[:16]}"


def load(key: Key) -> Any:
    with contextlib.suppress(Exception):
        if file := _file(key):
            content = file.read_bytes()
            checksum, code = content[:CHECKSUM_BYTES], content[CHECKSUM_BYTES:]
            if hashlib.sha256(code).digest() == checksum:
                return link(code)
    return None


def save(key: Key, code: bytes) -> None:
    with contextlib.suppress(Exception):
        if file := _file(key):
            file.parent.mkdir(parents=True, exist_ok=True)
            with replacing(file) as stream:
                stream.write(hashlib.sha256(code).digest() + code)
