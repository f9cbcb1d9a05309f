from typing import Any

import click

import pmsa
from pmsa.cli import flags
from pmsa.cli.search_flags import run_search, search_flags


@click.command()
@click.argument("source", metavar="ALIGNMENT")
@search_flags(None, "By default only what is surely wrong is changed.")
@flags.scoring
@flags.language_model
def refine(source: str, **keywords: Any) -> None:
    """Change what is surely wrong in an alignment from any program, and nothing else.

    With --strategy, it searches from that alignment, for 20 rounds by default.
    Ctrl-C writes the best so far.

    \b
    Example:
      pmsa refine kalign.fasta -o better.fasta
    """
    run_search(pmsa.refine, source, keywords)
