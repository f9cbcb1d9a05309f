"""Replacing a file atomically, and telling whether two paths lead to the same file."""

import contextlib
import errno
import os
import stat
import sys
import time
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

FilePath = str | os.PathLike[str]

RETRY_SECONDS = (0.02, 0.1, 0.5)

# The temporary files that are being written, with their streams once they are open.
_unfinished: dict[Path, BinaryIO | None] = {}


def _rename(draft: Path, path: Path) -> None:
    """Move `draft` onto `path`, with a few retries on Windows.

    Windows cannot replace an open file, and virus scanners hold new files open briefly.
    """
    if sys.platform != "win32":
        return os.replace(draft, path)
    for pause in RETRY_SECONDS:
        with contextlib.suppress(PermissionError):
            return os.replace(draft, path)
        time.sleep(pause)
    raise PermissionError(errno.EACCES, "another program has it open, or it is read-only")


@contextlib.contextmanager
def replacing(path: Path, mode: int | None = None) -> Iterator[BinaryIO]:
    """Write to a hidden temporary file beside `path`, which replaces it only on success.

    Unless a `mode` is given, the new file has the permissions of the one that it replaces.
    """
    draft = path.with_name(f".{path.name[:100]}.{os.urandom(4).hex()}.part")
    _unfinished[draft] = None
    try:
        if mode is None and path.exists():
            mode = stat.S_IMODE(path.stat().st_mode)
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
        with open(os.open(draft, flags, 0o666 if mode is None else mode), "wb") as stream:
            _unfinished[draft] = stream
            yield stream
            stream.flush()
            os.fsync(stream.fileno())  # --resume trusts any output that exists, even after a crash
        if mode is not None:
            draft.chmod(mode)
        _rename(draft, path)
    finally:
        del _unfinished[draft]
        with contextlib.suppress(OSError):
            draft.unlink()


def discard_unfinished() -> None:
    """Delete every thread's temporary files, before the process exits without waiting for them."""
    for draft, stream in list(_unfinished.items()):
        with contextlib.suppress(OSError, ValueError):
            if stream and sys.platform == "win32":  # Windows cannot delete an open file
                os.close(stream.fileno())
        with contextlib.suppress(OSError):
            draft.unlink()


def file_identity(path: FilePath) -> Hashable:
    """A key that is the same for two paths to one file, whether or not it exists yet."""
    with contextlib.suppress(OSError):
        status = os.stat(path)
        if status.st_ino:  # some network drives number every file 0
            return status.st_dev, status.st_ino
    real = os.path.realpath(path)
    # The usual file systems of macOS and Windows ignore case.
    return real.casefold() if sys.platform in ("darwin", "win32") else real


def stream_identity(stream: Any) -> Hashable:
    """The `file_identity` of the plain file that the shell has tied to a stream, if any."""
    with contextlib.suppress(AttributeError, OSError, ValueError):
        status = os.fstat(stream.fileno())
        if stat.S_ISREG(status.st_mode) and status.st_ino:
            return status.st_dev, status.st_ino
    return None
