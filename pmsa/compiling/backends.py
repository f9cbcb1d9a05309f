"""Getting the machine code of a kernel: from the cache, or else by compiling it."""

import contextlib
import functools
import importlib
import logging
import os
import pickle
import sys
from pathlib import Path
from typing import Any

from pmsa.compiling import cache
from pmsa.compiling.kinds import Entry, Kind, Source
from pmsa.core.errors import check_choice
from pmsa.core.machine import memory_limit

# Numba keeps up to 400 MB of what it compiles, which is too much of any limit below this one.
ROOM_TO_COMPILE = 1 << 30

PLAIN = "pmsa.compiling.plain"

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
            if (loader := importlib.import_module("pmsa.compiling.loader")).is_tested_here():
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


def _build_elsewhere(source: Source, kind: Kind) -> None:
    """Fill the cache from a process of its own, which gives all its memory back when it ends."""
    import subprocess

    request = pickle.dumps((source.function.__module__, source.function.__name__, kind))
    with contextlib.suppress(OSError):
        subprocess.run(
            [sys.executable, "-c", f"from {__name__} import build_requested as go; go()"],
            input=request,
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONSAFEPATH": "1"},
        )


def build_requested() -> None:
    module, name, kind = pickle.load(sys.stdin.buffer)
    _built(getattr(importlib.import_module(module), name).source, kind)


def entry_for(source: Source, kind: Kind) -> Entry:
    if entry := _cached(source, kind):
        return entry
    _announce()
    if memory_limit() < ROOM_TO_COMPILE and cache.cache_folder() and not hasattr(sys, "frozen"):
        _build_elsewhere(source, kind)
    return _cached(source, kind) or _built(source, kind)
