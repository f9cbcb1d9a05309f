from typing import Any

import click

from pmsa.cli import flags
from pmsa.io.output import check_outputs
from pmsa.io.writing import write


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
    help="Drop the residues that would need a new column, and report each.",
)
@flags.adjust_direction
@flags.output
@flags.format
@flags.aligning("auto")
def add(new: str, to: str, output: str | None, format: str | None, **keywords: Any) -> None:
    """Add the sequences or fragments in NEW to an alignment.

    \b
    Example:
      pmsa add reads.fasta --to aligned.fasta --keep-length -o extended.fasta
    """
    check_outputs([output], [new, to, *flags.inputs_among(keywords)])
    from pmsa.pipeline import adding

    write(adding.add(new, to, **keywords), output or "-", format)
