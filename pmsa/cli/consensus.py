from typing import Any

import click

import pmsa
from pmsa.cli import flags
from pmsa.io.fasta import fasta_record
from pmsa.io.output import check_outputs, write_text


@click.command()
@click.argument("source", metavar="ALIGNMENT")
@flags.output
@click.option(
    "--threshold",
    type=float,
    metavar="F",
    help="The share of a column's letters that must agree. By default the commonest wins.",
)
@click.option("--ambiguity", is_flag=True, help="Give IUPAC codes where no one letter is enough.")
@click.option(
    "--min-depth",
    type=int,
    default=1,
    metavar="N",
    help="Give N or X where fewer rows span a column.",
)
@flags.sequence_type
def consensus(source: str, output: str | None, **keywords: Any) -> None:
    """Write the sequence that most rows agree on, as FASTA.

    A row has no say beyond its own ends, so reads of any length can be used.

    \b
    Example:
      pmsa align reads.fasta | pmsa consensus - --min-depth 3
    """
    check_outputs([output], [source])
    write_text([fasta_record("consensus", pmsa.consensus(source, **keywords))], output)
