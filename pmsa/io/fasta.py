"""FASTA, and EFA (ensemble FASTA), which holds several FASTA alignments in one file."""

import re
from collections.abc import Callable, Iterator

from pmsa.core.errors import listed, log, quoted
from pmsa.core.sequences import GAP, Alignment, Sequences
from pmsa.io.decode import Text, clean_letters, is_clean, tidy_letters

LINE_WIDTH = 60
_LINES = re.compile(f".{{1,{LINE_WIDTH}}}", re.DOTALL)
HEADER = re.compile(r"^[ \t\xa0]*>", re.MULTILINE)
FRAMESHIFT_MARK = "!"  # as MACSE writes it. A line that starts with one and has words is a comment.
_COMMENT = re.compile(r"\s*([;#]|!.*\S\s+\S|!\s+\S)")
_EFA_NAME = re.compile(r"^[^\S\n]*<.*", re.MULTILINE)

# This word in an EFA `<name` line says that the samples differ only in how ties were broken.
ONLY_TIES = "ties"
ONLY_TIES_NOTICE = (
    "these samples differ only where scores tie, so their agreement is no measure of doubt; "
    "for that, draw them with pmsa sample --mode accurate"
)


def has_header(content: str) -> bool:
    return HEADER.search(content) is not None


def skip_preamble(text: Text, preamble: str) -> None:
    """Warn of text before the first record, or raise an error if it looks like a sequence."""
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


def _split_at_headers(content: str) -> list[str]:
    """As HEADER.split, which tries every position, and so takes ten times as long."""
    pieces, start, mark = [], 0, -1
    while (mark := content.find(">", mark + 1)) >= 0:
        line = content.rfind("\n", 0, mark) + 1
        if HEADER.match(content, line):
            pieces.append(content[start:line])
            start = mark + 1
        mark = content.find("\n", mark)
        if mark < 0:
            break
    return [*pieces, content[start:]]


def _refuse_coded_characters(text: Text, lines: list[tuple[int, str]]) -> None:
    """A ruler's numbers stand apart, or before the letters. Other digits are data."""
    for number, line in lines:
        if found := re.search(r"(?<=[A-Za-z?-])\d+", line):
            cause = f"the digits {quoted(found[0])} are joined to the letters, so are no ruler"
            raise text.error(number, f"{cause}; pmsa takes only residues, and no coded characters")


def _cells(record: str) -> str:
    return "".join(record.partition("\n")[2].split())


def _has_match_dots(rows: list[str], records: list[str]) -> bool:
    """Whether a dot means "as in the first row". If so, no later row spells out such a letter."""
    if (
        len(rows) < 2
        or GAP not in rows[1]
        or len(set(map(len, rows))) > 1
        or "." in _cells(records[0])
    ):
        return False
    first, dots, letters = rows[0].upper(), 0, 0
    for cells in map(_cells, records[1:]):
        if len(cells) != len(first) or any(
            x == y != GAP for x, y in zip(cells.upper(), first, strict=True)
        ):
            return False
        dots = dots + cells.count(".")
        letters = letters + sum(map(str.isalpha, cells))
    return dots > letters


def _with_dots_read(first: str, record: str) -> str:
    cells = zip(_cells(record), first, strict=True)
    return tidy_letters("".join(above if own == "." else own for own, above in cells))


def parse_fasta(text: Text, clean: Callable[[str, Text, int], str] = clean_letters) -> Sequences:
    preamble, *records = _split_at_headers(text.content)
    skip_preamble(text, preamble)
    names, rows, shifted = [], [], []
    number = text.first_line + preamble.count("\n")
    for record in records:
        name, _, body = record.partition("\n")
        row = body.replace("\n", "")
        if not is_clean(row):
            lines = list(enumerate(body.split("\n"), number + 1))
            if clean is clean_letters:
                lines = [(k, line) for k, line in lines if not _COMMENT.match(line)]
                _refuse_coded_characters(text, lines)
                shifted += [name.strip()] * any(FRAMESHIFT_MARK in line for _, line in lines)
                lines = [(k, line.replace(FRAMESHIFT_MARK, GAP)) for k, line in lines]
            row = "".join(clean(line, text, k) for k, line in lines)
        names.append(name.strip())
        rows.append(row)
        number += record.count("\n")
    if clean is clean_letters and _has_match_dots(rows, records):
        log.warning("%s: read each . as the first row's letter in that column", text.source)
        rows = [_with_dots_read(rows[0], record) for record in records]
    if shifted:
        log.warning(
            "%s: read MACSE's frameshift mark ! as a gap in %s", text.source, listed(shifted)
        )
    return Sequences(tuple(names), tuple(rows), text.source)


def fasta_record(name: str, row: str) -> str:
    return "\n".join([f">{name}", *_LINES.findall(row), ""])


def write_fasta(sequences: Sequences) -> Iterator[str]:
    return (fasta_record(name, row) for name, row in sequences)


def parse_efa(text: Text) -> Iterator[Alignment]:
    """The alignments of an ensemble: each is a line `<name`, then FASTA."""
    before, *blocks = _EFA_NAME.split(text.content)
    skip_preamble(text, before)
    last_name = _EFA_NAME.match(text.content, text.content.rfind("\n<") + 1)
    notices = (ONLY_TIES_NOTICE,) * bool(last_name and ONLY_TIES in last_name[0].split())
    number = text.first_line + before.count("\n")
    for block in blocks:
        rows = parse_fasta(Text(block, text.source, number))
        if not len(rows):
            raise text.error(number, "this alignment of the ensemble has no rows")
        source = f"{text.source}, alignment at line {number}"
        yield Alignment(rows.names, rows.rows, source, notices=notices)
        number += block.count("\n")


def write_efa_block(name: str, alignment: Alignment) -> str:
    return f"<{name}\n" + "".join(write_fasta(alignment))
