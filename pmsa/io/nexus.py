"""The DATA or CHARACTERS block of a NEXUS file."""

import itertools
import re
from collections.abc import Iterator

from pmsa.core.errors import PmsaError, quoted
from pmsa.core.letters import AMINO_ACID_CODES, BASE_CODES, fold_letters, looks_like_nucleotides
from pmsa.core.sequences import GAP, Alignment, require_unique_names
from pmsa.core.tree import quote_label
from pmsa.io.decode import Text
from pmsa.io.letters import clean_letters
from pmsa.io.tokens import Token, tokenize


def _find_matrix(text: Text) -> tuple[dict[str, str], list[Token]]:
    """The settings of the DIMENSIONS and FORMAT commands, and the tokens of the MATRIX."""
    settings: dict[str, str] = {}
    command: list[Token] = []
    for token in tokenize(text, ";="):
        if not token.is_mark(";"):
            command.append(token)
            continue
        words = [token.word.lower() for token in command]
        if words[:1] == ["matrix"]:
            return settings, command[1:]
        if words[:1] in (["dimensions"], ["format"]):
            for k, word in enumerate(words):
                has_value = words[k + 1 : k + 2] == ["="] and k + 2 < len(words)
                settings.setdefault(word, words[k + 2] if has_value else "yes")
        command = []
    raise PmsaError(f"{text.source}: no complete MATRIX command in this NEXUS file")


def _with_sets_coded(letters: str, is_protein: bool) -> str:
    """Each {AG} or (AG) as its IUPAC code; as N or X, if it has none."""
    codes, unknown = (AMINO_ACID_CODES, "X") if is_protein else (BASE_CODES, "N")

    def code(found: re.Match[str]) -> str:
        members = set(fold_letters(found[1], is_protein)) - {","}
        named = (letter for letter, meant in codes.items() if set(meant) == members)
        return members.pop() if len(members) == 1 else next(named, unknown)

    return re.sub(r"[{(]([A-Za-z][A-Za-z,]*)[})]", code, letters)


def parse_nexus(text: Text) -> Alignment:
    settings, tokens = _find_matrix(text)
    if not re.fullmatch(r"[0-9]{1,12}", settings.get("nchar", "")) or "transpose" in settings:
        raise PmsaError(f"{text.source}: the NEXUS matrix needs DIMENSIONS NCHAR, and no TRANSPOSE")
    width, interleaved = int(settings["nchar"]), settings.get("interleave", "no") != "no"
    gap, same = settings.get("gap", GAP), settings.get("matchchar")
    rows: dict[str, str] = {}
    spellings: dict[str, str] = {}
    name, is_protein = None, settings.get("datatype") == "protein"
    for number, group in itertools.groupby(tokens, lambda token: token.line):
        words = [token.word for token in group]
        if name is None or interleaved or len(rows[name]) >= width:
            # An underscore and a quoted space are the same letter of a name.
            name = spellings.setdefault(words[0].replace("_", " "), words.pop(0))
            if name in rows and not interleaved:
                raise text.error(number, f"{quoted(name)} comes twice")
        letters, done = _with_sets_coded("".join(words), is_protein), rows.setdefault(name, "")
        if same and same in letters:
            above = next(iter(rows.values()))[len(done) :]
            if len(above) < len(letters):
                raise text.error(number, f"{same!r} repeats the first row, which has nothing here")
            letters = "".join(
                first if own == same else own for own, first in zip(letters, above, strict=False)
            )
        rows[name] += clean_letters(letters.replace(gap or GAP, GAP), text, number)
    for name, row in rows.items():
        if len(row) != width:
            raise PmsaError(
                f"{text.source}: {quoted(name)} has {len(row)} columns, and NCHAR is {width}"
            )
    if "ntax" in settings and settings["ntax"].lstrip("0") != str(len(rows)):
        raise PmsaError(f"{text.source}: {len(rows)} rows, and NTAX is {quoted(settings['ntax'])}")
    return Alignment(tuple(rows), tuple(rows.values()), text.source)


def write_nexus(alignment: Alignment) -> Iterator[str]:
    require_unique_names(alignment, "NEXUS")
    labels = [quote_label(name) for name in alignment.names]
    margin = max(map(len, labels)) + 2
    datatype = "protein"
    if looks_like_nucleotides(alignment.rows):
        datatype = "rna" if any("U" in row.upper() for row in alignment.rows) else "dna"
    yield (
        f"#NEXUS\nbegin data;\n  dimensions ntax={len(alignment)} nchar={alignment.width};\n"
        f"  format datatype={datatype} missing=? gap=-;\n  matrix\n"
    )
    for label, row in zip(labels, alignment.rows, strict=True):
        yield f"{label:{margin}}{row}\n"
    yield "  ;\nend;\n"
