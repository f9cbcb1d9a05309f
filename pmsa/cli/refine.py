from typing import Any

import click

import pmsa
from pmsa.cli import flags
from pmsa.cli.searching import run_search, search_flags


@click.command()
@click.argument("source", metavar="ALIGNMENT")
@search_flags("accuracy")
@flags.scoring
@flags.language_model
def refine(source: str, **keywords: Any) -> None:
    """Improve an alignment from any program. The objective never falls.

    It stops after 20 rounds by default. Ctrl-C writes the best so far.

    \b
    Example:
      pmsa refine kalign.fasta -o better.fasta
    """
    run_search(pmsa.refine, source, keywords)
