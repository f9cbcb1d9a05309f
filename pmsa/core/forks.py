"""Surviving the caller's forks, and forking workers of our own.

Workers are for work that is mostly Python, and so gains nothing from threads. Only the command
forks, since a library must not copy its caller's process.
"""

import concurrent.futures.thread  # noqa: F401 (see `fork_barrier`)
import contextlib
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

from pmsa.core.errors import PmsaError

# Forking without exec is unsafe on macOS, and Windows cannot.
CAN_FORK = sys.platform == "linux" and hasattr(os, "fork")

# A fork copies only its own thread, so a lock that another thread holds stays locked in the child
# for ever. Work that takes such locks, like importing and compiling, holds this barrier, and a fork
# waits for it. The standard library's own hooks are imported first, so that they run after ours.
fork_barrier = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=fork_barrier.acquire,
        after_in_parent=fork_barrier.release,
        after_in_child=fork_barrier.release,
    )

_function: Callable[[Any], Any]  # in a worker, which inherits it with all that it refers to


def _start_worker(function: Callable[[Any], Any]) -> None:
    import multiprocessing

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
        os._exit(1)

    global _function
    _function = function
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=end_with_parent, daemon=True).start()


def _work(item: Any) -> Any:
    return _function(item)


@contextlib.contextmanager
def fork_pool(
    function: Callable[[Any], Any], count: int
) -> Iterator[tuple[Callable[[Any], Callable[[], Any]], int]]:
    import multiprocessing
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(count, context, _start_worker, (function,))
    try:
        yield lambda item: pool.submit(_work, item).result, count
        pool.shutdown()
    except BrokenProcessPool:
        raise PmsaError("a worker was killed, perhaps for memory; try fewer --threads") from None
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
