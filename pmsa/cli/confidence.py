from typing import Any

import click

import pmsa
from pmsa.cli import flags
from pmsa.cli.printing import write_confidence
from pmsa.io.output import check_outputs
from pmsa.io.reading import load_alignment


@click.command()
@click.argument("source", metavar="ALIGNMENT")
@flags.output
@flags.file("--residue-confidence", "Write the same for each residue.")
@flags.sequence_type
@flags.language_model
@flags.threads
@flags.max_memory
def confidence(
    source: str, output: str | None, residue_confidence: str | None, **keywords: Any
) -> None:
    """Rate anyone's alignment: the expected share of each column's pairs that are right.

    \b
    Example:
      pmsa confidence aligned.fasta -o columns.tsv
    """
    check_outputs([output, residue_confidence], [source])
    alignment = load_alignment(source)
    rated = pmsa.confidence(alignment, **keywords)
    write_confidence(alignment, rated, output or "-", residue_confidence)
