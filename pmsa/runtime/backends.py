"""Getting the machine code of a kernel: from the cache, or else by compiling it."""

import contextlib
import functools
import importlib
import logging
import os
import sys
from pathlib import Path
from typing import Any

from pmsa.core.errors import check_choice
from pmsa.core.forks import fork_barrier
from pmsa.core.machine import ROOMY_BYTES, memory_limit, usable_cores
from pmsa.core.workers import display, tracked
from pmsa.runtime import cache
from pmsa.runtime.kinds import Entry, Kind, Source

MOST_HELPERS = 6  # more would only wait for the slowest kernel
COMMON = Path(__file__).with_name("common.jsonl")  # written by scripts/list_kernels.py

PLAIN = "pmsa.runtime.plain"

log = logging.getLogger("pmsa.kernels")


def _plain() -> Any:
    return importlib.import_module(PLAIN)


@functools.cache
def backend() -> Any:
    """The module that runs kernels: the loader where it has been tested, and else plain Numba."""
    choice = os.environ.get("PMSA_KERNELS") or "auto"
    check_choice("PMSA_KERNELS", choice, ("auto", "numba"))
    if choice == "auto":
        with contextlib.suppress(ImportError, AttributeError):  # it is optional
            loader = importlib.import_module("pmsa.runtime.loader")
            if loader.is_tested_here():
                return importlib.import_module(f"{loader.__name__}.linking")
    return _plain()


@functools.cache
def _announce() -> None:
    log.info("compiling kernels on first use; they are then cached")


def _refusal(source: Source, kind: Kind) -> Path | None:
    """A note in the cache that the loader could not take a kernel, so it is tried only once."""
    return cache.place_of(source, kind, ".refused")


def _cached(source: Source, kind: Kind) -> Entry | None:
    if entry := backend().load(source, kind):
        return entry
    return _plain().load(source, kind) if cache.load(_refusal(source, kind)) else None


def _built(source: Source, kind: Kind) -> Entry:
    if backend().__name__ != PLAIN:
        try:
            return backend().build(source, kind)
        except backend().NotLoadable as error:
            log.debug("%s runs through plain Numba: %s", source.function.__name__, error)
            cache.save(_refusal(source, kind), str(error).encode())
    return _plain().build(source, kind)


def compile_only(source: Source, kind: Kind) -> None:
    """Fill the cache, in a process that will never run a kernel."""
    if _cached(source, kind):
        return
    if backend().__name__ == PLAIN:
        _plain().build(source, kind)
    else:
        backend().build_for_others(source, kind)


def _can_use_helpers() -> bool:
    folder = cache.cache_folder()
    return bool(folder and os.access(folder, os.W_OK)) and not hasattr(sys, "frozen")


def _marker() -> Path | None:
    """A file in the cache that says that the common kernels are there, for this processor."""
    return cache.place_of(Source(_marker), backend().__name__, ".done")


@functools.cache
def compile_common() -> None:
    """Compile all that the default mode usually needs, at once, unless that has been done.

    Under a tight memory limit this is left to `entry_for`, which starts a process for each kernel.
    """
    with fork_barrier:
        if cache.load(_marker()) or not _can_use_helpers() or memory_limit() < ROOMY_BYTES:
            return
        from pmsa.runtime.compile_pool import compiled_by_helpers

        jobs = COMMON.read_text().splitlines()
        count = min(usable_cores(), memory_limit() // ROOMY_BYTES, MOST_HELPERS)
        _announce()
        has_bar = display.get() is not None
        done = tracked(compiled_by_helpers(jobs, count, compile_only), len(jobs), "compiling")
        for number, _ in enumerate(done, 1):
            if not has_bar and number in (2, len(jobs) // 4, len(jobs) // 2):
                log.info("compiling kernels: %d of %d, slowest first", number, len(jobs))
        cache.save(_marker(), b"done")


def entry_for(source: Source, kind: Kind) -> Entry:
    if entry := _cached(source, kind):
        return entry
    if not cache.load(_marker()):  # after the common kernels, the few others are soon done
        _announce()
    if memory_limit() < ROOMY_BYTES and _can_use_helpers():
        from pmsa.runtime.compile_pool import compiled_by_helpers, job_for

        list(compiled_by_helpers([job_for(source, kind)], 1, compile_only))
    return _cached(source, kind) or _built(source, kind)
