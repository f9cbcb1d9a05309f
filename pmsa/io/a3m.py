"""A2M and A3M: FASTA whose lower-case letters are insertions. A3M leaves those unaligned."""

import re
import string
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pmsa.core.annotation import Annotation
from pmsa.core.arrays import Array, as_bytes
from pmsa.core.errors import PmsaError, listed, log, quoted
from pmsa.core.machine import require_memory
from pmsa.core.sequences import GAP, GAP_BYTE, Alignment, Sequences, first_word, spread_row
from pmsa.io.decode import Text
from pmsa.io.fasta import parse_fasta
from pmsa.io.match_columns import marked_by_case, match_columns

# HH-suite's records of secondary structure and solvent accessibility, which are not sequences.
ANNOTATION = re.compile(r"^>(?:ss_(?:pred|conf|dssp)|sa_dssp)\b[^>]*", re.MULTILINE)
CHAINS = re.compile(r"#\d{1,9}(,\d{1,9})*[ \t]+\d{1,9}(,\d{1,9})*(?=[ \t]*\n)")
_LOWER = string.ascii_lowercase.encode()
_IS_LOWER = bytes(byte in _LOWER for byte in range(256))


def _match_columns(row: str) -> int:
    """The number of match columns in a row: all its characters except lower-case letters."""
    return len(row.encode().translate(None, _LOWER))


def _slots(row: str) -> Array:
    """For each letter: 2c + 1 if it is in match column c, and 2c if it is inserted before it."""
    letters = as_bytes(row)
    is_match = (letters < ord("a")) | (letters > ord("z"))
    return 2 * np.cumsum(is_match) - is_match


def _expand(sequences: Sequences) -> Alignment:
    """Pad the insertions to make the rows one length."""
    slot_widths = np.zeros(
        2 * _match_columns(sequences.rows[0]) + 1 if sequences.rows else 0, np.int64
    )
    for row in sequences.rows:
        np.maximum(
            slot_widths, np.bincount(_slots(row), minlength=len(slot_widths)), out=slot_widths
        )
    starts = np.cumsum(slot_widths) - slot_widths
    width = int(slot_widths.sum())
    require_memory(width * len(sequences), f"{sequences.source}: giving its insertions columns")

    def padded(row: str) -> str:
        slots = _slots(row)
        within = np.arange(len(slots)) - np.searchsorted(slots, slots)
        return spread_row(row, starts[slots] + within, width)

    return Alignment(sequences.names, tuple(map(padded, sequences.rows)), sequences.source)


def parse_a3m(text: Text) -> Alignment:
    if skipped := [first_word(found[0][1:]) for found in ANNOTATION.finditer(text.content)]:
        log.info("%s: skipped the annotation rows %s", text.source, listed(skipped))
    # Skipped text keeps its line ends, so that messages name the right line.
    content = ANNOTATION.sub(lambda found: "\n" * found[0].count("\n"), text.content)
    content = re.sub(
        r"(?m)^#.*|^(?!\s*>).*",
        lambda line: "" if line[0][:1] == "#" else line[0].replace(".", ""),
        content,
    )
    sequences = parse_fasta(Text(content, text.source, text.first_line))
    for name, row in sequences:
        own = _match_columns(row)
        first = _match_columns(sequences.rows[0])
        if own != first:
            raise PmsaError(
                f"{text.source}: as A3M, {quoted(name)} has {own} match columns and "
                f"{quoted(sequences.names[0])} has {first}"
            )
    chains = CHAINS.match(text.content)
    return replace(_expand(sequences), _annotation=Annotation(chains=chains[0] if chains else ""))


def aligned_fasta(sequences: Sequences) -> Alignment:
    """FASTA rows as an alignment, guessing whether they are A3M.

    Soft-masked FASTA has lower-case letters too. So rows of unequal length are read as A3M only if
    they have equally many match columns, and either some row has a gap or the first row is all in
    upper case.
    """
    rows, hint = sequences.rows, "if it is A3M, name it .a3m or convert it with --input-format a3m"
    are_equal = len(set(map(len, rows))) == 1
    has_gaps = any(GAP in row for row in rows)
    widths = set(map(_match_columns, rows))
    could_be_a3m = len(widths) == 1 and widths != {0}
    if could_be_a3m and not are_equal and (has_gaps or rows[0].isupper()):
        if not has_gaps:
            log.warning(
                "%s: read as A3M, though it could be unaligned, soft-masked FASTA", sequences.source
            )
        return _expand(sequences)
    try:
        alignment = Alignment(sequences.names, rows, sequences.source)
    except PmsaError as error:
        raise PmsaError(f"{error}; {hint}" if could_be_a3m else str(error)) from None
    if (
        could_be_a3m
        and GAP not in rows[0]
        and len({row.encode().translate(_IS_LOWER) for row in rows}) > 1
    ):
        log.warning("%s: ambiguous, and read as aligned FASTA; %s", sequences.source, hint)
    return alignment


def is_surely_a3m(sequences: Sequences) -> bool:
    widths = set(map(_match_columns, sequences.rows))
    return len(widths) == 1 and widths != {0} and any(GAP in row for row in sequences.rows)


def _as_match_and_insert(alignment: Alignment, inserted: Array, insert_gap: str) -> Iterator[str]:
    """Write the match columns in upper case.

    The other columns are insertions, in lower case, with `insert_gap` for their gaps.
    """
    if any(row != row.upper() for row in alignment.rows) and marked_by_case(alignment) is None:
        log.warning(
            "A2M and A3M use letter case to mark insertions, so the input's case is not kept"
        )
    unknown = "n" if alignment._holds_nucleotides() else "x"
    spelling = str.maketrans("*?-", f"{unknown}{unknown}.")
    respelled = []
    for name, row in alignment:
        lower = as_bytes(row.lower().translate(spelling))
        if np.isin(as_bytes(row)[inserted], as_bytes("*?")).any():
            respelled.append(name)
        marked = np.where(inserted, lower, as_bytes(row.upper()))
        yield f">{name}\n{marked.tobytes().decode().replace('.', insert_gap)}\n"
    if respelled:
        log.warning(
            "* and ? have no lower case, so are %s in the insertions of %s",
            unknown,
            listed(respelled),
        )


def write_a2m(alignment: Alignment) -> Iterator[str]:
    return _as_match_and_insert(alignment, ~match_columns(alignment), ".")


def write_a3m(alignment: Alignment) -> Iterator[str]:
    """The first row is the query, whose residues are the match columns, as HH-suite requires."""
    query = alignment.rows[0]
    if not query.strip(GAP):
        raise PmsaError(f"{alignment.source}: A3M's first row is its query, and this one is empty")
    # ColabFold's first line gives the length of each chain, so it holds only while those add up.
    chains = alignment._annotation.chains
    if chains and sum(map(int, chains[1:].split()[0].split(","))) == len(query.replace(GAP, "")):
        yield f"{chains}\n"
    yield from _as_match_and_insert(alignment, as_bytes(query) == GAP_BYTE, "")
