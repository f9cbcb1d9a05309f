"""A disk cache for compiled kernels that cannot go stale or make a run fail.

Numba's own cache misses edits to a callee in another file, raises where nothing is writable and
shares one index between racing processes. This one keeps a checksummed file per signature, in a
folder named after all kernel sources, and treats any failure as a miss.
"""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import sys
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys

from pmsa.core.files import replacing

CHECKSUM_BYTES = 32


@functools.cache
def cache_folder() -> Path | None:
    """Where kernels are kept: under PMSA_CACHE_DIR, else the user's cache folder, else nowhere."""
    digest = hashlib.sha256(repr((numba.__version__, sys.version)).encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    if root := os.environ.get("PMSA_CACHE_DIR"):
        return Path(root, digest.hexdigest()[:16])
    shared = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    return shared / "pmsa" / digest.hexdigest()[:16] if shared.is_absolute() else None


@functools.cache
def _announce_compiling() -> None:
    logging.getLogger("pmsa.kernels").info("compiling kernels on first use; they are then cached")


class KernelCache(caching.NullCache):
    """The cache of one function, behind the interface that Numba's dispatcher calls."""

    def __init__(self, name: str) -> None:
        self._name = name

    def _file(self, signature: Any, codegen: Any) -> Path | None:
        folder = cache_folder()
        key = repr((signature, codegen.magic_tuple(), numba.config.BOUNDSCHECK))
        return folder and folder / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(Exception):
            if file := self._file(sig, target_context.codegen()):
                content = file.read_bytes()
                checksum, payload = content[:CHECKSUM_BYTES], content[CHECKSUM_BYTES:]
                if hashlib.sha256(payload).digest() == checksum:
                    # Finished code needs only the allocator, not Numba's slow-loading compiler.
                    rtsys.initialize(target_context)
                    return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        _announce_compiling()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        with contextlib.suppress(Exception):
            # Code that holds the address of a Python object is valid in this process only.
            is_portable = not cres.library.has_dynamic_globals and not cres.lifted
            if is_portable and (file := self._file(sig, cres.codegen)):
                payload = serialize.dumps(cres._reduce())
                file.parent.mkdir(parents=True, exist_ok=True)
                with replacing(file) as stream:
                    stream.write(hashlib.sha256(payload).digest() + payload)
