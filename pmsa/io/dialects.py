"""PHYLIP as PAML reads it, and NEXUS as MrBayes does. Both take only plain names and letters."""

import re
from collections.abc import Iterator
from dataclasses import replace

from pmsa.core.errors import PmsaError, listed, log, quoted
from pmsa.core.letters import AMINO_ACIDS
from pmsa.core.sequences import Alignment, Sequences, repeated
from pmsa.io.charsets import write_charsets
from pmsa.io.labels import plan_labels
from pmsa.io.nexus import data_block

LONGEST_NAME = {"PAML": 50, "MrBayes": 99}
LONGEST_LINE = 10_000  # letters; MrBayes refuses a much longer word


def plain_labels(sequences: Sequences, program: str) -> list[str]:
    words = (re.sub(r"[^\w.]", "_", x, flags=re.ASCII) for x in plan_labels(sequences, program))
    # A bare number would be read as a row's place, and `end` as the end of the block.
    reserved = r"[\d.]+" + "|end|endblock" * (program == "MrBayes")
    labels = [
        re.sub(rf"(?i)^(?=({reserved})$)", "_", word)[: LONGEST_NAME[program]] for word in words
    ]
    if twice := repeated(label.lower() for label in labels):
        raise PmsaError(
            f"{sequences.source}: made plain for {program}, names repeat: {listed(twice)}; "
            "rename them, or use --names safe"
        )
    return labels


def _plain(alignment: Alignment, program: str) -> Alignment:
    """With the names and letters that the program takes. Each kind of change is reported."""
    labels = plain_labels(alignment, program)
    if changed := [
        pair for pair in zip(alignment.names, labels, strict=True) if pair[0] != pair[1]
    ]:
        log.warning(
            "%s takes only plain names, so %d changed, such as %s to %s",
            *(program, len(changed), *map(quoted, changed[0])),
        )
    known = "ACGTURYKMSWBDHVN" if alignment._holds_nucleotides() else AMINO_ACIDS + "X"
    unknown = re.compile(f"[^{known}{known.lower()}?-]")
    if odd := sorted({letter for row in alignment.rows for letter in unknown.findall(row)}):
        log.warning("%s does not know %s, which became ?", program, listed(odd))
    rows = tuple(unknown.sub("?", row) for row in alignment.rows) if odd else alignment.rows
    return replace(alignment, names=tuple(labels), rows=rows)


def write_paml(alignment: Alignment) -> Iterator[str]:
    """A name ends at two spaces."""
    plain = _plain(alignment, "PAML")
    yield f"{len(plain)} {plain.width}\n"
    margin = max(map(len, plain.names)) + 2
    yield from (f"{name:{margin}}{row}\n" for name, row in plain)


def write_mrbayes(alignment: Alignment) -> Iterator[str]:
    """Nothing is quoted, long rows are interleaved, and charsets go in MrBayes's own block."""
    plain = _plain(alignment, "MrBayes")
    sets = alignment._annotation.column_sets
    yield from data_block(plain, plain.names, LONGEST_LINE)
    yield from write_charsets(
        sets, "mrbayes", lambda name: re.sub(r"\W", "_", name, flags=re.ASCII)
    )
