"""Text that changes whenever a kernel's machine code could, and not when only a comment does."""

import functools
import hashlib
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from pmsa.runtime.kinds import Source


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


@functools.cache
def _of_function(function: FunctionType) -> str:
    """A hash of the function's bytecode, and of every value that it can reach.

    Numba freezes the values of the globals that a function reads, so they count too.
    """
    code, module = function.__code__, function.__globals__
    used_globals = tuple((name, module[name]) for name in sorted(_names_in(code)) if name in module)
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    # The docstring is one of the constants. A function with none has None in its place.
    docstring = function.__doc__
    constants = tuple(one for one in code.co_consts if docstring is None or one is not docstring)
    parts = (
        function.__module__,
        code.replace(co_consts=constants),
        function.__defaults__,
        enclosed,
        used_globals,
    )
    return hashlib.sha256(fingerprint(parts).encode()).hexdigest()


def fingerprint(value: Any) -> str:
    source = getattr(value, "source", None)
    if isinstance(source, Source):  # a kernel that is called
        return f"{_of_function(source.function)} {source.releases_gil} {source.is_inlined}"
    if isinstance(value, FunctionType):
        # The runtime's own functions are covered by the name of the cache's folder.
        is_covered = value.__module__.startswith(__package__ or "") and value.__name__ != "<lambda>"
        return value.__qualname__ if is_covered else _of_function(value)
    if isinstance(value, CodeType):
        return fingerprint((value.co_code, value.co_names, value.co_argcount, value.co_consts))
    if isinstance(value, type):
        fields = getattr(value, "_fields", ()), tuple(getattr(value, "_field_defaults", {}).items())
        return f"{value.__module__}.{value.__qualname__}{fingerprint(fields)}"
    if isinstance(value, tuple):
        return f"({', '.join(map(fingerprint, value))})"
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    return value.__name__ if isinstance(value, ModuleType) else repr(value)
