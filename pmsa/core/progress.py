"""The hook through which the command line shows progress. The library itself prints nothing."""

import contextvars
import threading
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

Item = TypeVar("Item")

display: contextvars.ContextVar[Callable[[Iterable[Any], int, str], Iterable[Any]] | None] = (
    contextvars.ContextVar("display", default=None)
)


def tracked(items: Iterable[Item], total: int, label: str) -> Iterable[Item]:
    """`items`, with a progress bar if the command line has set one and this is the main thread."""
    show = display.get()
    if show is None or threading.current_thread() is not threading.main_thread():
        return items
    return show(items, total, label)
