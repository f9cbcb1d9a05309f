"""The coding sequences (CDS) of a reference, from GFF3 or GenBank.

Biopython reads GenBank's features. It has no reader of GFF3, whose lines are nine plain fields.
"""

import io
import re
import warnings
from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import unquote

from pmsa.core.errors import PmsaError, listed, quoted
from pmsa.core.sequences import first_word
from pmsa.io.decode import Text


class Part(NamedTuple):
    """Bases of the reference, counted from 0. Across a circle's origin, `end` passes its length."""

    start: int
    end: int
    is_reverse: bool


class Cds(NamedTuple):
    name: str
    parts: list[Part]  # in the order of reading
    skipped: int  # the bases before its first whole codon
    genetic_code: int
    exceptions: dict[int, str]  # amino acids that the code would not give, by a base of the codon


def _cds(names: Mapping[str, str], parts: list[Part], skipped: int, fallback: str) -> Cds:
    from Bio.SeqUtils import seq1

    keys = ("Name", "gene", "gene_name", "locus_tag", "product", "ID")
    name = next((names[key] for key in keys if names.get(key)), fallback)
    odd = re.findall(r"pos:\D*(\d+)[^,]*,aa:(\w+)", names.get("transl_except", ""))
    exceptions = {int(base) - 1: "*" if acid == "TERM" else seq1(acid) for base, acid in odd}
    return Cds(name, parts, skipped, int(names.get("transl_table", 1)), exceptions)


def _choose(ids: list[str], reference: str, source: str) -> str:
    """Which of a file's sequences is the reference. A single one may have any name."""
    accession = first_word(reference).partition(".")[0]
    same = [own for own in ids if own == first_word(reference)]
    same = same or [own for own in ids if own.partition(".")[0] == accession]
    if len(ids) > 1 and len(same) != 1:
        raise PmsaError(f"{source}: it annotates {listed(ids)}, and none is {quoted(reference)}")
    return (same or ids)[0]


def _check_length(stated: int, length: int, source: str) -> None:
    if stated != length:
        raise PmsaError(
            f"{source}: it does not fit the reference: it annotates {stated:,} bases, and the "
            f"reference has {length:,}"
        )


class _Line(NamedTuple):
    number: int
    sequence: str
    kind: str
    part: Part
    phase: int
    attributes: dict[str, str]


def _gff_line(text: Text, number: int, line: str) -> _Line:
    fields = line.strip().split("\t") if "\t" in line else line.split(maxsplit=8)
    if len(fields) < 8 or not re.fullmatch(r"0*[1-9]\d{0,11} \d{1,12}", " ".join(fields[3:5])):
        raise text.error(number, "not GFF3: a line needs nine fields, with a start and an end")
    sequence, _, kind, start, end, _, strand, phase, *rest = fields
    if int(start) > int(end):
        raise text.error(number, f"this {kind} ends at {end}, before its start at {start}")
    pairs = re.findall(r'([^\s=;]+)[= ]"?([^;"]*)', " ".join(rest))  # GTF has a space for the =
    attributes = {key: unquote(value.strip()) for key, value in pairs}
    if not attributes.get("transl_table", "1").isdecimal():
        raise text.error(number, "transl_table must be the number of one of NCBI's tables")
    part = Part(int(start) - 1, int(end), strand == "-")
    skipped = int(phase) if phase in ("1", "2") else 0
    return _Line(number, unquote(sequence), kind, part, skipped, attributes)


def _in_reading_order(lines: list[_Line], is_circular: bool) -> list[_Line]:
    """Files list a gene's parts either as they are read, or from left to right."""
    starts = [line.part.start for line in lines]
    passes_origin = is_circular and any(start == 0 for start in starts)
    if passes_origin:
        return lines
    return sorted(lines, key=lambda line: line.part.start, reverse=lines[0].part.is_reverse)


def _from_gff(text: Text, reference: str, length: int) -> list[Cds]:
    lines = []
    for number, line in text.numbered_lines():
        if line.startswith(("##FASTA", ">")):
            break
        if line.strip() and not line.startswith("#"):
            lines.append(_gff_line(text, number, line))
    if not lines:
        return []
    chosen = _choose(list(dict.fromkeys(line.sequence for line in lines)), reference, text.source)
    lines = [line for line in lines if line.sequence == chosen]
    region = rf"(?m)^##sequence-region\s+{re.escape(chosen)}\s+1\s+(\d{{1,12}})"
    if stated := re.search(region, text.content):
        _check_length(int(stated[1]), length, text.source)
    is_circular = any(line.attributes.get("Is_circular") == "true" for line in lines)
    by_id = {line.attributes.get("ID"): line.attributes for line in lines}
    # Older files for viruses call each protein a gene, and have no CDS.
    kind = "CDS" if any(line.kind == "CDS" for line in lines) else "gene"
    groups: dict[object, list[_Line]] = {}
    for one in (line for line in lines if line.kind == kind and "pseudo" not in line.attributes):
        if one.part.start >= length or one.part.end > length * (2 if is_circular else 1):
            raise text.error(
                one.number, f"it does not fit the reference, which has only {length:,} bases"
            )
        keys = (one.attributes.get(key) for key in ("ID", "transcript_id", "Parent"))
        groups.setdefault(next(filter(None, keys), one.number), []).append(one)
    found = []
    for group in groups.values():
        first, *_ = group = _in_reading_order(group, is_circular)
        parent = by_id.get(first.attributes.get("Parent", ""), {})
        names = {"gene_name": parent.get("Name", "")} | first.attributes
        parts = [line.part for line in group]
        found.append(_cds(names, parts, first.phase, f"line {first.number}"))
    return found


def _from_genbank(text: Text, reference: str, length: int) -> list[Cds]:
    from Bio import SeqIO

    try:
        with warnings.catch_warnings(action="ignore"):
            records = {one.id: one for one in SeqIO.parse(io.StringIO(text.content), "genbank")}
        record = records[_choose(list(records), reference, text.source)]
        _check_length(len(record), length, text.source)
        found = []
        for feature in record.features:
            names = {key: ",".join(values) for key, values in feature.qualifiers.items()}
            if feature.type != "CDS" or "pseudo" in names or "pseudogene" in names:
                continue
            parts = [Part(int(p.start), int(p.end), p.strand == -1) for p in feature.location.parts]
            if max(part.end for part in parts) > length:
                raise ValueError(f"the CDS at {feature.location} passes its end")
            skipped = int(names.get("codon_start", 1)) - 1
            found.append(_cds(names, parts, skipped, f"CDS at {parts[0].start + 1}"))
        return found
    except PmsaError:
        raise
    except Exception as error:  # Biopython raises many kinds on a malformed record
        cause = quoted(str(error).partition("\n")[0])
        raise PmsaError(f"{text.source}: its GenBank features are unreadable: {cause}") from None


def is_genbank(text: Text) -> bool:
    return bool(re.search(r"(?m)^LOCUS ", text.content))


def read_coding_sequences(text: Text, reference: str, length: int) -> list[Cds]:
    """Those of the `reference`, which has this name and length. No two get the same name."""
    found = (_from_genbank if is_genbank(text) else _from_gff)(text, reference, length)
    taken: dict[str, int] = {}
    for place, cds in enumerate(found):
        taken[cds.name] = taken.get(cds.name, 0) + 1
        if taken[cds.name] > 1:
            found[place] = cds._replace(name=f"{cds.name}_{taken[cds.name]}")
    return found
