"""PIR: like FASTA, with a type code in each header, a line of description, and a closing star."""

import re

from pmsa.core.errors import listed, log
from pmsa.core.sequences import GAP, Sequences
from pmsa.io.decode import Text, clean_letters, is_clean
from pmsa.io.fasta import HEADER, skip_preamble

_STARRED = re.compile(r"[A-Z][A-Z\d];(.*)\n(.*)\n((?s:.*))\*\s*(?:^[CRA];.*\s*)*", re.MULTILINE)
_UNSTARRED = re.compile(r"(?:[PFD]1|[DR][LC]|N[13]|XX);(.*)\n(.*)\n(\s*\S(?s:.*))")
_MODELLER = re.compile(r"\s*(structure\w?|sequence):")
CHAIN_BREAK = "/"


def _could_be_wrapped_fasta(first: str, rest: str) -> bool:
    """Whether a line of description looks just like the lines of residues that follow it."""
    first = first.strip()
    second = rest.split()[0]
    return is_clean(first) and len(first) >= len(second) and first.isupper() == second.isupper()


def is_pir(text: Text) -> bool:
    """Whether a file whose first header has a type code is PIR, and not FASTA with odd names."""
    records = HEADER.split(text.content)[1:]
    if any(map(_STARRED.fullmatch, records)):
        return True
    found = [parts for parts in map(_UNSTARRED.fullmatch, records) if parts]
    if not found:
        return False
    if all(_could_be_wrapped_fasta(parts[2], parts[3]) for parts in found):
        log.warning(
            "%s: read as FASTA; if the line after each header is a description, as in PIR, "
            "give --input-format pir",
            text.source,
        )
        return False
    return True


def parse_pir(text: Text) -> Sequences:
    """Read PIR. The closing * may be missing from every record.

    If only some records lack it, that is an error, since the file may be cut off.
    """
    preamble, *records = HEADER.split(text.content)
    skip_preamble(text, preamble)
    pattern = _STARRED if any(map(_STARRED.fullmatch, records)) else _UNSTARRED
    names, rows, marked = [], [], []
    number = text.first_line + preamble.count("\n")
    for record in records:
        parts = pattern.fullmatch(record)
        if parts is None:
            raise text.error(
                number, "a PIR record needs >P1;name, a description line, and residues up to a *"
            )
        name, description, body = parts.groups()
        names.append(f"{name.strip()} {description.strip()}".strip())
        if CHAIN_BREAK in body or ("." in body and _MODELLER.match(description)):
            marked.append(name.strip())
        lines = enumerate(body.replace(CHAIN_BREAK, GAP).split("\n"), number + 2)
        rows.append("".join(clean_letters(line, text, k) for k, line in lines))
        number += record.count("\n")
    if records and pattern is _UNSTARRED:
        log.warning(
            "%s: no record ends in *, but it is read as PIR, with a description after each header",
            text.source,
        )
    if marked:
        log.warning(
            "%s: MODELLER's chain breaks (/) and ligands (.) are read as gaps in %s",
            text.source,
            listed(marked),
        )
    return Sequences(tuple(names), tuple(rows), text.source)
