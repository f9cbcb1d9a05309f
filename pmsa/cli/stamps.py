"""What --resume goes by: a digest of all that made each family's outputs, and of those."""

import contextlib
import hashlib
import json
from pathlib import Path
from typing import Any

from pmsa.core.version import __version__
from pmsa.io.output import make_folder, write_text
from pmsa.pairwise.scoring.matrices import Matrix


def _plain(value: Any) -> Any:
    """For JSON, whose text is the same in every run."""
    return repr(sorted(value.scores.items())) if isinstance(value, Matrix) else vars(value)


def _file_digest(path: str | Path) -> str:
    """Empty for what is not a plain file, since a pipe cannot be read twice."""
    if path != "-" and Path(path).is_file():
        with contextlib.suppress(OSError), open(path, "rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    return ""


class Stamps:
    """They are a cache: a family with no stamp is just done again."""

    def __init__(self, folder: str, settings: Any, resumes: bool) -> None:
        self._folder = make_folder(Path(folder, ".resume"))
        self._resumes = resumes
        self._settings = json.dumps([__version__, settings], default=_plain)
        self._inputs: dict[str, str] = {}

    def _stamp(self, source: str, outputs: list[Path]) -> str:
        parts = [self._settings, self._inputs[source], *map(_file_digest, outputs)]
        return hashlib.sha256("\n".join(parts).encode()).hexdigest()

    def is_done(self, source: str, outputs: list[Path]) -> bool:
        """Ask this of every input before it is read."""
        self._inputs[source] = _file_digest(source)
        if self._resumes and self._inputs[source]:
            with contextlib.suppress(OSError):
                stored = (self._folder / outputs[0].name).read_bytes()
                return stored == self._stamp(source, outputs).encode()
        return False

    def record(self, source: str, outputs: list[Path]) -> None:
        write_text([self._stamp(source, outputs)], self._folder / outputs[0].name)
