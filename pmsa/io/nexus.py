"""The DATA or CHARACTERS blocks of a NEXUS file (Maddison, Swofford and Maddison, 1997)."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pmsa.core.annotation import Annotation
from pmsa.core.arrays import Array, offsets
from pmsa.core.errors import PmsaError, listed, log, quoted
from pmsa.core.letters import AMINO_ACID_CODES, BASE_CODES, fold_letters
from pmsa.core.sequences import GAP, Alignment, require_unique_names
from pmsa.core.trees import quote_label
from pmsa.io.charsets import parse_charset, write_charsets
from pmsa.io.decode import Text, clean_letters
from pmsa.io.tokens import Token, tokenize

# Commands that only structure the file. Dropping them loses no annotation, so needs no warning.
FRAMING = ("begin", "end", "endblock", "taxlabels", "title", "link", "dimensions", "format")
_SET = r"[{(]([A-Za-z][A-Za-z, ]*)[})]"


@dataclass
class _Matrix:
    """One block of characters, such as a gene."""

    line: int
    title: str = ""
    settings: dict[str, str] = field(default_factory=dict)  # of DIMENSIONS and FORMAT
    rows: dict[str, str] = field(default_factory=dict)
    width: int = 0

    @property
    def datatype(self) -> str:
        given = self.settings.get("datatype", "").lower()
        return "dna" if given in ("rna", "nucleotide") else given


def _commands(text: Text) -> Iterator[list[Token]]:
    command: list[Token] = []
    for token in tokenize(text, ";="):
        if token.is_mark(";"):
            yield from [command] if command else []
            command = []
        elif command or token.word.upper() != "#NEXUS":
            command.append(token)
    if command and command[0].word.lower() == "matrix":
        raise text.error(command[0].line, "this MATRIX has no closing ;. Is the file cut off?")


def _settings(command: list[Token]) -> dict[str, str]:
    """The options of a FORMAT or DIMENSIONS command, such as gap=- or interleave.

    An option without a value gets "yes". A value in double quotes may contain spaces.
    """
    words = " ".join(f'"{one.word}"' if one.is_quoted else one.word for one in command[1:])
    found = re.findall(r'([^\s=]+)(?: = (?:"([^"]*)"|(\S+)))?', words)
    return {name.lower(): long or short or "yes" for name, long, short in reversed(found)}


def _with_sets_coded(letters: str, is_protein: bool) -> str:
    """Replace each set such as {AG} or (AG) by its IUPAC code, or by N or X if it has none."""
    codes, unknown = (AMINO_ACID_CODES, "X") if is_protein else (BASE_CODES, "N")

    def code(found: re.Match[str]) -> str:
        members = set(fold_letters(found[1], is_protein)) - {",", " "}
        named = (letter for letter, meant in codes.items() if set(meant) == members)
        return members.pop() if len(members) == 1 else next(named, unknown)

    return re.sub(_SET, code, letters)


def _symbols(matrix: _Matrix) -> dict[int, str]:
    """A table for `str.translate` that replaces the block's GAP, MISSING and EQUATE symbols."""
    settings = matrix.settings
    is_protein = matrix.datatype == "protein"
    equated = re.findall(r"(\S) ?= ?([{(][^})]*[})]|\S)", settings.get("equate", ""))
    meanings = {symbol: _with_sets_coded(meant, is_protein) for symbol, meant in equated}
    missing = settings.get("missing", "?")
    if missing.upper() not in (GAP, "X" if is_protein else "N"):
        meanings[missing] = "?"
    meanings[settings.get("gap", GAP)] = GAP
    meanings = {symbol: meanings.get(meant, meant) for symbol, meant in meanings.items()}
    if "respectcase" not in settings:
        meanings = {symbol.swapcase(): meant for symbol, meant in meanings.items()} | meanings
    return {ord(symbol): meant for symbol, meant in meanings.items() if len(symbol) == 1}


def _read_rows(text: Text, matrix: _Matrix, tokens: list[Token], spellings: dict[str, str]) -> None:
    settings, rows = matrix.settings, matrix.rows
    if not re.fullmatch(r"[0-9]{1,12}", settings.get("nchar", "")) or "transpose" in settings:
        raise text.error(matrix.line, "the NEXUS matrix needs DIMENSIONS NCHAR, and no TRANSPOSE")
    matrix.width = width = int(settings["nchar"])
    interleaved = settings.get("interleave", "no").lower() != "no"
    symbols = _symbols(matrix)
    name = None
    same = settings.get("matchchar", "").upper()
    for number, group in itertools.groupby(tokens, lambda token: token.line):
        words = [token.word for token in group]
        if name is None or interleaved or len(rows[name]) >= width:
            # In NEXUS, the names a_b and 'a b' are the same. Keep the first spelling seen.
            spelled = words.pop(0)
            name = spellings.setdefault(spelled.replace("_", " "), spelled)
            if name in rows and not interleaved:
                name = spelled  # one block has both, so they are two rows after all
            if name in rows and not interleaved:
                raise text.error(number, f"{quoted(name)} comes twice")
        letters = _with_sets_coded("".join(words).translate(symbols), matrix.datatype == "protein")
        done = rows.setdefault(name, "")
        if same and same in letters.upper():
            above = next(iter(rows.values()))[len(done) :]
            if len(above) < len(letters):
                raise text.error(number, f"{same!r} repeats the first row, which has nothing here")
            letters = "".join(
                first if own.upper() == same else own
                for own, first in zip(letters, above, strict=False)
            )
        rows[name] += clean_letters(letters, text, number)
    for name, row in rows.items():
        if len(row) != width:
            raise PmsaError(
                f"{text.source}: {quoted(name)} has {len(row)} columns, and NCHAR is {width}"
            )
    if not rows:
        raise text.error(matrix.line, "this block's MATRIX holds no sequences")
    if "ntax" in settings and settings["ntax"].lstrip("0") != str(len(rows)):
        raise PmsaError(f"{text.source}: {len(rows)} rows, and NTAX is {quoted(settings['ntax'])}")


