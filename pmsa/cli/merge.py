from typing import Any

import click

import pmsa
from pmsa.cli import flags
from pmsa.io.output import check_outputs
from pmsa.io.writing import write


@click.command()
@click.argument("a")
@click.argument("b")
@flags.output
@flags.format
@flags.as_given
@flags.aligning("auto")
@flags.language_model
def merge(a: str, b: str, output: str | None, format: str | None, **keywords: Any) -> None:
    """Align the alignments A and B with each other, keeping each intact.

    \b
    Example:
      pmsa merge mammals.fasta fish.fasta -o vertebrates.fasta
    """
    check_outputs([output], [a, b, *flags.inputs_among(keywords)])
    write(pmsa.merge(a, b, **keywords), output or "-", format)
