"""Compiling kernels into the cache from other processes, one on each core.

Compiling is mostly Python, so threads would not help. A process of its own also gives all its
memory back when it ends.
"""

import contextlib
import gc
import importlib
import json
import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import as_completed
from multiprocessing.connection import Connection
from typing import Any

import loky
import numpy as np

from pmsa.core.files import discard_unfinished
from pmsa.runtime.kinds import ArrayKind, Kind, Source, TupleKind

Compiler = Callable[[Source, Kind], None]


def _name_of(thing: Any) -> str:
    return f"{thing.__module__}:{thing.__qualname__}"


def _named(name: str) -> Any:
    module, _, attribute = name.partition(":")
    return getattr(importlib.import_module(module), attribute)


def _plain(kind: Kind) -> Any:
    """A kind as JSON can hold it, and as it reads on every platform."""
    if isinstance(kind, ArrayKind):
        layout = "" if kind.is_contiguous else " strided"
        return f"{np.dtype(kind.dtype).name} {kind.dimensions}{layout}"
    if isinstance(kind, TupleKind):
        return [_name_of(kind.cls), *map(_plain, kind.items)]
    return kind


def _kind(plain: Any) -> Kind:
    if isinstance(plain, list):
        return TupleKind(_named(plain[0]), tuple(map(_kind, plain[1:])))
    name, *shape = plain.split()
    if not shape:
        return name
    dtype = np.dtype(name)
    return ArrayKind(dtype.byteorder + dtype.char, int(shape[0]), len(shape) == 1)


def job_for(source: Source, kind: Kind) -> str:
    """One line that asks a helper for one variant of a kernel."""
    return json.dumps([_name_of(source.function), _plain(kind)])


def parse_job(job: str) -> tuple[Source, Kind]:
    name, plain = json.loads(job)
    return _named(name).source, _kind(plain)


def _end_with_parent(from_parent: Connection) -> None:
    """In a helper: end when the parent has, however it did, since nobody then waits for the job.

    The parent never writes to its pipe, which the system closes when that process ends.
    """

    def watch() -> None:
        with contextlib.suppress(EOFError, OSError):
            from_parent.recv_bytes()
        discard_unfinished()
        os._exit(0)

    gc.disable()  # this process ends soon, and collecting would take a tenth of its time
    threading.Thread(target=watch, daemon=True).start()


def _do(compile_one: Compiler, job: str) -> None:
    compile_one(*parse_job(job))


def compiled_by_helpers(jobs: list[str], count: int, compile_one: Compiler) -> Iterator[object]:
    """An item for each job, as it ends. What a helper fails to do is left to the caller's process.

    The standard library's pool would run the user's script again in each helper, unlike loky's.
    """
    reading, writing = multiprocessing.Pipe(duplex=False)
    pool = loky.ProcessPoolExecutor(
        count, initializer=_end_with_parent, initargs=(reading,), env={"OPENBLAS_NUM_THREADS": "1"}
    )
    try:
        with contextlib.suppress(OSError, loky.BrokenProcessPool):
            yield from as_completed([pool.submit(_do, compile_one, job) for job in jobs])
            pool.shutdown()  # killing needs an outside program, so it is only for an interruption
    finally:
        pool.shutdown(kill_workers=True)
        reading.close()
        writing.close()