def _side_by_side(text: Text, matrices: list[_Matrix]) -> dict[str, str]:
    """Concatenate the blocks row by row, with gaps where a block lacks a taxon."""
    first, *others = matrices
    for matrix in others:
        if matrix.datatype != first.datatype:
            raise text.error(
                matrix.line,
                f"this block holds {matrix.datatype or 'other'} data and the first "
                f"{first.datatype or 'other'} data, which cannot be joined; give each its own file",
            )
    names = dict.fromkeys(name for matrix in matrices for name in matrix.rows)
    if others:
        absent = [name for name in names if any(name not in one.rows for one in matrices)]
        log.warning(
            "%s: joined the blocks %s side by side%s",
            text.source,
            listed(matrix.title for matrix in matrices),
            f", with gaps where a block lacks {listed(absent)}" if absent else "",
        )
    return {
        name: "".join(one.rows.get(name) or GAP * one.width for one in matrices) for name in names
    }


def _linked_block(words: list[str], matrices: list[_Matrix], otherwise: int) -> int:
    """The index of the block that a command names by `characters = title`, else `otherwise`."""
    found = re.search(r"characters = ([^=)]*)", " ".join(words).replace("_", " "), re.IGNORECASE)
    titles = [matrix.title.replace("_", " ").lower() for matrix in matrices]
    wanted = found[1].strip().lower() if found else None
    return titles.index(wanted) if wanted in titles else otherwise


def parse_nexus(text: Text) -> Alignment:
    matrices: list[_Matrix] = []
    spellings: dict[str, str] = {}
    charsets: dict[str, tuple[int, Array]] = {}  # the block of each, and its columns there
    taxa: dict[str, str] = {}  # the settings of the TAXA block
    block = ""
    current = _Matrix(text.first_line)
    linked = -1
    unread = []
    for command in _commands(text):
        words = [token.word for token in command]
        keyword = words[0].lower()
        if keyword == "begin":
            block = " ".join(words[1:]).upper()
            linked = len(matrices) - 1
            current = _Matrix(command[0].line)
        elif keyword in ("dimensions", "format"):
            current.settings = _settings(command) | current.settings
            taxa = current.settings if block == "TAXA" else taxa
        elif keyword == "title":
            current.title = " ".join(words[1:])
        elif keyword == "link":
            linked = _linked_block(words, matrices, linked)
        elif keyword == "matrix" and block not in ("DISTANCES", "UNALIGNED"):
            if not matrices and "ntax" in taxa and "ntax" not in current.settings:
                current.settings["ntax"] = taxa["ntax"]
            _read_rows(text, current, command[1:], spellings)
            title = current.title or f"block{len(matrices) + 1}"
            matrices.append(replace(current, title=title))
            current = _Matrix(command[0].line)
            linked = len(matrices) - 1
        elif keyword == "charset" and matrices and len(words) > 1:
            own = _linked_block(words, matrices, linked) % len(matrices)
            known = {name: mask for name, (its, mask) in charsets.items() if its == own}
            mask = parse_charset(words, matrices[own].width, known)
            if mask is None or words[1] in charsets:
                unread.append(f"charset {words[1]} at line {command[0].line}")
            else:
                charsets[words[1]] = own, mask
        elif keyword not in FRAMING:
            is_data = block in ("DATA", "CHARACTERS", "SETS", "")
            unread.append(keyword.upper() if is_data else f"{block} block")
    if not matrices:
        raise PmsaError(f"{text.source}: no complete MATRIX command in this NEXUS file")

    rows = _side_by_side(text, matrices)
    starts = offsets([one.width for one in matrices])
    if len(matrices) > 1:
        whole = {one.title: (k, np.ones(one.width, bool)) for k, one in enumerate(matrices)}
        charsets = whole | charsets
    column_sets = {
        name: np.pad(mask, (starts[own], starts[-1] - starts[own + 1]))
        for name, (own, mask) in charsets.items()
    }
    annotation = Annotation(column_sets=column_sets, unread=tuple(dict.fromkeys(unread)))
    return Alignment(tuple(rows), tuple(rows.values()), text.source, _annotation=annotation)


def data_block(alignment: Alignment, labels: Sequence[str], longest_line: int) -> Iterator[str]:
    margin = max(map(len, labels)) + 2
    datatype = "protein"
    if alignment._holds_nucleotides():
        datatype = "rna" if any("U" in row.upper() for row in alignment.rows) else "dna"
    layout = " interleave=yes" * (alignment.width > longest_line)
    yield (
        f"#NEXUS\nbegin data;\n  dimensions ntax={len(alignment)} nchar={alignment.width};\n"
        f"  format datatype={datatype} missing=? gap=-{layout};\n  matrix\n"
    )
    for start in range(0, alignment.width or 1, longest_line or 1):
        yield "\n" * (start > 0)
        for label, row in zip(labels, alignment.rows, strict=True):
            yield f"{label:{margin}}{row[start : start + longest_line]}\n"
    yield "  ;\nend;\n"


def write_nexus(alignment: Alignment) -> Iterator[str]:
    require_unique_names(alignment, "NEXUS")
    # Only quotes keep a_b apart from 'a b'.
    spaced = {name.replace(" ", "_") for name in alignment.names if " " in name}
    labels = [
        quote_label(name, "") if name in spaced else quote_label(name) for name in alignment.names
    ]
    yield from data_block(alignment, labels, alignment.width)
    yield from write_charsets(alignment._annotation.column_sets)
