from typing import Any

import click

import pmsa
from pmsa.cli import flags
from pmsa.cli.search_flags import run_search, search_flags


@click.command()
@click.argument("source", metavar="IN")
@search_flags(None, "By default consensus for the likelihood, and else anneal.")
@flags.as_given
@flags.chooser
@flags.aligning("auto")
@flags.language_model
@flags.guiding
def search(source: str, **keywords: Any) -> None:
    """Search for a better alignment than pmsa align gives.

    The objective is the likelihood; with --mode classic or a scoring flag, the sum of pairs.
    It stops after 10 seconds by default. Ctrl-C writes the best so far.

    \b
    Example:
      pmsa search family.fasta --time 30 -o best.fasta --trace trace.tsv
    """
    run_search(pmsa.search, source, keywords)
