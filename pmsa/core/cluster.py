"""Running work on a Dask cluster, with a plain message for each way in which that can fail."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from pmsa import __version__
from pmsa.core.errors import PmsaError, log

# Seconds to wait for the first worker. A job queue may be slow to start one.
WORKER_WAIT = 600
# Seconds to wait for the scheduler, at the start and after a broken connection.
CONNECTING = 10
# An expression that a worker evaluates to report its version of pmsa, or "none".
VERSION_THERE = (
    "__import__('pmsa').__version__ "
    "if __import__('importlib.util').util.find_spec('pmsa') else 'none'"
)


def _call(version: str, function: Callable[[Any], Any], item: Any) -> Any:
    if version != __version__:  # a worker that joined after the first check
        raise PmsaError(f"a worker has pmsa {__version__}, and the client {version}")
    return function(item)


def _check_workers(client: Any, address: str) -> None:
    if not client.nthreads():
        log.warning(
            "the scheduler at %s has no workers; waiting up to %d s for one", address, WORKER_WAIT
        )
        try:
            client.wait_for_workers(1, timeout=WORKER_WAIT)
        except TimeoutError:
            raise PmsaError(f"no worker joined the scheduler at {address}") from None
    # The builtin `eval` is sent because a function of pmsa's could not even be unpickled on a
    # worker that lacks pmsa.
    for worker, version in client.run(eval, VERSION_THERE, {}).items():
        if version != __version__:
            raise PmsaError(f"the worker at {worker} has pmsa {version}, and this is {__version__}")


@contextlib.contextmanager
def cluster(
    function: Callable[[Any], Any], address: str, on_loss: Callable[[PmsaError], Any] | None
) -> Iterator[tuple[Callable[[Any], Callable[[], Any]], int]]:
    """Connect to a Dask scheduler, and yield `submit` and the cluster's number of threads.

    `submit(item)` starts `function(item)` and returns a function that waits for the result. If the
    scheduler is lost or the task kills its workers, the result is `on_loss(error)`. Without
    `on_loss`, the error is raised.
    """
    try:
        from distributed import Client, KilledWorker, Security
    except ImportError:
        raise PmsaError('--scheduler needs Dask: install pmsa with the extra "cluster"') from None
    if address.startswith("tls:") and not Security().get_tls_config_for_role("client")["cert"]:
        raise PmsaError(f"{address} needs a client certificate, and Dask's settings name none")
    try:
        client = Client(address, timeout=CONNECTING, set_as_default=False)
    except (OSError, ValueError) as error:
        raise PmsaError(f"cannot reach the scheduler at {address}: {error}") from None

    def is_alive() -> bool:
        return client.status in ("running", "connecting")

    def result(future: Any) -> Any:
        loss = PmsaError(f"lost the scheduler at {address}")
        try:
            # A future that was made as the connection closed would never end.
            while future is not None and is_alive():
                with contextlib.suppress(TimeoutError):
                    return future.result(timeout=1)
                if future.done():
                    return future.result(timeout=CONNECTING)
        except KilledWorker:
            loss = PmsaError("its task killed every worker that tried it; they may lack memory")
        except (CancelledError, OSError):
            if client.status == "running" and future.status == "error":
                raise
        if on_loss is None:
            raise loss
        return on_loss(loss)

    def submit(item: Any) -> Callable[[], Any]:
        try:
            future = client.submit(_call, __version__, shared, item, pure=False)
        except Exception:  # Dask raises several kinds once its connection is gone
            if client.status == "running":
                raise
            future = None
        return functools.partial(result, future)

    with client:
        _check_workers(client, address)
        # As a task, the function and its data are sent once and survive the loss of a worker.
        shared = client.submit(lambda: function, pure=False)
        yield submit, max(sum(client.nthreads().values()), 1)
