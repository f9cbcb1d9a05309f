"""The decorators that all compiled code goes through."""

import pickle
import threading
from collections.abc import Callable
from typing import Any

from pmsa.kernels.native import cache
from pmsa.kernels.native.kinds import kind_of

_loading = threading.Lock()


class Kernel:
    """A function that is compiled, or loaded, the first time it meets each kind of arguments."""

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        self.function, self.options = function, options
        self._entries: dict[Any, Callable[[tuple], Any]] = {}
        self._tried: tuple[Callable[[tuple], Any], ...] = ()

    def __call__(self, *arguments: Any) -> Any:
        for entry in self._tried:
            if (result := entry(arguments)) is not NotImplemented:
                break
        else:
            result = self._entry_for(arguments)(arguments)
        if type(result) is bytes:  # how compiled code reports an exception
            error, message, _ = pickle.loads(result)
            raise error(*message)
        return result

    def _entry_for(self, arguments: tuple) -> Callable[[tuple], Any]:
        kind = kind_of(arguments)
        with _loading:
            if kind not in self._entries:
                key = self.function.__name__, kind
                if (entry := cache.load(key)) is None:
                    from pmsa.kernels.native.compiling import compile_entry

                    entry = compile_entry(self, kind, key)
                self._entries[kind] = entry
                self._tried += (entry,) * isinstance(entry, cache.ENTRY)
        return self._entries[kind]


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls. It releases the GIL, so threads run it in parallel.

    Its arguments and results are numbers, arrays and tuples of those.
    """
    return Kernel(function, nogil=True)


def brief_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that keeps the GIL, because getting it back would take longer than its work."""
    return Kernel(function, nogil=False)


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that is inlined into kernels.

    It keeps no reference counts, so it must neither allocate nor return an array.
    """
    return Kernel(function, forceinline=True, _nrt=False)
