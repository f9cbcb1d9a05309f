"""The one layer that turns a file or standard input into text, however it was saved."""

import codecs
import contextlib
import io
import os
import re
import string
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, BinaryIO

from charset_normalizer import CharsetMatch, from_bytes
from xopen import xopen

from pmsa.core.errors import PmsaError, log
from pmsa.core.files import FilePath
from pmsa.core.machine import require_memory

LARGEST_INPUT = 4 << 30  # bytes, after decompression
_CHUNK = 4 << 20
_COPIES_HELD = 4  # a file is in memory as bytes, text, lines and rows

# The encodings that files are saved in, the likeliest first.
_ENCODINGS = ["ascii", "utf_8", "cp1252", "utf_16_le", "utf_16_be", "utf_16", "utf_32", "latin_1"]
_NOT_TEXT = {
    b"{\\rtf": "this is RTF (rich text); save it as plain text",
    b"%PDF": "this is a PDF; save the sequences as plain text",
    b"PK\x03\x04": (
        "this is a zip archive or an Office document; unpack it or save it as plain text"
    ),
    b"\xd0\xcf\x11\xe0": "this is an Office document; save it as plain text",
}


@dataclass(frozen=True)
class Text:
    """Decoded content with newlines as line ends, and what to call it in messages."""

    content: str
    source: str
    first_line: int = 1

    def numbered_lines(self) -> "enumerate[str]":
        return enumerate(self.content.split("\n"), self.first_line)

    def error(self, line: int, cause: str) -> PmsaError:
        return PmsaError(f"{self.source}, line {line}: {cause}")


def read_all(stream: IO[bytes], source: str) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk)
        size += len(chunk)
        if size > LARGEST_INPUT:
            raise PmsaError(
                f"{source}: more than {LARGEST_INPUT >> 30} GB of text, which is the limit"
            )
        require_memory(_COPIES_HELD * size, f"{source}: reading its first {size >> 20} MB")
    return b"".join(chunks)


def _without_separators(content: str) -> str:
    """Remove the NUL with which MMseqs2, ColabFold and HH-suite end each alignment.

    A run of NULs inside a file is more likely damage, so only those at its very end may repeat.
    """
    if "\0" not in content:
        return content
    content = content.rstrip("\0\r\n") + "\n"
    return re.sub(r"(?<![^\r\n])\0(?=[>#\r\n])|(?<!\0)\0(?=[\r\n])", "", content)


def _unlikeliness(reading: CharsetMatch) -> tuple[bool, int]:
    """Sequences are no language, so the library's own ranking of readings does not serve."""
    return not str(reading)[:1].isascii(), _ENCODINGS.index(reading.encoding)


def decode(data: bytes, source: str) -> Text:
    stream = io.BytesIO(data)
    with _unpacked(stream, source) as unpacking:
        data = data if unpacking is stream else read_all(unpacking, source)
    for magic, cause in _NOT_TEXT.items():
        if data.startswith(magic):
            raise PmsaError(f"{source}: {cause}")
    data = data.removeprefix(codecs.BOM_UTF8)
    matches = from_bytes(data, cp_isolation=_ENCODINGS, threshold=10, preemptive_behaviour=False)
    readable = (one for one in matches if "\0" not in _without_separators(str(one)))
    match = min(readable, key=_unlikeliness, default=None)
    if match is None:
        raise PmsaError(f"{source}: this is a binary file, not text")
    if match.encoding in ("cp1252", "latin_1"):
        log.warning(
            "%s: not UTF-8, so read as Windows-1252 (Latin-1); check accented names", source
        )
    return text_of(str(match), source)


def text_of(content: str, source: str) -> Text:
    # Joining files leaves byte-order marks in the middle, and DOS ends a file with Ctrl-Z.
    content = _without_separators(content.replace("\ufeff", "").removesuffix("\x1a"))
    if "\r" in content:
        content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Text(content, source)


@contextlib.contextmanager
def _unpacked(stream: BinaryIO, source: str) -> Iterator[IO[bytes]]:
    """The stream, decompressed if it starts as gzip, bzip2, xz or zstd do."""
    unpacking = xopen(stream, "rb", threads=0)
    try:
        yield unpacking
    except (PmsaError, MemoryError):
        raise
    except Exception as error:  # each decompressor has errors of its own
        if unpacking is stream:
            raise
        raise PmsaError(f"{source}: damaged or cut-off compressed file ({error})") from None


@contextlib.contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[tuple[IO[bytes], str]]:
    """The unpacked bytes of a file, or of standard input for `-`, and what to call it."""
    source = "standard input" if path == "-" else os.fspath(path)
    try:
        with contextlib.ExitStack() as stack:
            stream: Any
            if path == "-":
                stream = sys.stdin.buffer if sys.stdin else io.BytesIO()
            else:
                stream = stack.enter_context(open(source, "rb"))
                stream.raw.name = ""  # a browser may have unpacked it, and left the suffix
            yield stack.enter_context(_unpacked(stream, source)), source
    except OSError as error:
        raise PmsaError(f"{source}: cannot read it: {error.strerror}") from None


def read_text(path: str | os.PathLike[str]) -> Text:
    with opened(path) as (stream, source):
        data = read_all(stream, source)
    return decode(data, source)


def plain_name(path: FilePath) -> Path:
    """The path without its compression suffix."""
    path = Path(path)
    return path.with_suffix("") if path.suffix.lower() in (".gz", ".bz2", ".xz", ".zst") else path


_ALLOWED = (string.ascii_letters + "*?-").encode()
_LAYOUT = re.compile(r"[\s\d\u200b]+")  # position numbers and spaces, as on a GenBank page
_OTHER_GAPS = str.maketrans(".~\u2013\u2212", "----")  # word processors turn - into dashes


def is_clean(row: str) -> bool:
    return row.isascii() and not row.encode().translate(None, _ALLOWED)


def tidy_letters(letters: str) -> str:
    """A row without spaces and position numbers, and with `-` for every kind of gap.

    Any other character that is not a letter, * or ? is an error.
    """
    if is_clean(letters):
        return letters
    row = _LAYOUT.sub("", letters).translate(_OTHER_GAPS)
    if ">" in row:
        raise PmsaError("> inside a sequence; two files were probably joined without a newline")
    if not is_clean(row):
        odd = next(letter for letter in row if not is_clean(letter))
        raise PmsaError(f"{odd!r} is not a residue, a gap, * or ?")
    return row


def clean_letters(line: str, text: Text, number: int) -> str:
    """`tidy_letters` for line `number` of a file, so that an error can name the line."""
    try:
        return tidy_letters(line)
    except PmsaError as error:
        raise text.error(number, str(error)) from None


def any_symbols(line: str, text: Text, number: int) -> str:
    """Read a line as MAFFT's --anysymbol does: any visible ASCII character but > is allowed."""
    row = "".join(line.split())
    if odd := [letter for letter in row if not "!" <= letter <= "~" or letter == ">"]:
        raise text.error(number, f"{odd[0]!r} cannot be a residue")
    return row
