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
    default=1,
    show_default=True,
    help="NCBI's table number, for --codons.",
)
def convert(
    source: str,
    output: str | None,
    format: str | None,
    input_format: str | None,
    names: str,
    codons: str | None,
    genetic_code: int,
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
        from pmsa.genes.back_translation import threaded
        from pmsa.genes.codons import amino_acids_of

        warn_of_lost_annotation(given)
        given = threaded(as_alignment(given), load(codons), amino_acids_of(genetic_code))
    elif genetic_code != 1:
        raise click.UsageError("--genetic-code needs --codons")
    sequences = renamed(given, names)
    write(sequences, output or "-", format)
    if names == "safe":
        write_name_changes(given, sequences, changes)
