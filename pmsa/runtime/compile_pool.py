"""Compiling kernels into the cache from other processes, one on each core.

Compiling is mostly Python, so threads would not help. A process of its own also gives all its
memory back when it ends.
"""

import contextlib
import importlib
import json
import os
import queue
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any

import numpy as np

from pmsa.runtime.kinds import ArrayKind, Kind, Source, TupleKind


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


def parse_job(job: str) -> tuple[Source, Kind]:
    name, plain = json.loads(job)
    return _named(name).source, _kind(plain)


def compiled_by_helpers(jobs: list[str], count: int, serve: Callable[[], None]) -> Iterator[str]:
    """Each job, as it ends. What a helper fails to do is left to the caller's own process.

    Each helper runs `serve`, which must answer each line of its standard input with a line.
    """
    command = [sys.executable, "-c", f"from {serve.__module__} import {serve.__name__} as f; f()"]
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
