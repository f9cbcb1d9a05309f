from typing import Any

import click

from pmsa.cli import flags
from pmsa.io.output import check_outputs, write_text


@click.command()
@click.argument("source", metavar="ALIGNMENT_OR_EFA")
@flags.output
@flags.file("--tree", "Show this Newick tree, not a guide tree of pmsa's.")
@flags.scoring
def report(source: str, output: str | None, **keywords: Any) -> None:
    """Make one self-contained HTML page of an alignment or an ensemble.

    The scoring flags set the objective whose distribution is shown for an ensemble.

    \b
    Example:
      pmsa report samples.efa -o report.html
    """
    check_outputs([output], [source, *flags.inputs_among(keywords)])
    from pmsa.report.html import render_page

    write_text([render_page(source, *flags.settings_among(keywords))], output)
