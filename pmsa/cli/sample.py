import logging
import math
from typing import TYPE_CHECKING, Any

import click

from pmsa.cli import flags
from pmsa.cli.tally import LABELS, Tally, big_number
from pmsa.core.errors import log
from pmsa.core.sequences import require_unique_names
from pmsa.core.settings import SCORED_BY
from pmsa.core.workers import tracked
from pmsa.io.fasta import ONLY_TIES_NOTICE
from pmsa.io.output import check_outputs, write_text
from pmsa.io.reading import load_alignment, load_unaligned

if TYPE_CHECKING:
    from pmsa.ensemble.sample import Sampler


def _tree_of_paths(sampler: "Sampler") -> str:
    """Newick for the guide tree, with each merge's number of paths as its label."""
    family, tree = sampler.aligner.family, sampler.aligner.tree
    # `named_tree` adds a leaf for each empty row, which shifts the numbers of the inner nodes.
    added = len(family.sequences) - len(tree)
    labels = {
        node + added: big_number(log / math.log(10)).replace(",", "").removesuffix(".0")
        for node, log in sampler.log_paths_by_node().items()
        if not math.isnan(log)
    }
    return family.named_tree(tree)._newick(labels)


@click.command()
@click.argument("source", metavar="IN")
@click.option("-n", type=int, help="How many alignments to draw. By default 100.")
@click.option(
    "--exhaustive",
    is_flag=True,
    help="List every alignment that the tree can give, with its probability.",
)
@flags.output
@flags.chooser
@flags.file("--reference", "Score each sample against this alignment.")
@flags.rule
@flags.choice("--objective", SCORED_BY, "What each sample is scored by.", "sum-of-pairs")
@flags.file("--scores", "Write each sample's objective, its SP and TC, and its log probability.")
@flags.file("--tree-out", "Write the guide tree, labelled with each merge's number of paths.")
@flags.file("--plot", "Draw a histogram of the scores.")
@click.option(
    "--mark", metavar="FILE", multiple=True, help="Show where another program's alignment falls."
)
@flags.as_given
@flags.scheduler
@flags.aligning(None)
@flags.language_model
@flags.guiding
def sample(
    source: str,
    n: int | None,
    exhaustive: bool,
    output: str | None,
    reference: str | None,
    rule: str,
    objective: str,
    scores: str | None,
    tree_out: str | None,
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
    outputs = [output, scores, plot, tree_out]
    check_outputs(outputs, [source, reference, *mark, *flags.inputs_among(keywords)])
    from pmsa.ensemble.particles import weighted_estimates
    from pmsa.ensemble.sample import make_sampler, samples_wanted, usual_mode
    from pmsa.pairwise.paths.choosers import Chooser
    from pmsa.report.plots import check_picture, plot_histograms

    n = samples_wanted(n, exhaustive)
    keywords["mode"] = keywords["mode"] or usual_mode(keywords["language_model"])
    check_picture(plot)
    chooser = Chooser(keywords["ties"] or "uniform", keywords["within"], keywords["temperature"])
    sampler = make_sampler(
        load_unaligned(source),
        *flags.settings_among(keywords),
        chooser,
        reference,
        rule,
        objective,
        keywords["as_given"],
    )
    if tree_out:
        require_unique_names(sampler.aligner.family.sequences, "--tree-out")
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
    only_ties = chooser.takes_ties_only and not sampler.is_perturbed
    write_text(tally.passing(samples, only_ties, n), output)
    if tree_out:
        write_text([_tree_of_paths(sampler), "\n"], tree_out)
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
        workers = sampler.workers(n or 1, scheduler, may_fork=True)
        weighted = weighted_estimates(sampler, tally.columns, workers) if n else None
        click.echo("".join(tally.summary(marks, weighted)), err=True, nl=False)
        if only_ties:
            log.info(ONLY_TIES_NOTICE)
