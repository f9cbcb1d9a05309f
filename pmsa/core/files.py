"""Replacing a file in one step."""

import contextlib
import os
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
        with draft.open("xb") as stream:
            yield stream
        if path.exists():
            draft.chmod(path.stat().st_mode)
        draft.replace(path)
    finally:
        _unfinished.discard(draft)
        with contextlib.suppress(OSError):
            draft.unlink()


def discard_unfinished() -> None:
    """Remove the drafts of all threads, for a process that is about to stop without them."""
    for draft in list(_unfinished):
        draft.unlink(missing_ok=True)
