"""The one layer that turns a file or standard input into text, however it was saved."""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import os
import re
import string
import sys
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from pmsa.core.errors import PmsaError, log
from pmsa.core.files import FilePath
from pmsa.core.machine import require_memory

LARGEST_INPUT = 4 << 30  # bytes, after decompression
_CHUNK = 4 << 20
_COPIES_HELD = 4  # a file is in memory as bytes, text, lines and rows

_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ\x00": lzma}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"{\\rtf": "this is RTF (rich text); save it as plain text",
    b"%PDF": "this is a PDF; save the sequences as plain text",
    b"PK\x03\x04": (
        "this is a zip archive or an Office document; unpack it or save it as plain text"
    ),
    b"\xd0\xcf\x11\xe0": "this is an Office document; save it as plain text",
    b"\x28\xb5\x2f\xfd": "this is compressed with zstd; unpack it, or use gzip, bzip2 or xz",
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


def _decompress(data: bytes, source: str) -> bytes:
    if not data.startswith(tuple(_COMPRESSIONS)):
        return data
    with _unpacked(io.BytesIO(data), source) as stream:
        return read_all(stream, source)


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a byte-order mark, UTF-16 is recognised by every other byte being zero.
    head = data[:200]
    for zeros, encoding in (head[1::2], "utf-16-le"), (head[::2], "utf-16-be"):
        if 0.8 * len(zeros) < zeros.count(0) and head.count(0) < 0.6 * len(head):
            return encoding
    return "utf-8"


def _without_separators(content: str) -> str:
    """Remove the NUL with which MMseqs2, ColabFold and HH-suite end each alignment.

    A run of NULs inside a file is more likely damage, so only those at its very end may repeat.
    """
    if "\0" not in content:
        return content
    content = content.rstrip("\0\r\n") + "\n"
    return re.sub(r"(?<![^\r\n])\0(?=[>#\r\n])|(?<!\0)\0(?=[\r\n])", "", content)


def decode(data: bytes, source: str) -> Text:
    data = _decompress(data, source)
    for magic, cause in _NOT_TEXT.items():
        if data.startswith(magic):
            raise PmsaError(f"{source}: {cause}")
    encoding = _encoding(data)
    try:
        content = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise PmsaError(f"{source}: damaged {encoding} text at byte {error.start}") from None
        content = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
        if "\0" not in _without_separators(content):
            log.warning(
                "%s: not UTF-8, so read as Windows-1252 (Latin-1); check accented names", source
            )
    if "\0" in _without_separators(content):
        raise PmsaError(f"{source}: this is a binary file, not text")
    return text_of(content, source)


def text_of(content: str, source: str) -> Text:
    # Joining files leaves byte-order marks in the middle, and DOS ends a file with Ctrl-Z.
    content = _without_separators(content.replace("\ufeff", "").removesuffix("\x1a"))
    if "\r" in content:
        content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Text(content, source)


class _Resumed(io.RawIOBase):
    """A stream that gives back the first bytes, which were read to detect compression."""

    def __init__(self, taken: bytes, rest: IO[bytes]) -> None:
        self._taken, self._rest = io.BytesIO(taken), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._taken.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


@contextlib.contextmanager
def _unpacked(stream: IO[bytes], source: str) -> Iterator[IO[bytes]]:
    start = stream.read(max(map(len, _COMPRESSIONS)))
    resumed = io.BufferedReader(_Resumed(start, stream))
    if not (modules := [one for magic, one in _COMPRESSIONS.items() if start.startswith(magic)]):
        yield resumed
        return
    try:
        with modules[0].open(resumed) as unpacking:
            yield unpacking
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise PmsaError(f"{source}: damaged or cut-off compressed file ({error})") from None


@contextlib.contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[tuple[IO[bytes], str]]:
    """The unpacked bytes of a file, or of standard input for `-`, and what to call it."""
    source = "standard input" if path == "-" else os.fspath(path)
    try:
        with contextlib.ExitStack() as stack:
            if path == "-":
                stream = sys.stdin.buffer if sys.stdin else io.BytesIO()
            else:
                stream = stack.enter_context(open(source, "rb"))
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
    return path.with_suffix("") if path.suffix.lower() in (".gz", ".bz2", ".xz") else path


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
