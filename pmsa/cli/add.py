import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import click

import pmsa
from pmsa.cli import flags
from pmsa.cli.new_rows import NewRows
from pmsa.core.sequences import Sequences
from pmsa.core.settings import picked
from pmsa.io.fasta import fasta_record, write_fasta
from pmsa.io.output import check_outputs, open_output, write_text
from pmsa.io.reading import load_alignment, warn_of_lost_annotation
from pmsa.io.tables import table_line
from pmsa.io.writing import choose_format, write


def _stream(new: str, to: str, output: str | None, keywords: dict[str, Any]) -> None:
    from pmsa.aligning.add import addition_to, advice_on
    from pmsa.aligning.placement.keep_length import INSERTION_FIELDS, placed_rows
    from pmsa.core.settings import RowSettings

    scores, method, resources = flags.settings_among(keywords)
    row_settings = picked(RowSettings, keywords)
    table_path = keywords["insertions"]
    with resources.capped(), contextlib.ExitStack() as stack:
        existing = load_alignment(to)
        workers = resources.workers
        warn_of_lost_annotation(existing, "fasta")
        placer = addition_to(existing, Sequences((), (), new), scores, method, row_settings, True)
        rows = NewRows(new, placer.chunk_letters, None if scores.type else placer.scores.type)
        table = stack.enter_context(open_output(table_path)) if table_path else None
        workers = replace(workers, scheduler=keywords["scheduler"])

        def records() -> Iterator[str]:
            for number, placed in enumerate(
                placed_rows(placer, rows, workers, new, advice_on(table_path))
            ):
                if not number:  # nothing is written until the new file has proved readable
                    yield from write_fasta(existing)
                yield fasta_record(placed.name, placed.row)
                if table:
                    lines: list[Any] = [INSERTION_FIELDS] * (not number)
                    lines += [(placed.name, *one) for one in placed.insertions]
                    table.write("".join(map(table_line, lines)).encode(errors="backslashreplace"))

        write_text(records(), output)
    rows.fail_if_any_was_bad()


@click.command()
@click.argument("new")
@click.option(
    "--to",
    metavar="ALIGNMENT",
    required=True,
    help="The alignment to extend. Its columns stay as they are.",
)
@click.option(
    "--keep-length",
    is_flag=True,
    help="Drop the residues that would need a new column. FASTA of any size then streams through.",
)
@flags.file("--insertions", "With --keep-length, write a table of the dropped residues.")
@flags.scheduler
@flags.codons
@flags.strands
@flags.output
@flags.format
@flags.aligning("auto")
@flags.language_model
def add(
    new: str, to: str, output: str | None, format: str | None, proteins: str | None, **keywords: Any
) -> None:
    """Add the sequences or fragments in NEW to an alignment.

    \b
    Examples:
      pmsa add reads.fasta --to aligned.fasta -o extended.fasta
      pmsa add genomes.fasta.xz --to reference.fasta --keep-length --insertions dropped.tsv
    """
    if proteins and not keywords["codon"]:
        raise click.UsageError("--proteins needs --codon")
    outputs = [output or "-", proteins, keywords["insertions"]]
    check_outputs(outputs, [new, to, *flags.inputs_among(keywords)])
    flags.settle_stops(keywords, choose_format(output, format))
    is_fasta = choose_format(output, format) == "fasta"
    if keywords["keep_length"] and is_fasta and not keywords["codon"]:
        return _stream(new, to, output, keywords)
    from pmsa.aligning.genes.codon_grids import require_codons, translated
    from pmsa.aligning.genes.genetic_codes import amino_acids_of, code_of

    existing = load_alignment(to)
    if keywords["codon"] and not keywords["genetic_code"]:
        require_codons(existing, keywords["type"])
        keywords["genetic_code"] = code_of(existing)
    added = pmsa.add(new, existing, **keywords)
    if proteins:
        write(translated(added, amino_acids_of(keywords["genetic_code"])), proteins)
    return write(added, output or "-", format)
