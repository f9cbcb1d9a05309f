"""How many cores and how much memory this process may use."""

import contextlib
import contextvars
import functools
import math
import os
import re
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

from pmsa.core.errors import PmsaError

_CGROUP = Path("/sys/fs/cgroup")
_OWN_GROUPS = Path("/proc/self/cgroup")
_memory_cap: contextvars.ContextVar[int | None] = contextvars.ContextVar("memory_cap", default=None)


def _numbers_in(file: Path) -> list[int]:
    try:
        return [int(word) for word in file.read_text().split()]
    except (OSError, ValueError):  # no such limit here, or the word "max"
        return []


def _control_groups(controller: str = "") -> list[Path]:
    """The folders of this process's Linux control group (cgroup) and of all its ancestors.

    The ancestors matter because SLURM sets its limits on them. Cgroups version 1 has a hierarchy
    for each `controller`. Version 2 has a single one, whose controller name is empty.
    """
    root = _CGROUP / controller
    with contextlib.suppress(OSError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controller in controllers.split(","):
                own = Path(group.lstrip("/"))
                return [root / folder for folder in (own, *own.parents)]
    return [root]


def usable_cores() -> int:
    """The cores that affinity and the container's quota allow."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = [_numbers_in(group / "cpu.max") for group in _control_groups()]
    for group in _control_groups("cpu"):
        quotas.append(
            _numbers_in(group / "cpu.cfs_quota_us") + _numbers_in(group / "cpu.cfs_period_us")
        )
    allowed = [math.ceil(q[0] / q[1]) for q in quotas if len(q) == 2 and q[0] > 0]
    return min([cores or 1, *allowed])


def _installed_memory() -> int:
    if sys.platform == "win32":
        import ctypes

        # Windows fills a record of eight 64-bit words: its own size first, and then the total.
        record = (ctypes.c_uint64 * 8)(64)
        ctypes.windll.kernel32.GlobalMemoryStatusEx(record)
        return record[1]
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


@functools.cache
def _machine_memory() -> int:
    limits = [limit for group in _control_groups() for limit in _numbers_in(group / "memory.max")]
    for group in _control_groups("memory"):
        limits += _numbers_in(group / "memory.limit_in_bytes")
    with contextlib.suppress(AttributeError, OSError, ValueError):
        limits.append(_installed_memory())
    with contextlib.suppress(AttributeError, ImportError, ValueError):  # Windows has no such limits
        import resource

        limits += [
            resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)
        ]
    return min((limit for limit in limits if limit > 0), default=8 << 30)


def parse_size(size: int | str) -> int:
    """Bytes from a number or a text such as 500M or 1.5GB."""
    found = re.fullmatch(r"\s*(\d{1,18}(?:\.\d+)?)\s*([KMGT]?)I?B?\s*", str(size).upper())
    if not found or float(found[1]) == 0:
        raise PmsaError(f"max-memory must be a size such as 500M or 4G, not {size!r}")
    return int(float(found[1]) * 1024 ** " KMGT".index(found[2] or " "))


@contextlib.contextmanager
def memory_capped(size: int | str | None) -> Iterator[None]:
    """Limit the memory that the `with` block may plan to use to `size`, if one is given."""
    token = _memory_cap.set(_memory_cap.get() if size is None else parse_size(size))
    try:
        yield
    finally:
        _memory_cap.reset(token)


# What Python and the libraries take before any work. On Linux, kernels are loaded without Numba.
_IMPORTS_NUMBA = sys.platform != "linux" or os.environ.get("PMSA_KERNELS") == "numba"
BASELINE_BYTES = (200 if _IMPORTS_NUMBA else 120) << 20
# Under a lower limit, libraries may fail to load, and Numba keeps too much of what it compiles.
ROOMY_BYTES = 1 << 30
THREAD_BYTES = 120 << 20  # the most working space that one thread keeps


def memory_limit() -> int:
    return min(_memory_cap.get() or _machine_memory(), _machine_memory())


def spare_memory() -> int:
    """The bytes that work may allocate."""
    return memory_limit() - BASELINE_BYTES


class TooLarge(PmsaError):
    """A request that would not fit in memory."""


def require_memory(size: float, purpose: str, advice: str = "") -> None:
    """Refuse, before anything is allocated, work that needs `size` bytes and cannot have them."""
    if size > spare_memory():
        purpose = purpose if spare_memory() > 0 else "pmsa itself"
        is_capped = memory_limit() < _machine_memory()
        advice = advice or (
            "allow more with --max-memory" if is_capped else "that is all that this machine allows"
        )
        raise TooLarge(
            f"{purpose} needs about {(size + BASELINE_BYTES) / 2**20:,.0f} MB of memory, and the "
            f"limit is {memory_limit() / 2**20:,.0f} MB; {advice}"
        )


_memory_freed = threading.Condition()
_reservations: list[float] = []


@contextlib.contextmanager
def memory_reserved(size: float) -> Iterator[None]:
    """Wait until `size` bytes fit beside the work of this process's other threads."""
    with _memory_freed:
        _memory_freed.wait_for(
            lambda: not _reservations or sum(_reservations) + size <= spare_memory()
        )
        _reservations.append(size)
    try:
        yield
    finally:
        with _memory_freed:
            _reservations.remove(size)
            _memory_freed.notify_all()


def _forget_other_threads() -> None:
    """A forked child has none of its parent's other threads, so drop their lock and claims."""
    global _memory_freed
    _memory_freed = threading.Condition()
    _reservations.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_other_threads)
