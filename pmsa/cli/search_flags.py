"""What `pmsa search` and `pmsa refine` share."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from pmsa.cli import flags
from pmsa.core.errors import log
from pmsa.core.sequences import Sequences
from pmsa.core.settings import OBJECTIVES, STRATEGIES
from pmsa.io.output import check_outputs, write_text
from pmsa.io.reading import load
from pmsa.io.tables import table
from pmsa.io.writing import check_names, choose_format, render

if TYPE_CHECKING:
    from pmsa.ensemble.search_loop import SearchResult


def search_flags(objective: str | None, usual_strategy: str) -> Callable[[Any], Any]:
    return flags.together(
        flags.output,
        flags.format,
        click.option(
            "--time", type=float, metavar="SECONDS", help="Stop this long after the command began."
        ),
        click.option(
            "--rounds", type=int, help="Stop after this many rounds, which is reproducible."
        ),
        flags.choice(
            "--objective",
            OBJECTIVES,
            "likelihood gives the best alignments; accuracy is the accurate mode's own score.",
            objective,
        ),
        flags.choice(
            "--strategy", STRATEGIES, f"How to look for better alignments. {usual_strategy}"
        ),
        flags.file(
            "--reference", "Add the SP against this alignment to the trace. It never steers."
        ),
        flags.file("--trace", "Write the objective against time, as a table."),
        flags.file("--plot", "Draw the objective against time."),
    )


def run_search(
    searcher: Callable[..., "SearchResult"], source: str, keywords: dict[str, Any]
) -> None:
    from pmsa.report.plots import check_picture, plot_trace

    output, format, trace, plot = (
        keywords.pop(name) for name in ("output", "format", "trace", "plot")
    )
    check_outputs(
        [output, trace, plot], [source, keywords["reference"], *flags.inputs_among(keywords)]
    )
    check_picture(plot)
    sequences: Sequences = load(source)
    format = choose_format(output, format)
    check_names(sequences, format)
    result = searcher(sequences, **keywords)
    write_text(render(result.alignment, format), output)
    first, last = result.trace[0], result.trace[-1]
    log.info(
        "objective (%s) %.10g, from %.10g, after %d rounds in %.1f s",
        result.objective_name,
        last.objective,
        first.objective,
        last.round,
        last.seconds,
    )
    bound = result.upper_bound
    if bound is not None:
        log.info(
            "the upper bound is %.10g, so the optimum is at most %.10g higher",
            bound,
            bound - last.objective,
        )
    columns = [
        *zip(*(step._replace(seconds=round(step.seconds, 4)) for step in result.trace), strict=True)
    ]
    if result.true_sp:
        log.info("SP %.4f, from %.4f", result.true_sp[-1], result.true_sp[0])
        columns.append(result.true_sp)
    if trace:
        write_text(table([*first._fields, "sp"][: len(columns)], zip(*columns, strict=True)), trace)
    if plot:
        plot_trace(columns[1], columns[2], plot)
    if result.interrupted:
        raise KeyboardInterrupt
