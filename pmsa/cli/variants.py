import functools
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pmsa.cli import flags
from pmsa.cli.new_rows import NewRows
from pmsa.core.errors import PmsaError
from pmsa.core.settings import Resources, picked
from pmsa.io.decode import plain_name
from pmsa.io.output import check_outputs, make_folder, write_text
from pmsa.io.tables import table_line
from pmsa.io.writing import write

if TYPE_CHECKING:
    from pmsa.tools.mutations.variants import Caller, Findings


def _table(found: Iterable["Findings"]) -> Iterator[str]:
    from pmsa.tools.mutations.effects import REMEMBERED
    from pmsa.tools.mutations.variants import Variant

    written = functools.lru_cache(REMEMBERED)(table_line)
    for number, one in enumerate(found):
        if not number:  # nothing is written until the file has proved readable
            yield table_line(Variant._fields)
        name = table_line([one.name])[:-1] + "\t"
        yield "".join([name + written(line) for line in one.lines])


def _protein_files(caller: "Caller", folder: str) -> list[Path]:
    if not caller.proteins.genes:
        raise PmsaError("--proteins needs --genes, or a reference in GenBank's format")
    stems: list[str] = []
    for number, gene in enumerate(caller.proteins.genes, 1):
        stem = re.sub(r"[^\w+-]", "_", gene.name)[:100]
        is_taken = stem.lower() in map(str.lower, stems)  # some systems ignore case
        stems.append(f"{stem}.{number}" if is_taken else stem)
    return [make_folder(folder) / f"{stem}.fasta" for stem in stems]


def _with_proteins_written(
    found: Iterable["Findings"], caller: "Caller", paths: list[Path]
) -> Iterator["Findings"]:
    from pmsa.tools.mutations.translations import aligned_translations

    rows: list[tuple[str, dict[str, Any]]] = [(caller.reference.name, {})]
    for one in found:
        rows.append((one.name, one.effects))
        yield one
    for gene, path in zip(caller.proteins.genes, paths, strict=True):
        own = [(name, effects.get(gene.name, [])) for name, effects in rows]
        write(aligned_translations(gene, own), path)


@click.command()
@click.argument("source", metavar="GENOMES_OR_ALIGNMENT")
@click.option("--to", metavar="REFERENCE", help="Place the genomes on this sequence.")
@click.option("--row", metavar="NAME", help="The reference among the rows. By default the first.")
@flags.file("--genes", "The reference's genes, as GFF3 or GenBank, for the effects on proteins.")
@click.option("--genetic-code", type=int, help="NCBI's table number, if the genes name none.")
@click.option("--proteins", metavar="DIR", help="Write each gene's aligned translations here.")
@click.option("-o", "--output", metavar="FILE", help="Write here. A .vcf name gives a VCF.")
@flags.as_given
@flags.sequence_type
@flags.scheduler
@flags.threads
@flags.max_memory
def variants(
    source: str,
    to: str | None,
    row: str | None,
    genes: str | None,
    proteins: str | None,
    output: str | None,
    **keywords: Any,
) -> None:
    """List each row's mutations against a reference, and what they do to its proteins.

    \b
    Examples:
      pmsa variants genomes.fasta --to reference.fasta --genes genes.gff3 -o mutations.tsv
      pmsa variants aligned.fasta --row NC_045512.2 -o mutations.vcf
    """
    if keywords["scheduler"] and not to:
        raise click.UsageError("--scheduler needs --to")
    check_outputs([output or "-"], [source, to, genes])
    from pmsa.aligning.placement.addition import CHUNK_LETTERS
    from pmsa.tools.mutations.variants import as_aligned, caller_for, placing
    from pmsa.tools.mutations.vcf import write_vcf

    resources = picked(Resources, keywords)
    with resources.capped():
        code, kind = keywords["genetic_code"], keywords["type"]
        caller, rows, number = caller_for(to or source, row, genes, code, kind)
        is_vcf = plain_name(output or "-").suffix.lower() == ".vcf"
        if is_vcf and caller.type == "protein":
            raise PmsaError(f"{output}: a VCF holds DNA, and these rows are protein; write a table")
        new = NewRows(source, CHUNK_LETTERS, None if kind else caller.type)
        if to:
            workers = replace(resources.workers, scheduler=keywords["scheduler"])
            found = placing(caller, rows, row, keywords["as_given"]).streamed(new, workers, source)
        else:
            found = caller.in_alignment(as_aligned(rows), number)
        if proteins:
            paths = _protein_files(caller, proteins)
            check_outputs([output, *paths], [source, to, genes])
            found = _with_proteins_written(found, caller, paths)
        if is_vcf:
            reference = caller.reference
            text = write_vcf(reference.name, reference.letters, found, source)
            write_text(text, output, is_indexed=True)
        else:
            write_text(_table(found), output)
    new.fail_if_any_was_bad()
