"""Writing files completely or not at all, and checking before the work that they can be written."""

import contextlib
import errno
import io
import os
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from xopen import xopen

from pmsa.core.errors import PmsaError
from pmsa.core.files import FilePath, file_identity, replacing, stream_identity

COMPRESSIONS = ("gz", "bz2", "xz", "zst")


def is_stream(path: Path) -> bool:
    """Whether `path` is a device or pipe, such as /dev/stdout, which must never be replaced."""
    is_descriptor = re.fullmatch(r"/dev/(std(out|err)|fd/\d+)|/proc/\w+/fd/\d+", str(path))
    is_device = os.path.exists(path) and not (path.is_file() or path.is_dir())
    return bool(is_descriptor) or is_device


def _resolved(path: Path) -> Path:
    """Unlike `Path.resolve`, this raises OSError for a loop of links in every version of Python."""
    with contextlib.suppress(FileNotFoundError):
        path.stat()
    return Path(os.path.realpath(path))


def check_outputs(outputs: Iterable[FilePath | None], inputs: Iterable[Any] = ()) -> None:
    """Raise an error if an output is not writable, or is the same file as an input or output."""
    paths = (path for path in inputs if isinstance(path, str | os.PathLike))
    identities = (
        stream_identity(sys.stdin) if path == "-" else file_identity(path) for path in paths
    )
    taken = dict.fromkeys(filter(None, identities), "an input")
    for output in outputs:
        if output == "-" and stream_identity(sys.stdout) in taken:
            raise PmsaError("standard output: cannot write it: it is also an input")
        if output is None or output == "-":
            continue
        try:
            if is_stream(Path(output)) and not (
                Path(output).is_file() and file_identity(output) in taken
            ):
                continue
            path = _resolved(Path(output))
            if path.is_dir():
                cause = "it is a folder"
            elif not path.parent.is_dir():
                cause = "its folder does not exist"
            elif not os.access(path.parent, os.W_OK) or (
                path.exists() and not os.access(path, os.W_OK)
            ):
                cause = "permission denied"
            elif file_identity(path) in taken:
                cause = f"it is also {taken[file_identity(path)]}"
            else:
                taken[file_identity(path)] = "another output"
                continue
        except OSError as error:
            cause = str(error.strerror)
        raise PmsaError(f"{output}: cannot write it: {cause}")


def make_folder(folder: FilePath) -> Path:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise PmsaError(f"{folder}: cannot make this folder: {error.strerror}") from None
    return Path(folder)


@contextlib.contextmanager
def _standard_output() -> Iterator[BinaryIO]:
    """Standard output as bytes, so that a console's encoding and line ends cannot alter results."""
    if sys.stdout is None:
        raise OSError(errno.EBADF, "there is none")
    if not hasattr(sys.stdout, "buffer"):  # notebooks and IDLE take only text
        held = io.BytesIO()
        yield held
        sys.stdout.write(held.getvalue().decode(errors="replace"))
        return
    try:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    except OSError as error:
        if sys.platform == "win32" and error.errno == errno.EINVAL:  # a closed pipe, on Windows
            raise BrokenPipeError from None
        raise


@contextlib.contextmanager
def open_output(output: FilePath | None, is_indexed: bool = False) -> Iterator[BinaryIO]:
    """A stream to a file that appears only when it is complete, or to standard output.

    If the file `is_indexed` by other programs, its gzip is in blocks, as bgzip writes it.
    """
    to_standard_output = output is None or output == "-"
    try:
        if output is None or to_standard_output:
            with _standard_output() as stream:
                yield stream
            return
        path = Path(output)
        with contextlib.ExitStack() as stack:
            stream = stack.enter_context(
                path.open("ab") if is_stream(path) else replacing(_resolved(path))
            )
            suffix = path.suffix.lower()[1:]
            if is_indexed and suffix == "gz":
                from Bio.bgzf import BgzfWriter

                own = os.fdopen(os.dup(stream.fileno()), "wb")  # since the writer closes it
                stream = stack.enter_context(BgzfWriter(fileobj=own))
            elif suffix in COMPRESSIONS:
                packing: Any = xopen(stream, "wb", compresslevel=6, threads=0, format=suffix)
                stream = stack.enter_context(packing)
            yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        name = "standard output" if to_standard_output else output
        raise PmsaError(f"{name}: cannot write it: {error.strerror}") from None


def write_text(chunks: Iterable[str], output: FilePath | None, is_indexed: bool = False) -> None:
    with open_output(output, is_indexed) as stream:
        for chunk in chunks:
            stream.write(chunk.encode(errors="backslashreplace"))
