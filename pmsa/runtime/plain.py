"""The reference way to run a kernel: Numba compiles it, calls it, and keeps it in its disk cache.

Each variant of a kernel has a folder of its own there. Numba numbers the files of a folder as they
come, so two processes that compiled different variants at once could swap them.
"""

import contextlib
import hashlib
import shutil
from pathlib import Path
from typing import Any

import numba

from pmsa.runtime import cache
from pmsa.runtime.dispatchers import compiler_enabled, new_dispatcher, numba_setting, numba_type
from pmsa.runtime.kinds import Entry, Kind, Source

# The name of the file that holds a checksum of Numba's files in the same folder. Numba itself does
# not check them, and would run damaged code.
CHECKSUM_FILE = "checksum"
NUMBAS_LOCATORS = "UserProvidedCacheLocator,InTreeCacheLocator,UserWideCacheLocator"


class Locator:
    """Tells Numba where to cache a function: see NUMBA_CACHE_LOCATOR_CLASSES in its manual."""

    wanted: tuple[Any, Path] | None = None  # the function that is being set up, and its folder

    def __init__(self, folder: Path, source_file: str) -> None:
        self._folder, self._py_file = folder, source_file

    @classmethod
    def from_function(cls, function: Any, source_file: str) -> "Locator | None":
        return cls(cls.wanted[1], source_file) if cls.wanted and cls.wanted[0] is function else None

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(cache.PRIVATE_FOLDER, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return cache.runtime_digest()

    def get_disambiguator(self) -> str:
        return "0"


def _folder_of(source: Source, kind: Kind) -> Path | None:
    return cache.place_of(source, kind, f"-numba{numba.__version__}")


def _entry(source: Source, kind: Kind, folder: Path | None) -> Entry:
    Locator.wanted = (source.function, folder) if folder else None
    # Numba's own locators follow, for any function that another thread defines meanwhile.
    locators = f"{__name__}.Locator,{NUMBAS_LOCATORS}"
    with compiler_enabled():
        with numba_setting("CACHE_LOCATOR_CLASSES", locators):
            dispatcher = new_dispatcher(source, cache=folder is not None)
        compiled = dispatcher.compile(tuple(numba_type(kind)))

    # The unused default argument keeps the dispatcher, which owns the code, alive.
    def entry(arguments: tuple, _owner: Any = dispatcher) -> Any:
        return compiled(*arguments)

    return entry


def _numbas_files(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.nb[ic]"))


def _digest(folder: Path) -> bytes:
    contents = (cache.read_trusted(file) or b"" for file in _numbas_files(folder))
    return hashlib.sha256(b"".join(contents)).digest()


def load(source: Source, kind: Kind) -> Entry | None:
    """The kernel, if it is cached."""
    with contextlib.suppress(OSError):
        folder = _folder_of(source, kind)
        is_safe = folder is not None and cache.is_trusted(folder.stat())
        if folder and is_safe and cache.load(folder / CHECKSUM_FILE) == _digest(folder):
            return _entry(source, kind, folder)
    return None


def build(source: Source, kind: Kind) -> Entry:
    """Compile the kernel, and cache it if possible."""
    if folder := _folder_of(source, kind):
        shutil.rmtree(folder, ignore_errors=True)  # whatever is there has failed its checksum
        with contextlib.suppress(OSError):
            folder.mkdir(cache.PRIVATE_FOLDER)
            entry = _entry(source, kind, folder)
            with contextlib.suppress(OSError):
                for file in _numbas_files(folder):
                    file.chmod(cache.PRIVATE_FILE)
                cache.save(folder / CHECKSUM_FILE, _digest(folder))
            return entry
    return _entry(source, kind, None)
