from typing import Any

import click

from pmsa.cli import flags
from pmsa.core.settings import COLORINGS
from pmsa.io.output import check_outputs


@click.command()
@click.argument("source", metavar="ALIGNMENT_OR_EFA")
@flags.output
@flags.file("--tree", "Show this Newick tree, not a guide tree of pmsa's.")
@click.option("--columns", metavar="A-B", help="Show only these columns. They keep their numbers.")
@click.option("--rows", metavar="PATTERN", help="Show only the rows whose names match this regex.")
@flags.choice("--color", COLORINGS, "What the colour of a residue shows.", "letters")
@flags.scoring
def report(source: str, output: str | None, **keywords: Any) -> None:
    """Show an alignment or an ensemble as one HTML page, or as a .png, .svg or .pdf figure.

    The scoring flags set the objective whose distribution is shown for an ensemble.

    \b
    Examples:
      pmsa report samples.efa -o report.html
      pmsa report aligned.fasta -o figure.pdf
    """
    check_outputs([output], [source, *flags.inputs_among(keywords)])
    from pmsa.report.write_report import report_to

    shown = keywords["columns"], keywords["rows"], keywords["color"]
    report_to(output or "-", source, *flags.settings_among(keywords), *shown)
