"""The two sequences of a pair: literal text, or anything that `io` reads."""

import os
import re

from pmsa.core.errors import PmsaError, log
from pmsa.core.letters import Encoded, detect_type, encode
from pmsa.core.sequences import GAP, Sequences
from pmsa.io.reading import Source, load

_FILE_OR_FASTA = re.compile(r"^>|[\n/]|\.\w{1,9}$|^-$")


def literal_pair(a: str, b: str) -> Sequences:
    """Two strings taken as the sequences themselves. They may hold any character but the gap."""
    if GAP in a or GAP in b:
        raise PmsaError("a literal sequence cannot hold -, which marks a gap")
    return LiteralPair(("a", "b"), (a, b))


class LiteralPair(Sequences):
    """Text that need not be biological, and is taken as it is."""


def _is_literal(source: object) -> bool:
    """Whether a source is itself a sequence, as opposed to a file name or FASTA text."""
    if not isinstance(source, str) or (len(source) < 256 and os.path.isfile(source)):
        return False
    return source.isalpha() or not _FILE_OR_FASTA.search(source)


def load_pair(a: Source, b: Source | None) -> Sequences:
    if isinstance(a, LiteralPair) and b is None:
        return a
    if isinstance(a, str) and isinstance(b, str) and _is_literal(a) and _is_literal(b):
        return literal_pair(a, b)
    sources = [a] if b is None else [a, b]
    parts = [
        load([source] if b is not None and _is_literal(source) else source) for source in sources
    ]
    for part in parts:
        if len(part) != 2 // len(parts):
            raise PmsaError(
                f"{part.source}: it holds {len(part)} sequence{'s' * (len(part) > 1)}; "
                "a pair is one file of two, or two files of one"
            )
        if any(GAP in row for row in part.rows):
            log.warning("%s: removed the gaps that were already in the input", part.source)
    names, rows = zip(*(item for part in parts for item in part.ungapped()), strict=True)
    return Sequences(names, rows, " and ".join(part.source for part in parts))


def encode_pair(pair: Sequences, sequence_type: str | None) -> Encoded:
    if sequence_type is None and isinstance(pair, LiteralPair):
        # A word such as CUT is not RNA, and its U must not match a T.
        folded = [row.upper() for row in pair.rows]
        mixed = any("U" in row and "T" in row for row in folded)
        is_plain = all(row.isascii() and row.isalpha() for row in folded if row) and not mixed
        sequence_type = detect_type([("", "".join(folded))], pair.source) if is_plain else "protein"
    return encode(pair.rows, (sequence_type or detect_type(pair, pair.source)) == "protein")
