"""Running work on a Dask cluster, with a plain message for each way in which that can fail."""

import contextlib
import functools
import pickle
import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from pmsa.core.errors import PmsaError, log
from pmsa.core.version import __version__

# Seconds to wait for the first worker. A job queue may be slow to start one.
WORKER_WAIT = 600
# Seconds to wait for the scheduler, at the start and after a broken connection.
CONNECTING = 10
# An expression that gives the versions that must be the same on the client and on every worker.
VERSIONS = (
    "{'Python': '%d.%d' % __import__('sys').version_info[:2], "
    "'pmsa': __import__('pmsa').__version__ "
    "if __import__('importlib.util').util.find_spec('pmsa') else 'none'}"
)


def _versions() -> dict[str, str]:
    return {"Python": "{}.{}".format(*sys.version_info), "pmsa": __version__}


def _require_same(theirs: dict[str, str], who: str, ours: dict[str, str]) -> None:
    for name, version in theirs.items():
        if version != ours[name]:
            raise PmsaError(f"{who} has {name} {version}, and the client has {ours[name]}")


def _call(versions: dict[str, str], function: bytes, item: bytes) -> Any:
    _require_same(_versions(), "a worker", versions)  # it may have joined after the first check
    return _unpickled(function)(pickle.loads(item))


_unpickled = functools.lru_cache(maxsize=1)(pickle.loads)  # so that a function keeps its caches


def _check_workers(client: Any, address: str) -> None:
    if not client.nthreads():
        log.warning(
            "the scheduler at %s has no workers; waiting up to %d s for one", address, WORKER_WAIT
        )
        try:
            client.wait_for_workers(1, timeout=WORKER_WAIT)
        except TimeoutError:
            raise PmsaError(f"no worker joined the scheduler at {address}") from None
    # The builtin `eval` is sent because a function of pmsa's could not even be unpickled where pmsa
    # is missing.
    for worker, versions in client.run(eval, VERSIONS, {}).items():
        _require_same(versions, f"the worker at {worker}", _versions())
    scheduler = client.run_on_scheduler(eval, VERSIONS, {})
    _require_same(scheduler, f"the scheduler at {address}", _versions())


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
        with warnings.catch_warnings():  # versions are checked below, with a plainer message
            warnings.filterwarnings("ignore", "Mismatched versions")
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
        pickled = pickle.dumps(item)
        try:
            future = client.submit(_call, _versions(), shared, pickled, pure=False)
        except Exception:  # Dask raises several kinds once its connection is gone
            if client.status == "running":
                raise
            future = None
        return functools.partial(result, future)

    with client:
        _check_workers(client, address)
        # As a task, the function and its data are sent once and survive the loss of a worker.
        # Unlike Dask's own, this pickler sends functions only by name, and never as bytecode.
        shared = client.submit(bytes, pickle.dumps(function), pure=False)
        yield submit, max(sum(client.nthreads().values()), 1)
