"""FASTA and the formats built on it: A2M, A3M and EFA."""

import re
from collections.abc import Iterator

import numpy as np

from pmsa.core.arrays import as_bytes
from pmsa.core.errors import PmsaError, log, quoted
from pmsa.core.sequences import GAP, GAP_BYTE, Alignment, Sequences
from pmsa.io.decode import Text
from pmsa.io.letters import clean_letters, is_clean

LINE_WIDTH = 60
_HEADER = re.compile(r"^[ \t\xa0]*>", re.MULTILINE)
_EFA_NAME = re.compile(r"^[^\S\n]*<.*", re.MULTILINE)


def has_header(content: str) -> bool:
    return _HEADER.search(content) is not None


def _skip_preamble(text: Text, preamble: str) -> None:
    lines = [
        (number, line.strip())
        for number, line in enumerate(preamble.split("\n"), text.first_line)
        if line.strip()
    ]
    for number, line in lines:
        if re.fullmatch(r"[A-Za-z*-]{25,}", line):
            raise text.error(number, "a sequence comes before the first > header; give it one")
    if lines:
        count = "1 line" if len(lines) == 1 else f"{len(lines)} lines"
        log.warning("%s: skipped %s before the first record", text.source, count)


def parse_fasta(text: Text) -> Sequences:
    preamble, *records = _HEADER.split(text.content)
    _skip_preamble(text, preamble)
    names, rows = [], []
    number = text.first_line + preamble.count("\n")
    for record in records:
        name, _, body = record.partition("\n")
        row = body.replace("\n", "")
        if not is_clean(row):
            lines = enumerate(body.split("\n"), number + 1)
            row = "".join(
                clean_letters(line, text, k)
                for k, line in lines
                if not line.lstrip().startswith((";", "#"))
            )
        names.append(name.strip())
        rows.append(row)
        number += record.count("\n")
    return Sequences(tuple(names), tuple(rows), text.source)


def write_fasta(sequences: Sequences) -> Iterator[str]:
    for name, row in sequences:
        lines = [row[start : start + LINE_WIDTH] for start in range(0, len(row), LINE_WIDTH)]
        yield "\n".join([f">{name}", *lines, ""])


def _match_runs(row: str) -> list[str]:
    """A row of A3M cut at its match columns: insertion, match, insertion, ..., insertion."""
    return re.split(r"([^a-z])", row)


def looks_like_a3m(sequences: Sequences) -> bool:
    """Rows of different lengths that agree once their lower-case insertions are left out."""
    if len(set(map(len, sequences.rows))) < 2:
        return False
    lower = b"abcdefghijklmnopqrstuvwxyz"
    widths = {len(row.encode().translate(None, lower)) for row in sequences.rows}
    return len(widths) == 1 and widths != {0}


def expand_a3m(sequences: Sequences) -> Alignment:
    """Pad the insertions, which A3M leaves unaligned, to make the rows one length."""
    pieces = [_match_runs(row) for row in sequences.rows]
    widths = [max(map(len, column)) for column in zip(*pieces, strict=True)]
    rows = (
        "".join(run.ljust(width, GAP) for run, width in zip(row, widths, strict=True))
        for row in pieces
    )
    return Alignment(sequences.names, tuple(rows), sequences.source)


def _as_match_and_insert(alignment: Alignment, insert_gap: str) -> Iterator[str]:
    """Columns where the first row has a residue are matches, in upper case; the rest are not."""
    if any(row != row.upper() for row in alignment.rows):
        log.warning(
            "A2M and A3M use letter case to mark insertions, so the input's case is not kept"
        )
    inserted = as_bytes(alignment.rows[0]) == GAP_BYTE
    for name, row in alignment:
        lower = as_bytes(row.lower().replace(GAP, "."))
        if np.isin(lower[inserted], as_bytes("*?")).any():
            raise PmsaError(
                f"{quoted(name)} has * or ? in an insertion, which A2M and A3M cannot mark"
            )
        marked = np.where(inserted, lower, as_bytes(row.upper()))
        yield f">{name}\n{marked.tobytes().decode().replace('.', insert_gap)}\n"


def write_a2m(alignment: Alignment) -> Iterator[str]:
    return _as_match_and_insert(alignment, ".")


def write_a3m(alignment: Alignment) -> Iterator[str]:
    return _as_match_and_insert(alignment, "")


def parse_efa(text: Text) -> Iterator[Alignment]:
    """The alignments of an ensemble: each is a line `<name`, then FASTA."""
    before, *blocks = _EFA_NAME.split(text.content)
    _skip_preamble(text, before)
    number = text.first_line + before.count("\n")
    for block in blocks:
        rows = parse_fasta(Text(block, text.source, number))
        if not len(rows):
            raise text.error(number, "this alignment of the ensemble has no rows")
        yield Alignment(rows.names, rows.rows, f"{text.source}, alignment at line {number}")
        number += block.count("\n")


def write_efa_block(name: str, alignment: Alignment) -> str:
    return f"<{name}\n" + "".join(write_fasta(alignment))
