"""One way to run work in parallel, on threads, forks or a Dask cluster, with results in order.

Each item of work gets a seed of its own, so no result depends on which worker did it.
"""

import collections
import contextlib
import contextvars
import hashlib
import math
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from pmsa.core.cluster import cluster
from pmsa.core.errors import PmsaError
from pmsa.core.forks import fork_pool

Item = TypeVar("Item")
Result = TypeVar("Result")
Submit = Callable[[Any], Callable[[], Any]]  # starts an item, and gives what waits for its result

_abandoned: contextvars.ContextVar[tuple[threading.Event, ...]] = contextvars.ContextVar(
    "abandoned", default=()
)
_deadline: contextvars.ContextVar[float | None] = contextvars.ContextVar("deadline", default=None)
# When the command began, if one did: a time limit there covers its start-up too.
started: contextvars.ContextVar[float | None] = contextvars.ContextVar("started", default=None)


class OutOfTime(Exception):
    """The work inside `deadline` has run past it."""


@contextlib.contextmanager
def deadline(moment: float | None) -> Iterator[threading.Event]:
    """Abandon the work inside when the monotonic clock passes `moment`, or at Ctrl-C.

    Ctrl-C sets the event. As an exception it could be lost inside Numba's own callbacks.
    """
    token = _deadline.set(moment)
    interrupted = threading.Event()

    def interrupt(*_: object) -> None:
        interrupted.set()
        _deadline.set(-math.inf)

    previous = signal.getsignal(signal.SIGINT)
    can_listen = callable(previous) and threading.current_thread() is threading.main_thread()
    try:
        if can_listen:
            signal.signal(signal.SIGINT, interrupt)
        yield interrupted
    finally:
        if can_listen:
            signal.signal(signal.SIGINT, previous)
        _deadline.reset(token)


def stop_if_abandoned() -> None:
    """Long loops call this, to end soon after a deadline or an interruption."""
    moment = _deadline.get()
    if moment is not None and time.monotonic() > moment:
        raise OutOfTime
    for event in _abandoned.get():
        if event.is_set():
            raise CancelledError


@contextlib.contextmanager
def _thread_pool(function: Callable[[Any], Any], threads: int) -> Iterator[tuple[Submit, int]]:
    abandoned = threading.Event()

    def run(item: Any) -> Any:
        _abandoned.set((*_abandoned.get(), abandoned))
        return function(item)

    pool = ThreadPoolExecutor(threads)
    try:
        yield lambda item: pool.submit(contextvars.copy_context().run, run, item).result, threads
    finally:
        abandoned.set()
        pool.shutdown(wait=False, cancel_futures=True)


@dataclass(frozen=True)
class Workers:
    threads: int = 1
    scheduler: str | None = None
    forks: bool = False  # processes in place of threads
    may_fork: bool = False  # for the steps that ask; only the command allows it

    def forking(self, is_worth_it: bool) -> "Workers":
        """For a step that is mostly Python, and so gains little from threads. Its function must
        change nothing, since a fork's changes are lost.
        """
        return replace(self, forks=True) if self.may_fork and is_worth_it else self

    def map(
        self,
        function: Callable[[Item], Result],
        items: Iterable[Item],
        ahead: int = 4,
        on_loss: Callable[[PmsaError], Result] | None = None,
    ) -> Iterator[Result]:
        """Apply `function` lazily, with at most `ahead` items a worker begun and not yet taken.

        Where a cluster loses an item, `on_loss` may give its result, so that the others go on.
        """
        if self.scheduler is None and self.threads == 1:
            for item in items:
                stop_if_abandoned()
                yield function(item)
            return
        if self.scheduler is not None:
            pool = cluster(function, self.scheduler, on_loss)
        else:
            pool = (fork_pool if self.forks else _thread_pool)(function, self.threads)
        with pool as (submit, slots):
            pending: collections.deque[Callable[[], Result]] = collections.deque()
            for item in items:
                pending.append(submit(item))
                if len(pending) >= ahead * slots:
                    yield pending.popleft()()
            while pending:
                yield pending.popleft()()

    def run(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """All results at once, so that one slow item holds up no other."""
        items = list(items)
        workers = SERIAL if len(items) < 2 and self.scheduler is None else self
        return list(workers.map(function, items, ahead=len(items) + 1))


SERIAL = Workers()


display: contextvars.ContextVar[Callable[[Iterable[Any], int, str], Iterable[Any]] | None] = (
    contextvars.ContextVar("display", default=None)
)


def tracked(items: Iterable[Item], total: int, label: str) -> Iterable[Item]:
    """`items`, with a progress bar if the command line has set one and this is the main thread."""
    show = display.get()
    if show is None or threading.current_thread() is not threading.main_thread():
        return items
    return show(items, total, label)


def derive_seed(*parts: int) -> int:
    """A 63-bit seed that depends only on `parts`, such as (seed, sample, tree node)."""
    text = b",".join([b"%d" % part for part in parts])
    return int.from_bytes(hashlib.blake2b(text, digest_size=8).digest()) >> 1
