from typing import Any

import click

from pmsa.cli import flags
from pmsa.core.errors import log
from pmsa.core.settings import STRATEGIES
from pmsa.io.output import check_outputs, write_text
from pmsa.io.reading import load_unaligned
from pmsa.io.tables import table
from pmsa.io.writing import check_names, choose_format, render


@click.command()
@click.argument("source", metavar="IN")
@flags.output
@flags.format
@click.option("--time", type=float, metavar="SECONDS", help="Stop after this long.  [default: 10]")
@click.option("--rounds", type=int, help="Stop after this many rounds, which is reproducible.")
@flags.choice("--strategy", STRATEGIES, "How to look for better alignments.", "anneal")
@flags.file("--trace", "Write the objective against time, as a table.")
@flags.file("--plot", "Draw the objective against time.")
@flags.chooser
@flags.aligning("classic")
@flags.guiding
def search(
    source: str,
    output: str | None,
    format: str | None,
    trace: str | None,
    plot: str | None,
    **keywords: Any,
) -> None:
    """Search for the alignment with the best objective. Ctrl-C writes the best so far.

    \b
    Example:
      pmsa search family.fasta --time 30 -o best.fasta --trace trace.tsv
    """
    check_outputs([output, trace, plot], [source, *flags.inputs_among(keywords)])
    from pmsa.ensemble import searching
    from pmsa.report.plots import check_picture, plot_trace

    check_picture(plot)
    sequences, format = load_unaligned(source), choose_format(output, format)
    check_names(sequences, format)
    result = searching.search(sequences, **keywords)
    write_text(render(result.alignment, format), output)
    first, last = result.trace[0], result.trace[-1]
    log.info(
        "objective %s, from %s, after %d rounds in %.1f s",
        last.objective,
        first.objective,
        last.round,
        last.seconds,
    )
    if trace:
        write_text(
            table(
                searching.Step._fields,
                (step._replace(seconds=round(step.seconds, 4)) for step in result.trace),
            ),
            trace,
        )
    if plot:
        plot_trace(
            [step.seconds for step in result.trace], [step.objective for step in result.trace], plot
        )
    if result.interrupted:
        raise KeyboardInterrupt
