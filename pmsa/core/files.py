"""Replacing a file in one step."""

import contextlib
import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

FilePath = str | os.PathLike[str]

_unfinished: set[Path] = set()


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write to a hidden neighbour of `path`, which takes its place only if all goes well."""
    draft = path.with_name(f".{path.name[:100]}.{os.urandom(4).hex()}.part")
    _unfinished.add(draft)
    try:
        # From the start, the draft is no more readable than the file that it replaces.
        mode = stat.S_IMODE(path.stat().st_mode) if path.exists() else None
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
        with open(os.open(draft, flags, 0o666 if mode is None else mode), "wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())  # --resume trusts any output that exists, even after a crash
        if mode is not None:
            draft.chmod(mode)
        draft.replace(path)
    finally:
        _unfinished.discard(draft)
        with contextlib.suppress(OSError):
            draft.unlink()


def discard_unfinished() -> None:
    """Remove the drafts of all threads, for a process that is about to stop without them."""
    for draft in list(_unfinished):
        draft.unlink(missing_ok=True)
