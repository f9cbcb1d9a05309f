from typing import Any

import click

import pmsa
from pmsa.cli import flags
from pmsa.cli.searching import run_search, search_flags
from pmsa.core.settings import STRATEGIES


@click.command()
@click.argument("source", metavar="IN")
@search_flags("sum-of-pairs")
@flags.choice("--strategy", STRATEGIES, "How to look for better alignments.", "anneal")
@flags.chooser
@flags.aligning("classic")
@flags.language_model
@flags.guiding
def search(source: str, **keywords: Any) -> None:
    """Search for the alignment with the best objective.

    It stops after 10 seconds by default. Ctrl-C writes the best so far.

    \b
    Example:
      pmsa search family.fasta --objective likelihood --time 30 -o best.fasta --trace trace.tsv
    """
    run_search(pmsa.search, source, keywords)
