"""The decorators that all compiled code goes through."""

from collections.abc import Callable
from typing import Any

from pmsa.core.forks import fork_barrier
from pmsa.runtime.backends import entry_for
from pmsa.runtime.kinds import Entry, Kind, Source, kind_of


class Kernel:
    """A function that is compiled, or loaded, the first time it meets each kind of arguments."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._entries: dict[Kind, Entry] = {}
        # The loader's entries check their own arguments, and return NotImplemented on a mismatch.
        # Trying each in turn is quicker than calling `kind_of`.
        self._self_checking: tuple[Entry, ...] = ()

    def __call__(self, *arguments: Any) -> Any:
        for entry in self._self_checking:
            result = entry(arguments)
            if result is not NotImplemented:
                return result
        kind = kind_of(arguments)
        return (self._entries.get(kind) or self._load(kind))(arguments)

    def _load(self, kind: Kind) -> Entry:
        with fork_barrier:
            if kind not in self._entries:
                self._entries[kind] = entry = entry_for(self.source, kind)
                self._self_checking += (entry,) * hasattr(entry, "checks_arguments")
        return self._entries[kind]

    @property
    def _numba_type_(self) -> Any:
        """Numba asks for this when one compiled function calls another."""
        from pmsa.runtime.dispatchers import callee_type

        return callee_type(self.source)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls. It releases the GIL, so threads run it in parallel.

    Its arguments and results are numbers, arrays and tuples of those.
    """
    return Kernel(Source(function, releases_gil=True))


def brief_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a kernel so short that it keeps the GIL: regaining it would outlast the work."""
    return Kernel(Source(function))


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that is inlined into kernels.

    It keeps no reference counts, so it must neither allocate nor return an array.
    """
    return Kernel(Source(function, is_inlined=True))
