import hashlib
import logging
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from pmsa.cli import flags
from pmsa.cli.printing import fields
from pmsa.core.errors import log
from pmsa.core.progress import tracked
from pmsa.ensemble.estimates import Importance
from pmsa.io.fasta import write_efa_block
from pmsa.io.output import check_outputs, write_text
from pmsa.io.reading import load_alignment, load_unaligned
from pmsa.io.tables import table

if TYPE_CHECKING:
    from pmsa.ensemble.sampling import Sample

LABELS = {"objective": "objective", "sp": "SP", "tc": "TC"}


class Tally:
    """The few numbers that are kept of each sample as it streams past."""

    def __init__(self, measures: list[str]) -> None:
        self.columns: dict[str, list[Any]] = {measure: [] for measure in measures}
        self.digests: set[bytes] = set()

    def passing(self, samples: Iterable["Sample"]) -> Iterator[str]:
        for number, one in enumerate(samples, 1):
            for measure, values in self.columns.items():
                values.append(getattr(one, measure))
            self.digests.add(hashlib.sha256("".join(one.alignment.rows).encode()).digest()[:16])
            chance = "" if one.probability is None else f" probability={one.probability}"
            yield write_efa_block(f"{number}{chance}", one.alignment)

    @property
    def weights(self) -> np.ndarray:
        return np.array(
            self.columns.get("probability", [1] * len(self.columns["objective"])), float
        )

    def table(self) -> Iterator[str]:
        columns = self.columns | (
            {"probability": self.weights.tolist()} if "probability" in self.columns else {}
        )
        return table(
            ["sample", *columns],
            zip(range(1, len(self.weights) + 1), *columns.values(), strict=True),
        )

    def summary(self, marks: dict[str, "Sample"], estimates: bool) -> Iterator[str]:
        lines: list[tuple[str, object]] = [
            ("alignments", f"{len(self.weights)}, of which {len(self.digests)} distinct")
        ]
        importance = Importance(self.columns["log_probability"]) if estimates else None
        if importance:
            (power, error), size = importance.log10_count, importance.effective_size
            count = f"{10**power:,.1f}" if power < 6 else f"{10 ** (power % 1):.2f}e{int(power)}"
            lines.append(
                ("possible", f"about {count} ± {error:.0%}; effective sample size {size:.0f}")
            )
        for measure in (measure for measure in LABELS if measure in self.columns):
            values, digits = (
                np.array(self.columns[measure]),
                ".10g" if measure == "objective" else ".4f",
            )
            quantiles = np.quantile(
                values, [0.05, 0.5, 0.95], weights=self.weights, method="inverted_cdf"
            )
            spread = zip(
                ["min", "5%", "median", "95%", "max"],
                [values.min(), *quantiles, values.max()],
                strict=True,
            )
            lines.append(
                (LABELS[measure], ", ".join(f"{name} {value:{digits}}" for name, value in spread))
            )
            if importance:
                mean, error = importance.mean(self.columns[measure])
                lines.append(
                    ("  mean of all possible", f"{mean:{digits.replace('10', '7')}} ± {error:.2g}")
                )
            for name, mark in marks.items():
                value = getattr(mark, measure)
                below, above = (
                    np.average(side, weights=self.weights)
                    for side in (values < value, values > value)
                )
                lines.append(
                    (f"  {name}", f"{value:{digits}}; {below:.1%} are lower, {above:.1%} higher")
                )
        return fields(lines)


@click.command()
@click.argument("source", metavar="IN")
@click.option("-n", type=int, help="How many alignments to draw.")
@click.option(
    "--exhaustive",
    is_flag=True,
    help="List every alignment that the tree can give, with its probability.",
)
@flags.output
@flags.chooser
@flags.file("--reference", "Score each sample against this alignment.")
@flags.rule
@flags.file("--scores", "Write each sample's objective, its SP and TC, and its log probability.")
@flags.file("--plot", "Draw a histogram of the scores.")
@click.option(
    "--mark", metavar="FILE", multiple=True, help="Show where another program's alignment falls."
)
@flags.scheduler
@flags.aligning("classic")
@flags.guiding
def sample(
    source: str,
    n: int | None,
    exhaustive: bool,
    output: str | None,
    reference: str | None,
    rule: str,
    scores: str | None,
    plot: str | None,
    mark: tuple[str, ...],
    scheduler: str | None,
    **keywords: Any,
) -> None:
    """Draw many alignments on one guide tree, as EFA. A summary goes to standard error.

    \b
    Example:
      pmsa sample family.fasta -n 1000 -o samples.efa --scores scores.tsv --plot scores.png
    """
    check_outputs([output, scores, plot], [source, reference, *mark, *flags.inputs_among(keywords)])
    from pmsa.ensemble.sampling import check_request, make_sampler
    from pmsa.paths.choosers import Chooser
    from pmsa.pipeline.preparing import posteriors_of
    from pmsa.report.plots import check_picture, plot_histograms

    check_request(n, exhaustive)
    check_picture(plot)
    chooser = Chooser(*(keywords.pop(name) for name in ("ties", "within", "temperature")))
    sampler = make_sampler(
        load_unaligned(source), *flags.settings_among(keywords), chooser, reference, rule
    )
    marks = {"--ties first": sampler.first()} | {
        path: sampler.rate(load_alignment(path)) for path in mark
    }
    tally = Tally(
        [
            "objective",
            *["sp", "tc"] * bool(reference),
            *["probability"] * exhaustive,
            "log_probability",
        ]
    )
    samples = (
        sampler.everything()
        if n is None
        else tracked(sampler.samples(n, scheduler, may_fork=True), n, "samples")
    )
    write_text(tally.passing(samples), output)
    if scores:
        write_text(tally.table(), scores)
    if plot:
        panels = {
            label: (
                tally.columns[measure],
                {name: getattr(one, measure) for name, one in marks.items()},
            )
            for measure, label in LABELS.items()
            if measure in tally.columns
        }
        plot_histograms(panels, plot, tally.weights if exhaustive else None)
    if log.isEnabledFor(logging.INFO):
        # These need every alignment to be within reach of the draws, and nothing else random.
        estimates = (
            bool(n and chooser.ties != "first" and not posteriors_of(sampler.aligner))
            and None not in tally.columns["log_probability"]
        )
        click.echo("".join(tally.summary(marks, estimates)), err=True, nl=False)
