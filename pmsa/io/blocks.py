"""Clustal, SELEX and MSF: formats whose lines are a name and a piece of its row.

Biopython reads only their strictest forms: it refuses a blank line before the header, spaces in a
row, rows in a new order, and an MSF file that starts with its own name. Its errors name no line.
"""

import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from pmsa.core.annotation import Annotation
from pmsa.core.arrays import as_bytes
from pmsa.core.errors import PmsaError, listed, quoted
from pmsa.core.letters import fold_letters
from pmsa.core.sequences import GAP, Alignment
from pmsa.io.decode import Text, clean_letters
from pmsa.io.labels import one_word_labels

Lines = Iterable[tuple[int, str]]

# Clustal's groups of amino acids, marked : and . where a column lies within one.
STRONG_GROUPS = ("STA", "NEQK", "NHQK", "NDEQ", "QHRK", "MILV", "MILF", "HY", "FYW")
WEAK_GROUPS = (
    "CSA",
    "ATV",
    "SAG",
    "STNK",
    "STPA",
    "SGND",
    "SNDEQK",
    "NDEQHK",
    "NEQHRK",
    "FVLIM",
    "HFY",
)


def gather_rows(text: Text, lines: Lines) -> dict[str, str]:
    """Join the pieces of each row. Blank lines separate blocks, and a block names a row once."""
    pieces: dict[str, list[str]] = {}
    in_block: set[str] = set()
    for number, line in lines:
        if not line.strip():
            in_block.clear()
            continue
        name, *letters = line.split()
        if name in in_block:
            raise text.error(number, f"{quoted(name)} comes twice in one block")
        in_block.add(name)
        pieces.setdefault(name, []).append(clean_letters("".join(letters), text, number))
    return {name: "".join(row) for name, row in pieces.items()}


def _aligned(rows: dict[str, str], text: Text) -> Alignment:
    return Alignment(tuple(rows), tuple(rows.values()), text.source)


def content_lines(text: Text) -> list[tuple[int, str]]:
    """The numbered lines after the format's header, which is the first line that is not blank."""
    lines = list(text.numbered_lines())
    return lines[next(k for k, (_, line) in enumerate(lines) if line.strip()) + 1 :]


def parse_clustal(text: Text) -> Alignment:
    lines = [(number, line if line.strip(" \t*:.") else "") for number, line in content_lines(text)]
    return _aligned(gather_rows(text, lines), text)


def _conservation_mark(letters: set[str], is_protein: bool) -> str:
    if len(letters) == 1:
        return " " if GAP in letters else "*"
    groups = (STRONG_GROUPS, WEAK_GROUPS) if is_protein else ((), ("AG", "CT"))
    marks = (
        mark for mark, some in zip(":.", groups, strict=True) if any(map(letters.issubset, some))
    )
    return next(marks, " ")


def write_clustal(alignment: Alignment) -> Iterator[str]:
    labels = one_word_labels(alignment, "Clustal")
    yield "CLUSTAL multiple sequence alignment by pmsa\n\n"
    yield from clustal_blocks(alignment, labels, spaces=6)


def clustal_blocks(alignment: Alignment, labels: list[str], spaces: int) -> Iterator[str]:
    is_protein = not alignment._holds_nucleotides()
    margin = max(map(len, labels)) + spaces
    for pieces in alignment._blocks(60):
        columns = zip(*(fold_letters(piece, is_protein) for piece in pieces), strict=True)
        marks = "".join(_conservation_mark(set(column), is_protein) for column in columns)
        lines = zip([*labels, ""], [*pieces, marks], strict=True)
        yield "\n" + "".join(f"{label:{margin}}{piece}\n" for label, piece in lines)


def _selex_blocks(text: Text) -> list[list[tuple[int, str]]]:
    lines = (
        (k, line.rstrip().expandtabs())
        for k, line in text.numbered_lines()
        if line[:1] not in ("#", "%")
    )
    runs = itertools.groupby(lines, lambda item: bool(item[1]))
    return [list(run) for has_text, run in runs if has_text]


