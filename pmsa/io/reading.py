"""From whatever the user has, a file in any format or Python objects, to sequences."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeAlias

from pmsa.core.errors import PmsaError, listed, log, quoted
from pmsa.core.files import FilePath
from pmsa.core.sequences import GAP, Alignment, Sequences, first_word, repeated
from pmsa.io import balibase, blocks, fasta, nexus, phylip, records
from pmsa.io.decode import Text, decode, read_text, text_of
from pmsa.io.letters import tidy_letters

Source: TypeAlias = FilePath | Sequences | Mapping[str, str] | Iterable[Any]

MOST_SEQUENCES = 1_000_000
LONGEST_SEQUENCE = 10_000_000

_EFA = re.compile(r"<.*\n\s*>")
_SIGNATURES: list[tuple[str, Callable[[Text], Sequences]]] = [
    (r"(?i:#NEXUS)", nexus.parse_nexus),
    (r"# ?STOCKHOLM", blocks.parse_stockholm),
    (r"CLUSTAL|\w+ .*multiple sequence alignment.*\n\s*\n[^>]*\Z", blocks.parse_clustal),
    (r"PileUp|!![AN]A_MULTIPLE|[^>]*?\bMSF: .*Check:", blocks.parse_msf),
    (r"<\?xml|<macsim|<!DOCTYPE macsim", balibase.parse_balibase),
    (r"@", records.parse_fastq),
    (r"[0-9]{1,12}[ \t]+[0-9]{1,12}([ \t]+[A-Za-z])*[ \t]*\n\s*[^>\s]", phylip.parse_phylip),
    (r"(?m:[^>]*?^LOCUS )", records.parse_genbank),
    (r"(?m:[^>]*?^ID   )", records.parse_embl),
]


def _is_ensemble(text: Text) -> bool:
    return _EFA.match(text.content[:10_000].lstrip()) is not None


def parse(text: Text) -> Sequences:
    """Tell the format by the content, and read it."""
    head = text.content[:10_000].lstrip()
    if _is_ensemble(text):
        first, *others = fasta.parse_efa(text)
        if others:
            raise PmsaError(
                f"{text.source}: this is an ensemble of {len(others) + 1} alignments; see "
                "pmsa ensemble"
            )
        return first
    if not head.startswith(">"):
        for signature, parser in _SIGNATURES:
            if re.match(signature, head):
                return parser(text)
    if not fasta.has_header(text.content) and text.content.strip():
        raise text.error(
            text.first_line + text.content[: -len(text.content.lstrip())].count("\n"),
            "not FASTA (no line starts with >), nor another format that pmsa reads",
        )
    return fasta.parse_fasta(text)


def is_biopython_seq(item: Any) -> bool:
    return type(item).__module__ == "Bio.Seq"


def _text_in(source: Any) -> Text | None:
    if hasattr(source, "read"):
        content, name = source.read(), str(getattr(source, "name", "input"))
        return decode(content, name) if isinstance(content, bytes) else text_of(content, name)
    if isinstance(source, str) and ("\n" in source or source.startswith(">")):
        return text_of(source, "input")
    return read_text(source) if isinstance(source, str | os.PathLike) else None


def _named_row(item: Any, number: int) -> tuple[str, Any]:
    if hasattr(item, "seq") and hasattr(item, "id"):
        name, description = str(item.id), str(getattr(item, "description", ""))
        if description not in ("", "<unknown description>"):
            name = description if first_word(description) == name else f"{name} {description}"
        return name, item.seq
    return (
        (str(item[0]), getattr(item[1], "seq", item[1]))
        if isinstance(item, tuple) and len(item) == 2
        else (f"seq{number}", item)
    )


def _from_objects(source: Any) -> Sequences:
    if hasattr(source, "seq") or is_biopython_seq(source):
        source = [source]
    if not isinstance(source, Iterable) or isinstance(source, bytes):
        raise PmsaError(
            f"expected a path, strings, a mapping or records, not {type(source).__name__}"
        )
    names, rows = [], []
    for number, item in enumerate(source.items() if isinstance(source, Mapping) else source, 1):
        name, row = _named_row(item, number)
        try:
            if not isinstance(row, str) and not is_biopython_seq(row):
                raise PmsaError(f"a sequence must be text, not {type(row).__name__}")
            if isinstance(row, str) and "." in row and len(row) < 256 and os.path.isfile(row):
                raise PmsaError(f"{row!r} is a file, and a list must hold the sequences themselves")
            if "\n" in name or "\r" in name:
                raise PmsaError("a name cannot span lines")
            rows.append(tidy_letters(str(row)))
        except ValueError as error:
            raise PmsaError(f"input, sequence {number} ({quoted(name)}): {error}") from None
        names.append(name)
    return Sequences(tuple(names), tuple(rows))


def load(source: Source) -> Sequences:
    """The rows of `source` as they are, gaps included."""
    if isinstance(source, Sequences):
        checked = _from_objects(source)
        sequences = source if checked.rows == source.rows else checked
    else:
        text = _text_in(source)
        sequences = parse(text) if text else _from_objects(source)
    if not len(sequences):
        raise PmsaError(f"{sequences.source}: it holds no sequences")
    if len(sequences) > MOST_SEQUENCES:
        raise PmsaError(
            f"{sequences.source}: {len(sequences):,} sequences; the limit is {MOST_SEQUENCES:,}"
        )
    for name, row in sequences:
        if len(row) > LONGEST_SEQUENCE:
            raise PmsaError(
                f"{sequences.source}: {quoted(name)} has {len(row):,} letters; the limit "
                f"is {LONGEST_SEQUENCE:,}"
            )
    return sequences


def as_alignment(sequences: Sequences) -> Alignment:
    if isinstance(sequences, Alignment):
        return sequences
    if fasta.looks_like_a3m(sequences):
        return fasta.expand_a3m(sequences)
    return Alignment(sequences.names, sequences.rows, sequences.source)


def load_alignment(source: Source) -> Alignment:
    return as_alignment(load(source))


def load_unaligned(source: Source) -> Sequences:
    """Sequences to align. Whatever is odd about them is said once, here."""
    sequences = load(source)
    if any(GAP in row for row in sequences.rows):
        log.warning("%s: removed the gaps that were already in the input", sequences.source)
    sequences = sequences.ungapped()
    if not any(sequences.rows):
        raise PmsaError(f"{sequences.source}: it holds no sequences, only names")
    if empty := [name for name, row in sequences if not row]:
        log.warning(
            "%s: no residues in %s, which will be all gaps", sequences.source, listed(empty)
        )
    return sequences


def warn_of_repeated_names(sequences: Sequences) -> None:
    if twice := repeated(sequences.names):
        log.warning(
            "%s: these names repeat, and every row is kept: %s", sequences.source, listed(twice)
        )


def load_ensemble(source: FilePath | Alignment | Iterable[Source]) -> Iterator[Alignment]:
    """The alignments of an EFA file or a collection. One alignment is an ensemble of one."""
    if isinstance(source, Sequences):
        yield load_alignment(source)
    elif (text := _text_in(source)) is not None:
        yield from fasta.parse_efa(text) if _is_ensemble(text) else [load_alignment(parse(text))]
    elif isinstance(source, Iterable):
        yield from (load_alignment(getattr(item, "alignment", item)) for item in source)
    else:
        raise PmsaError(f"expected an EFA file or alignments, not {type(source).__name__}")


def read(source: Source) -> Sequences:
    """Read sequences or an alignment, in any supported format.

    Parameters
    ----------
    source
        A path, an open file, strings, a mapping of names to strings, or Biopython records.

    Returns
    -------
    Sequences
        An `Alignment`, if the rows have one length.

    Examples
    --------
    >>> pmsa.read(">a\\nAC-T\\n>b\\nACGT").width
    4
    """
    sequences = load(source)
    is_aligned = len(set(map(len, sequences.rows))) == 1
    is_a3m = fasta.looks_like_a3m(sequences) and (
        any(GAP in row for row in sequences.rows) or ".a3m" in sequences.source.lower()
    )
    return as_alignment(sequences) if is_aligned or is_a3m else sequences
