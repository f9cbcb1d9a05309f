"""Where compiled kernels are kept, and whether what is found there may be run.

The folder is named after pmsa's version and this subpackage's source, and a file after its kernel's
fingerprint. So a change to a kernel compiles just that one again, and those that call it.
Each file has a checksum. Any failure counts as a miss.
"""

import contextlib
import functools
import hashlib
import os
import stat
import sys
from pathlib import Path

import llvmlite
import numpy as np
import platformdirs

from pmsa.core.errors import log
from pmsa.core.files import replacing
from pmsa.core.version import __version__
from pmsa.runtime.fingerprints import fingerprint
from pmsa.runtime.kinds import Kind, Source
from pmsa.runtime.processor import processor

CHECKSUM_BYTES = 32
PRIVATE_FOLDER, PRIVATE_FILE = 0o700, 0o600


@functools.cache
def runtime_digest() -> str:
    versions = __version__, llvmlite.__version__, sys.version, np.__version__
    digest = hashlib.sha256(repr(versions).encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def is_trusted(status: os.stat_result) -> bool:
    """Whether only this user and the administrator can have written a file or a folder."""
    if not hasattr(os, "geteuid"):  # Windows has no such bits, and keeps a user's folders private
        return True
    return status.st_uid in (0, os.geteuid()) and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _opened(root: Path, is_own: bool) -> Path | None:
    """This version's cache folder under `root`, created if needed; None if unsafe or unusable."""
    folder = root / runtime_digest()
    try:
        root.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
        if is_own and not is_trusted(root.stat()):
            with contextlib.suppress(OSError):  # this fails if it belongs to someone else
                root.chmod(PRIVATE_FOLDER)
        # Under a sticky folder such as /tmp, others can add entries but cannot replace ours.
        status = root.stat()
        if is_trusted(status) or (status.st_mode & stat.S_ISVTX and status.st_uid == 0):
            folder.mkdir(PRIVATE_FOLDER, exist_ok=True)
            if is_trusted(folder.stat()):
                return folder if os.access(folder, os.R_OK | os.X_OK) else None
            root = folder
    except OSError:
        return None
    log.warning("%s is not used as a kernel cache, since other users can write to it", root)
    return None


@functools.cache
def cache_folder() -> Path | None:
    """Under PMSA_CACHE_DIR, else under the user's cache folder, else nowhere."""
    given = os.environ.get("PMSA_CACHE_DIR")
    if given and (folder := _opened(Path(given).absolute(), is_own=False)):
        return folder
    root = platformdirs.user_cache_path("pmsa", appauthor=False)
    return _opened(root, is_own=True) if root.is_absolute() else None


def place_of(source: Source, kind: Kind, suffix: str) -> Path | None:
    """The cache path of one compiled variant, named by a hash of all that its code depends on."""
    function = source.function
    folder = cache_folder()
    details = (
        fingerprint(function),
        fingerprint(kind),
        processor(),
        os.environ.get("NUMBA_BOUNDSCHECK"),
    )
    digest = hashlib.sha256(repr(details).encode()).hexdigest()[:16]
    return folder and folder / f"{function.__name__.strip('<>')}-{digest}{suffix}"


def read_trusted(file: Path) -> bytes | None:
    with contextlib.suppress(OSError), file.open("rb") as stream:
        if is_trusted(os.fstat(stream.fileno())):
            return stream.read()
    return None


def _checksum(file: Path, content: bytes) -> bytes:
    return hashlib.sha256(file.name.encode() + content).digest()


def load(file: Path | None) -> bytes | None:
    """What `save` wrote, unless it is missing, damaged, or open to other users."""
    if file and (stored := read_trusted(file)):
        content = stored[CHECKSUM_BYTES:]
        return content if stored[:CHECKSUM_BYTES] == _checksum(file, content) else None
    return None


def save(file: Path | None, content: bytes) -> None:
    if file:
        with contextlib.suppress(OSError), replacing(file, PRIVATE_FILE) as stream:
            stream.write(_checksum(file, content) + content)
