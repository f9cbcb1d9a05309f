import click

from pmsa.cli import flags
from pmsa.io.output import check_outputs
from pmsa.io.reading import read
from pmsa.io.writing import write


@click.command()
@click.argument("source", metavar="IN")
@flags.output
@flags.format
def convert(source: str, output: str | None, format: str | None) -> None:
    """Write sequences or an alignment in another format.

    \b
    Example:
      pmsa convert aligned.sto -o aligned.phy.gz
    """
    check_outputs([output], [source])
    write(read(source), output or "-", format)
