import click

from pmsa.cli import flags
from pmsa.cli.printing import fields, print_json, write_confidence
from pmsa.core.errors import PmsaError, check_number, log
from pmsa.core.machine import memory_capped
from pmsa.core.sequences import Alignment
from pmsa.io.output import check_outputs, make_folder, write_text
from pmsa.io.reading import load_ensemble
from pmsa.io.writing import FORMATS, choose_format, write


def _write_each_sample(source: str, folder: str, format: str) -> list[Alignment]:
    """Write each alignment of an ensemble to a numbered file in `folder`, and return them all."""
    samples = list(load_ensemble(source))
    suffix = FORMATS[format][1][0]
    digits = len(str(len(samples)))
    paths = [
        make_folder(folder) / f"{number:0{digits}}{suffix}" for number in range(1, len(samples) + 1)
    ]
    check_outputs(paths, [source])
    for sample, path in zip(samples, paths, strict=True):
        write(sample, path, format)
    return samples


@click.command()
@click.argument("source", metavar="E.efa")
@flags.file("--consensus", "Write the alignment that agrees most with the samples.")
@flags.file("--typical", "Write the sample that agrees most with the others.")
@flags.file("--confidence", "Write the share of samples that have each column of the consensus.")
@flags.file("--residue-confidence", "Write the support for each residue of the consensus.")
@flags.file("--masked", "Write the consensus without its columns of low support.")
@click.option(
    "--threshold",
    type=float,
    default=0.9,
    show_default=True,
    help="The least support that --masked keeps.",
)
@flags.file("--tree", "Write a tree, with the share of samples behind each branch.")
@click.option("--split", metavar="DIR", help="Write each sample as a file of its own.")
@flags.format
@flags.as_json
@flags.max_memory
def ensemble(
    source: str,
    consensus: str | None,
    typical: str | None,
    confidence: str | None,
    residue_confidence: str | None,
    masked: str | None,
    threshold: float,
    tree: str | None,
    split: str | None,
    format: str | None,
    as_json: bool,
    max_memory: str | None,
) -> None:
    """Summarise an ensemble of alignments, from pmsa sample or MUSCLE 5.

    \b
    Example:
      pmsa ensemble samples.efa --consensus consensus.fasta --confidence support.tsv
    """
    outputs = [consensus, typical, confidence, residue_confidence, masked, tree]
    check_outputs(outputs, [source])
    check_number("threshold", threshold, 0, 1)
    from pmsa.ensemble.summarize import Ensemble
    from pmsa.ensemble.supported_tree import supported_tree

    with memory_capped(max_memory):
        samples = Ensemble(
            _write_each_sample(source, split, choose_format(None, format)) if split else source
        )
        summary = samples.summary()
        if tree:
            write_text([supported_tree(samples), "\n"], tree)
    support = summary.support.columns
    if masked:
        kept = support >= threshold
        if not kept.any():
            raise PmsaError(f"no column has a support of {threshold}; lower --threshold")
        write(summary.consensus.take_columns(kept), masked, format)
        log.info("masked %d of %d columns", len(kept) - kept.sum(), len(kept))
    for alignment, path in (summary.consensus, consensus), (summary.typical, typical):
        if path:
            write(alignment, path, format)
    write_confidence(summary.consensus, summary.support, confidence, residue_confidence)
    facts = {
        "alignments": summary.size,
        "distinct": summary.distinct,
        "disagreement": round(summary.disagreement, 6),
        "columns": len(support),
        "unanimous_columns": int((support == 1).sum()),
        "mean_support": round(float(support.mean()), 6),
    }
    if "-" in outputs:  # standard output already has its result
        return None
    return (
        print_json(facts)
        if as_json
        else write_text(fields((k.replace("_", " "), v) for k, v in facts.items()), None)
    )