def _is_plain_block(block: list[tuple[int, str]]) -> bool:
    """Whether each line is a name and one word, and those words have one length."""
    words = [line.split() for _, line in block]
    return all(len(pair) == 2 for pair in words) and len({len(pair[1]) for pair in words}) == 1


def looks_like_selex(text: Text) -> bool:
    """Whether `text` is SELEX. It has no header, so only its most regular form is recognised."""
    blocks = _selex_blocks(text)
    return (
        bool(blocks)
        and all(len(block) == len(blocks[0]) > 1 and _is_plain_block(block) for block in blocks)
        and all(re.fullmatch(r"[A-Za-z*?._~-]{5,}", line.split()[1]) for _, line in blocks[0])
    )


def parse_selex(text: Text) -> Alignment:
    """In SELEX a space inside a block's columns is a gap too."""
    lines = []
    for block in _selex_blocks(text):
        start = min(
            (found.end() for _, line in block if (found := re.match(r"\s*\S+\s+", line))), default=0
        )
        end = max(len(line) for _, line in block)
        is_plain = _is_plain_block(block)
        for number, line in block:
            name = line.split()[0]
            if not is_plain and line.index(name) + len(name) >= start:
                raise text.error(number, f"the name {quoted(name)} runs into the block's columns")
            letters = line.split()[1] if is_plain else line.ljust(end)[start:]
            lines.append((number, f"{name} {re.sub('[ _]', GAP, letters)}"))
        lines.append((0, ""))
    marked = re.findall(r"^#=(?:RF|CS|SS|SA)\b", text.content, re.MULTILINE)
    annotation = Annotation(unread=tuple(dict.fromkeys(marked)))
    return replace(_aligned(gather_rows(text, lines), text), _annotation=annotation)


def parse_msf(text: Text) -> Alignment:
    lines = list(text.numbered_lines())
    divider = next((k for k, (_, line) in enumerate(lines) if line.strip() == "//"), None)
    if divider is None:
        raise PmsaError(f"{text.source}: the MSF header has no closing //; is it cut off?")
    entries = (
        re.match(r"\s*Name:\s*(\S+)(?:.*?Len:\s*(\d{1,12}))?", line) for _, line in lines[:divider]
    )
    lengths = {entry[1]: int(entry[2] or 0) for entry in entries if entry}
    is_ruler = re.compile(r"\s*\d[\s\d]*").fullmatch
    body = [(number, line) for number, line in lines[divider + 1 :] if not is_ruler(line)]
    rows = gather_rows(text, body)
    if odd := sorted(rows.keys() ^ lengths.keys()):
        raise PmsaError(f"{text.source}: the MSF header and its rows disagree about {listed(odd)}")
    for name, row in rows.items():
        if len(row) < lengths[name]:
            raise PmsaError(
                f"{text.source}: {quoted(name)} has {len(row)} of its {lengths[name]} columns"
            )
    width = max(map(len, rows.values()), default=0)
    return _aligned({name: row.ljust(width, GAP) for name, row in rows.items()}, text)


def _gcg_checksum(row: str) -> int:
    return int((np.arange(len(row)) % 57 + 1) @ as_bytes(row.upper())) % 10000


def write_msf(alignment: Alignment) -> Iterator[str]:
    labels = one_word_labels(alignment, "MSF")
    margin = max(map(len, labels)) + 2
    width = alignment.width
    checks = [_gcg_checksum(row.replace(GAP, ".")) for row in alignment.rows]
    kind, letter = ("NA", "N") if alignment._holds_nucleotides() else ("AA", "P")
    yield f"!!{kind}_MULTIPLE_ALIGNMENT 1.0\n\n"
    yield f"  MSF: {width}  Type: {letter}  Check: {sum(checks) % 10000}  ..\n\n"
    for label, check in zip(labels, checks, strict=True):
        yield f" Name: {label:{margin}}Len: {width}  Check: {check:4}  Weight: 1.00\n"
    yield "\n//\n\n"
    for pieces in alignment._blocks(50):
        for label, piece in zip(labels, pieces, strict=True):
            groups = [piece[k : k + 10].replace(GAP, ".") for k in range(0, len(piece), 10)]
            yield f"{label:{margin}}{' '.join(groups)}\n"
        yield "\n"
