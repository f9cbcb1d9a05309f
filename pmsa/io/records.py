"""Sequence formats that are read but never written: GenBank, EMBL, UniProt, IMGT and FASTQ."""

import io
import re
import warnings

from pmsa.core.errors import PmsaError, quoted
from pmsa.core.sequences import Sequences, first_word
from pmsa.io.decode import Text, clean_letters


def parse_fastq(text: Text) -> Sequences:
    names, rows = [], []
    lines = ((number, line.strip()) for number, line in text.numbered_lines())
    for number, header in lines:
        if not header:
            continue
        if not header.startswith("@"):
            raise text.error(number, "a FASTQ record must start with @")
        row, qualities = "", None
        for position, line in lines:
            if qualities is None and not line.startswith("+"):
                row += clean_letters(line, text, position)
                continue
            qualities = 0 if qualities is None else qualities + len(line)
            if qualities >= len(row):
                break
        if qualities != len(row):
            raise text.error(
                number, f"{quoted(header)} has {len(row)} letters and {qualities or 0} qualities"
            )
        names.append(header[1:].strip())
        rows.append(row)
    return Sequences(tuple(names), tuple(rows), text.source)


def _parse_annotated(text: Text, format_name: str, keyword: str) -> Sequences:
    from Bio import SeqIO

    starts = [number for number, line in text.numbered_lines() if line.startswith(keyword)]
    if not starts:
        raise text.error(1, f"not {format_name}: no line starts with {keyword.strip()}")
    if not text.content.rstrip().endswith("//"):
        raise text.error(starts[-1], f"this {format_name} record has no closing //; is it cut off?")
    names: list[str] = []
    rows: list[str] = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they concern annotation, which is not used
            for record in SeqIO.parse(io.StringIO(text.content), format_name.lower()):
                rows.append(str(record.seq))
                names.append(f"{record.id} {record.description}".strip())
    except Exception as error:  # Biopython raises many kinds on a malformed record
        cause = quoted(str(error).partition("\n")[0] or type(error).__name__)
        raise text.error(
            starts[min(len(names), len(starts) - 1)], f"unreadable {format_name} record: {cause}"
        ) from None
    if len(names) != len(starts):
        raise PmsaError(
            f"{text.source}: only {len(names)} of {len(starts)} {format_name} records are readable"
        )
    rows = [clean_letters(row, text, start) for row, start in zip(rows, starts, strict=True)]
    return Sequences(tuple(names), tuple(rows), text.source)


def _genbank_name(head: str) -> str:
    """The accession and the definition. A record from a plasmid editor has only its LOCUS name."""
    fields = {
        keyword: " ".join(value.split())
        for keyword, value in reversed(re.findall(r"(?m)^([A-Z]+) (.*(?:\n {3,}.*)*)", head))
    }
    accessions = (first_word(fields.get(keyword, "")) for keyword in ("VERSION", "ACCESSION"))
    real = (word for word in accessions if re.search(r"\w", word) and "unknown" not in word.lower())
    return f"{next(real, fields['LOCUS'])} {fields.get('DEFINITION', '').removesuffix('.')}".strip()


def _genbank_record(text: Text, record: str, start: int) -> tuple[str, str]:
    locus, _, rest = record.partition("\n")
    head, *origin = re.split(r"(?m)^ORIGIN.*\n", rest, maxsplit=1)
    if not origin:
        raise text.error(start, "this GenBank record has no ORIGIN, and so no sequence")
    lines = enumerate(origin[0].split("\n"), start + head.count("\n") + 2)
    row = "".join(clean_letters(line, text, number) for number, line in lines).upper()
    # A long name may touch the length, so only the letters tell where the name ends.
    name = first_word(locus.removeprefix("LOCUS"))
    if stated := re.match(r"LOCUS\s+(.*?)(\d+) (?:bp|aa)\b", locus):
        if not stated[2].endswith(str(len(row))):
            raise text.error(
                start, f"the LOCUS line gives {stated[2]} residues, and {len(row)} follow"
            )
        name = (stated[1] + stated[2].removesuffix(str(len(row)))).strip()
    return _genbank_name(f"LOCUS {name}\n{head}"), row


def parse_genbank(text: Text) -> Sequences:
    """Only the names and the letters are read, so features that other readers refuse do no harm."""
    preamble, *records = re.split(r"(?m)^(?=LOCUS )", text.content)
    if not records:
        raise text.error(1, "not GenBank: no line starts with LOCUS")
    found = []
    start = text.first_line + preamble.count("\n")
    for record in records:
        body, *after = re.split(r"(?m)^//", record)
        if not after:
            raise text.error(start, "this GenBank record has no closing //; is it cut off?")
        if stray := re.search(r"(?m)^(ORIGIN|DEFINITION)", "".join(after)):
            raise text.error(
                start, f"after this GenBank record comes {stray[0]}, with no LOCUS line"
            )
        found.append(_genbank_record(text, body, start))
        start += record.count("\n")
    names, rows = zip(*found, strict=True)
    return Sequences(names, rows, text.source)


def parse_flat_file(text: Text) -> Sequences:
    """Read EMBL-like formats, such as UniProt and IMGT. A name is the ID and the first DE line."""
    names, rows, start = [], [], 0
    fields: dict[str, str] = {}
    letters: list[str] = []
    for number, line in text.numbered_lines():
        if line.startswith("ID   "):
            if fields:
                break
            fields, letters, start = {"ID": line[5:]}, [], number
        elif fields and line.startswith("//"):
            row = "".join(letters)
            stated = re.search(r"(\d{1,12}) (?:AA|BP)\.", fields["ID"])
            if stated and int(stated[1]) != len(row):
                raise text.error(
                    start, f"the ID line gives {stated[1]} residues, and {len(row)} follow"
                )
            names.append(f"{first_word(fields['ID']).rstrip(';')} {fields.get('DE', '')}".strip())
            rows.append(row)
            fields = {}
        elif "SQ" in fields:
            letters.append(clean_letters(line, text, number))
        elif fields:
            fields.setdefault(line[:2], line[5:].strip())
    if fields:
        raise text.error(start, "this record has no closing //; is it cut off?")
    return Sequences(tuple(names), tuple(rows), text.source)


def parse_embl(text: Text) -> Sequences:
    """Read EMBL with Biopython, which gives versioned accessions, or else as a flat file.

    The fallback is needed because Biopython accepts only EMBL's exact layout.
    """
    try:
        return _parse_annotated(text, "EMBL", "ID   ")
    except PmsaError:
        return parse_flat_file(text)
