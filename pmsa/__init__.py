"""pmsa: progressive multiple sequence alignment, and the distribution of its answers.

The names in `__init__.pyi` are the whole public interface. Each is loaded on first use, so that
importing pmsa costs neither NumPy nor Numba.
"""

from typing import Any

import lazy_loader

from pmsa.core.forks import fork_barrier
from pmsa.core.version import __version__ as __version__

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    with fork_barrier:
        return _load(name)
