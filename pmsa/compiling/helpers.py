"""Compiling kernels into the cache from other processes, one on each core.

Compiling is mostly Python, so threads would not help. A process of its own also gives all its
memory back when it ends.
"""

import contextlib
import gc
import importlib
import json
import os
import queue
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any

import numpy as np

from pmsa.compiling.kinds import ArrayKind, Kind, Source, TupleKind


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
    return ArrayKind(
        (dtype := np.dtype(name)).byteorder + dtype.char, int(shape[0]), len(shape) == 1
    )


def job_for(source: Source, kind: Kind) -> str:
    """One line that asks a helper for one variant of a kernel."""
    return json.dumps([_name_of(source.function), _plain(kind)])


def serve() -> None:
    """In a helper: compile each job of standard input, and answer each with a line."""
    from pmsa.compiling.backends import compile_only

    gc.disable()  # this process ends soon, and collecting would take a tenth of its time
    for job in sys.stdin:
        with contextlib.suppress(Exception):  # whoever needs the kernel tries again, and copes
            name, plain = json.loads(job)
            compile_only(_named(name).source, _kind(plain))
        print(flush=True)
    os._exit(0)


def compiled_by_helpers(jobs: list[str], count: int) -> Iterator[str]:
    """Each job, as it ends. What a helper fails to do is left to the caller's own process."""
    command = [sys.executable, "-c", f"from {__name__} import serve; serve()"]
    paths = {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONSAFEPATH": "1"}
    idle: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def compile_one(job: str) -> str:
        helper = idle.get()
        with contextlib.suppress(OSError, ValueError):
            print(job, file=helper.stdin, flush=True)
            helper.stdout.readline()
        idle.put(helper)
        return job

    with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
        pool = stack.enter_context(ThreadPoolExecutor(count))
        for _ in range(count):
            helper = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | paths | {"OPENBLAS_NUM_THREADS": "1"},
                text=True,
            )
            idle.put(stack.enter_context(helper))
            stack.callback(helper.kill)
        for future in as_completed([pool.submit(compile_one, job) for job in jobs]):
            yield future.result()
