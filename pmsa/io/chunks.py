"""Reading a FASTA file of any size in chunks. A bad record is reported and skipped."""

import contextlib
import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from pmsa.core.errors import PmsaError, notices_kept, quoted, repeat_notices
from pmsa.core.sequences import Sequences
from pmsa.io.decode import decode, opened, read_all
from pmsa.io.fasta import parse_fasta
from pmsa.io.reading import format_of, load, parse, without_gaps

BLOCK = 1 << 20  # bytes that are read at a time


def chunks_of(sequences: Sequences, letters: float) -> Iterator[Sequences]:
    """Split into chunks of consecutive rows. All but the last have at least `letters` letters."""
    start = total = 0
    for end, row in enumerate(sequences.rows, 1):
        total += len(row)
        if total >= letters or end == len(sequences):
            yield sequences[start:end]
            start, total = end, 0


def _is_plain_fasta(start: bytes, source: str) -> bool:
    """Whether a file that starts like this can be cut at any line that starts with >."""
    if not re.match(rb"(\xef\xbb\xbf)?\s*>[^\0]", start):
        return False
    with notices_kept(), contextlib.suppress(PmsaError):
        return format_of(decode(start[: start.rfind(b"\n") + 1], source)) == "fasta"
    return True


def _parsed(data: bytes, source: str, line: int) -> Sequences:
    """Parse a piece of a FASTA file that starts at line number `line`."""
    return load(parse_fasta(replace(decode(data, source), first_line=line)))


def _good_records(
    data: bytes, source: str, line: int, on_fault: Callable[[str], None]
) -> Sequences:
    """The records that can be parsed. Each of the others is reported to `on_fault`."""
    with contextlib.suppress(PmsaError):
        return _parsed(data, source, line)
    good: list[tuple[str, str]] = []
    for record in filter(bytes.strip, re.split(rb"(?<=[\r\n])(?=>)", data)):
        try:
            good += _parsed(record, source, line)
        except PmsaError as error:
            name = record.strip().splitlines()[0].lstrip(b">").decode(errors="replace")
            on_fault(f"{error}; left out {quoted(name)}")
        line += record.count(b"\n") or record.count(b"\r")
    return Sequences(tuple(name for name, _ in good), tuple(row for _, row in good), source)


def _cut_at_records(data: bytes, read: Callable[[int], bytes], size: float) -> Iterator[bytes]:
    held = bytearray(data)
    while block := read(BLOCK):
        held += block
        if len(held) >= size and (cut := held.rfind(b"\n>", len(held) - len(block)) + 1):
            yield bytes(held[:cut])
            del held[:cut]
    yield bytes(held)


def read_chunks(path: str, letters: float, on_fault: Callable[[str], None]) -> Iterator[Sequences]:
    """Chunks of about `letters` letters, without gaps. Formats other than FASTA are read whole."""
    said: set[tuple[int, str]] = set()
    with opened(path) as (stream, source):
        start = stream.read(BLOCK)
        if not _is_plain_fasta(start, source):
            whole = load(parse(decode(start + read_all(stream, source), source)))
            yield from chunks_of(without_gaps(whole), letters)
            return
        line = 1
        for data in _cut_at_records(start, stream.read, letters):
            faults: list[str] = []
            with notices_kept() as notices:
                chunk = without_gaps(_good_records(data, source, line, faults.append))
            repeat_notices(notice for notice in dict.fromkeys(notices) if notice not in said)
            said.update(notices)
            for fault in faults:
                on_fault(fault)
            line += data.count(b"\n")
            if len(chunk):
                yield chunk
