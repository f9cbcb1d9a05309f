"""Reading sequences from a file in any supported format, or from Python objects."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeAlias

from pmsa.core.errors import PmsaError, check_choice, listed, log, quoted
from pmsa.core.files import FilePath
from pmsa.core.sequences import GAP, Alignment, Sequences, first_word, repeated
from pmsa.io import a3m, balibase, blocks, fasta, nexus, phylip, pir, records, stockholm
from pmsa.io.decode import Text, decode, plain_name, read_text, text_of, tidy_letters

Source: TypeAlias = FilePath | Sequences | Mapping[str, str] | Iterable[Any]

MOST_SEQUENCES = 1_000_000
LONGEST_SEQUENCE = 10_000_000

_TYPE_CODE = re.compile(r"[^>]*>[A-Z][A-Z\d];")  # as in the first header of a PIR file
_EFA = re.compile(r"<.*\n\s*>")
PARSERS: dict[str, Callable[[Text], Sequences]] = {
    "fasta": fasta.parse_fasta,
    "a2m": fasta.parse_fasta,
    "a3m": a3m.parse_a3m,
    "pir": pir.parse_pir,
    "clustal": blocks.parse_clustal,
    "stockholm": stockholm.parse_stockholm,
    "selex": blocks.parse_selex,
    "msf": blocks.parse_msf,
    "phylip": phylip.parse_phylip,
    "nexus": nexus.parse_nexus,
    "fastq": records.parse_fastq,
    "genbank": records.parse_genbank,
    "embl": records.parse_embl,
    "uniprot": records.parse_flat_file,
    "imgt": records.parse_flat_file,
    "balibase": balibase.parse_balibase,
}
# A pattern for how each format starts. They are tried in this order.
_SIGNATURES = {
    "nexus": r"(?i:#NEXUS)",
    "stockholm": r"# ?STOCKHOLM",
    "clustal": r"CLUSTAL|\w+ .*(multiple sequence alignment|in ClustalW format).*\n\s*\n[^>]*\Z",
    "msf": r"PileUp|!![AN]A_MULTIPLE|[^>]*?\bMSF: .*Check:",
    "balibase": r"<\?xml|<macsim|<!DOCTYPE macsim",
    "fastq": r"@",
    "phylip": r"[0-9]{1,12}[ \t]+[0-9]{1,12}([ \t]+[A-Za-z])*[ \t]*\n\s*[^>\s]",
    "genbank": r"(?m:[^>]*?^LOCUS )",
    "uniprot": r"(?m:[^>]*?^ID   .* AA\.)",
    "embl": r"(?m:[^>]*?^ID   )",
}
# The suffixes of those formats that cannot always be recognised by their content.
_SUFFIXES = {".a3m": "a3m", ".selex": "selex", ".slx": "selex"}


def _is_ensemble(text: Text) -> bool:
    return _EFA.match(text.content[:10_000].lstrip()) is not None


def format_of(text: Text) -> str:
    head = text.content[:10_000].lstrip()
    named = _SUFFIXES.get(plain_name(text.source).suffix.lower())
    if not head.startswith(">"):
        for name, signature in _SIGNATURES.items():
            if re.match(signature, head):
                return name
    if fasta.has_header(text.content) or not text.content.strip():
        if named == "a3m" or a3m.ANNOTATION.search(head) or a3m.CHAINS.match(head):
            return "a3m"
        return "pir" if _TYPE_CODE.match(text.content) and pir.is_pir(text) else "fasta"
    if named == "selex" or blocks.looks_like_selex(text):
        return "selex"
    raise text.error(
        text.first_line + text.content[: -len(text.content.lstrip())].count("\n"),
        f"not FASTA (no line starts with >), nor another format that pmsa reads: "
        f"{', '.join(list(PARSERS)[1:])}",
    )


def parse(text: Text, format: str | None = None) -> Sequences:
    """Parse `text` as `format`, or by default as the format detected from its content."""
    if format is not None:
        check_choice("input format", format, PARSERS)
        if (
            format in _SIGNATURES
            and format not in ("clustal", "uniprot")
            and not re.match(_SIGNATURES[format], text.content[:10_000].lstrip())
        ):
            raise text.error(text.first_line, f"this is not how {format} starts")
        return PARSERS[format](text) if text.content.strip() else Sequences((), (), text.source)
    if _is_ensemble(text):
        first, *others = fasta.parse_efa(text)
        if others:
            raise PmsaError(
                f"{text.source}: this is an ensemble of {len(others) + 1} alignments; see "
                "pmsa ensemble"
            )
        return first
    return PARSERS[format_of(text)](text)


def is_biopython_seq(item: Any) -> bool:
    return type(item).__module__ == "Bio.Seq"


def text_in(source: Any) -> Text | None:
    if hasattr(source, "read"):
        content = source.read()
        name = str(getattr(source, "name", "input"))
        return decode(content, name) if isinstance(content, bytes) else text_of(content, name)
    if isinstance(source, str) and ("\n" in source or source.startswith(">")):
        return text_of(source, "input")
    return read_text(source) if isinstance(source, str | os.PathLike) else None


def _named_row(item: Any, number: int) -> tuple[str, Any]:
    if hasattr(item, "seq") and hasattr(item, "id"):
        name = str(item.id)
        description = str(getattr(item, "description", ""))
        if description not in ("", "<unknown description>"):
            name = description if first_word(description) == name else f"{name} {description}"
        return name, item.seq
    return (
        (str(item[0]), getattr(item[1], "seq", item[1]))
        if isinstance(item, tuple) and len(item) == 2
        else (f"seq{number}", item)
    )


def _from_objects(source: Any) -> Sequences:
    if hasattr(source, "coordinates") and hasattr(source, "sequences"):  # a Bio.Align.Alignment
        named = (_named_row(item, number) for number, item in enumerate(source.sequences, 1))
        source = [(name, source[row]) for row, (name, _) in enumerate(named)]
    elif hasattr(source, "seq") or is_biopython_seq(source):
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


def load(source: Source, format: str | None = None) -> Sequences:
    """The rows of `source` as they are, gaps included."""
    if isinstance(source, Sequences):
        checked = _from_objects(source)
        sequences = source if checked.rows == source.rows else checked
    else:
        text = text_in(source)
        sequences = parse(text, format) if text else _from_objects(source)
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
    return a3m.aligned_fasta(sequences)


def load_alignment(source: Source) -> Alignment:
    return as_alignment(load(source))


def without_gaps(sequences: Sequences) -> Sequences:
    """Remove gaps before aligning, with warnings of gaps, dropped annotation and empty rows."""
    if any(GAP in row for row in sequences.rows):
        log.warning("%s: removed the gaps that were already in the input", sequences.source)
    warn_of_lost_annotation(sequences)
    sequences = sequences.ungapped()
    if any(sequences.rows) and (empty := [name for name, row in sequences if not row]):
        log.warning(
            "%s: no residues in %s, which will be all gaps", sequences.source, listed(empty)
        )
    return sequences


def load_unaligned(source: Source, format: str | None = None) -> Sequences:
    sequences = without_gaps(load(source, format))
    if not any(sequences.rows):
        raise PmsaError(f"{sequences.source}: it holds no sequences, only names")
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
    elif (text := text_in(source)) is not None:
        yield from fasta.parse_efa(text) if _is_ensemble(text) else [load_alignment(parse(text))]
    elif isinstance(source, Iterable):
        yield from (load_alignment(getattr(item, "alignment", item)) for item in source)
    else:
        raise PmsaError(f"expected an EFA file or alignments, not {type(source).__name__}")


def read(source: Source, format: str | None = None) -> Sequences:
    """Read sequences or an alignment, in any supported format.

    Parameters
    ----------
    source
        A path, an open file, strings, a mapping of names to strings, or Biopython records.
    format
        Such as "a3m" or "pir". By default the content decides, and where it cannot, the suffix.

    Returns
    -------
    Sequences
        An `Alignment`, if the rows have one length.

    Examples
    --------
    >>> pmsa.read(">a\\nAC-T\\n>b\\nACGT").width
    4
    """
    sequences = load(source, format)
    is_aligned = len(set(map(len, sequences.rows))) == 1
    if format in ("fasta", "a2m"):
        return (
            Alignment(sequences.names, sequences.rows, sequences.source)
            if is_aligned
            else sequences
        )
    return as_alignment(sequences) if is_aligned or a3m.is_surely_a3m(sequences) else sequences


def as_ensemble(source: Any) -> Any:
    """Prepare `source` for `load_ensemble`, so that a list of rows counts as one alignment."""
    if isinstance(source, str | os.PathLike) or hasattr(source, "read"):
        return source
    if isinstance(source, list | tuple | Iterator):
        source = list(source)
        if source and all(
            isinstance(getattr(item, "alignment", item), Alignment) for item in source
        ):
            return source
    return load_alignment(source)


def warn_of_lost_annotation(sequences: Sequences, format: str | None = None) -> None:
    """Warn of the annotation that `format` cannot hold, or of all of it if no format is given."""
    if not isinstance(sequences, Alignment):
        return
    annotation = sequences._annotation
    family = "nexus" if format == "mrbayes" else format
    held_by = {"stockholm": annotation.stockholm_parts(), "nexus": annotation.nexus_parts()}
    lost = {holder: parts for holder, parts in held_by.items() if parts and holder != family}
    if parts := [*(part for some in lost.values() for part in some), *annotation.unread]:
        advice = (
            f"; --format {holder} keeps {'it' if some == parts else listed(some, 3)}"
            for holder, some in lost.items()
        )
        log.warning(
            "%s: the result leaves out the annotation %s%s",
            sequences.source,
            listed(parts),
            "".join(advice) if format else "",
        )
