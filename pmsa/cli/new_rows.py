"""`add --keep-length` as a stream: rows are read, placed and written a chunk at a time."""

from collections.abc import Iterator

from pmsa.core.errors import PmsaError, log, quoted
from pmsa.core.letters import is_foreign
from pmsa.core.sequences import Sequences
from pmsa.io.chunks import read_chunks


class NewRows:
    """The sequences to add, read in chunks.

    A bad record is reported and left out. `fail_if_any_was_bad` raises the error afterwards, once
    all the good ones have been written.
    """

    def __init__(self, path: str, letters: float, sequence_type: str | None) -> None:
        """If `sequence_type` is given, a row that is clearly of another type counts as bad."""
        self._path, self._letters, self._type, self._faults = path, letters, sequence_type, 0

    def _leave_out(self, fault: str) -> None:
        self._faults += 1
        log.warning("%s", fault)

    def __iter__(self) -> Iterator[Sequences]:
        has_residues = False
        for chunk in read_chunks(self._path, self._letters, self._leave_out):
            fitting = []
            for name, row in chunk:
                fitting.append(not self._type or not is_foreign(row, self._type))
                if not fitting[-1]:
                    self._leave_out(
                        f"{chunk.source}: left out {quoted(name)}, which does not look like "
                        f"{self._type}; --type takes it anyway"
                    )
            chunk = chunk if all(fitting) else chunk[fitting]
            has_residues = has_residues or any(chunk.rows)
            yield chunk
        if not has_residues:
            raise PmsaError(f"{self._path}: it holds no sequence that could be added")

    def fail_if_any_was_bad(self) -> None:
        if self._faults:
            raise PmsaError(
                f"{self._path}: bad records left out: {self._faults}; all the others were written"
            )
