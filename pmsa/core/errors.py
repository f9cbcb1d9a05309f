"""The one error type, the argument checks that raise it, and the log of notices and warnings."""

import contextlib
import contextvars
import logging
import math
import numbers
from collections.abc import Collection, Iterable, Iterator
from typing import Any, cast

_copied_warnings: contextvars.ContextVar[list[str] | None] = contextvars.ContextVar(
    "warned", default=None
)


class _Log(logging.LoggerAdapter[logging.Logger]):
    """A logger that records warnings for the result, even if the user has turned logging off."""

    def warning(self, msg: object, *args: object, **options: Any) -> None:
        text = str(msg) % args if args else str(msg)
        kept = _held_notices.get()
        if kept is not None:
            kept.append((logging.WARNING, text))
            return
        warned = _copied_warnings.get()
        if warned is not None:
            warned.append(text)
        super().warning(msg, *args, stacklevel=2, **options)


log = _Log(logging.getLogger("pmsa"))

_held_notices: contextvars.ContextVar[list[tuple[int, str]] | None] = contextvars.ContextVar(
    "kept", default=None
)


def _hold_or_log(record: logging.LogRecord) -> bool:
    """A logging filter: inside `notices_kept`, a record is collected instead of being logged."""
    kept = _held_notices.get()
    if kept is not None:
        kept.append((record.levelno, record.getMessage()))
    return kept is None


log.logger.addFilter(_hold_or_log)


@contextlib.contextmanager
def notices_kept() -> Iterator[list[tuple[int, str]]]:
    """Collect the notices of the work inside as (level, message), and do not log them."""
    notices: list[tuple[int, str]] = []
    token = _held_notices.set(notices)
    try:
        yield notices
    finally:
        _held_notices.reset(token)


def repeat_notices(notices: Iterable[tuple[int, str]]) -> None:
    """Log what `notices_kept` collected."""
    for level, notice in notices:
        if level == logging.WARNING:
            log.warning("%s", notice)
        else:
            log.log(level, "%s", notice)


@contextlib.contextmanager
def warnings_copied() -> Iterator[list[str]]:
    """Collect the warnings of the work inside. They are logged as well."""
    warnings: list[str] = []
    token = _copied_warnings.set(warnings)
    try:
        yield warnings
    finally:
        _copied_warnings.reset(token)


class PmsaError(ValueError):
    """Bad input or a request that cannot be met. The message is meant for the user."""


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise PmsaError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def check_number(
    name: str, value: object, least: float = -math.inf, most: float = math.inf
) -> None:
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not -1e308 < cast(float, value) < 1e308
    ):
        raise PmsaError(f"{name} must be a finite number, not {value!r}")
    if float(value) < least:
        raise PmsaError(f"{name} must be {least:g} or more, not {value}")
    if float(value) > most:
        raise PmsaError(f"{name} must be {most:g} or less, not {value}")


def check_integer(
    name: str, value: object, least: float = -math.inf, most: float = math.inf
) -> None:
    if not isinstance(value, numbers.Integral):
        raise PmsaError(f"{name} must be a whole number, not {value!r}")
    check_number(name, value, least, most)


def quoted(name: str) -> str:
    """A user's text, made safe and short enough for a one-line message."""
    return repr(name if len(name) <= 60 else name[:57] + "...")


def listed(names: Iterable[str], most: int = 10) -> str:
    """The first `most` names, quoted for a message, and a count of the others."""
    names = list(names)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + rest
