import click

from pmsa.cli import flags
from pmsa.cli.printing import names_table, write_name_changes
from pmsa.io.labels import renamed
from pmsa.io.output import check_outputs
from pmsa.io.reading import read
from pmsa.io.writing import write


@click.command()
@click.argument("source", metavar="IN")
@flags.output
@flags.format
@flags.input_format
@flags.names
def convert(
    source: str, output: str | None, format: str | None, input_format: str | None, names: str
) -> None:
    """Write sequences or an alignment in another format.

    \b
    Example:
      pmsa convert aligned.sto -o aligned.phy.gz
    """
    changes = names_table(output) if names == "safe" else None
    check_outputs([output, changes], [source])
    sequences = renamed(given := read(source, input_format), names)
    write(sequences, output or "-", format)
    if names == "safe":
        write_name_changes(given, sequences, changes)
