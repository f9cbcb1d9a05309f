import click

from pmsa.cli import flags
from pmsa.cli.printing import names_table, write_name_changes
from pmsa.io.labels import renamed
from pmsa.io.output import check_outputs
from pmsa.io.reading import as_alignment, load, read, warn_of_lost_annotation
from pmsa.io.writing import write


@click.command()
@click.argument("source", metavar="IN")
@flags.output
@flags.format
@flags.input_format
@flags.names
@click.option(
    "--codons", metavar="CDS", help="Lay these coding sequences along the proteins in IN."
)
@click.option(
    "--genetic-code",
    type=int,
    help="NCBI's table number, for --codons. By default it is found.",
)
def convert(
    source: str,
    output: str | None,
    format: str | None,
    input_format: str | None,
    names: str,
    codons: str | None,
    genetic_code: int | None,
) -> None:
    """Write sequences or an alignment in another format.

    \b
    Examples:
      pmsa convert aligned.sto -o aligned.phy.gz
      pmsa convert proteins.aln --codons cds.fasta --format paml -o codons.phy
    """
    changes = names_table(output) if names == "safe" else None
    check_outputs([output, changes], [source, codons])
    given = read(source, input_format)
    if codons:
        from pmsa.aligning.genes.codon_grids import with_stops_masked
        from pmsa.aligning.genes.genetic_codes import amino_acids_of
        from pmsa.tools.back_translation import threaded

        warn_of_lost_annotation(given)
        given, table = threaded(as_alignment(given), load(codons), genetic_code)
        if format == "paml":  # codeml halts at a stop codon
            given = with_stops_masked(given, amino_acids_of(table))
    elif genetic_code not in (None, 1):
        raise click.UsageError("--genetic-code needs --codons")
    sequences = renamed(given, names)
    write(sequences, output or "-", format)
    if names == "safe":
        write_name_changes(given, sequences, changes)
