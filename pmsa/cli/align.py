import functools
from typing import Any

import click

from pmsa.cli import flags
from pmsa.cli.batch import align_batch
from pmsa.cli.printing import certainty_lines, write_confidence
from pmsa.core.sequences import require_unique_names
from pmsa.core.settings import ORDERS, picked
from pmsa.io.blocks import write_stockholm
from pmsa.io.output import check_outputs, write_text
from pmsa.io.reading import load_unaligned
from pmsa.io.writing import check_names, choose_format, render


@click.command()
@click.argument("inputs", metavar="IN...", nargs=-1, required=True)
@flags.output
@flags.format
@click.option(
    "--out-dir",
    metavar="DIR",
    help="Align each input as a family of its own, into DIR/<stem>.fasta.",
)
@click.option("--resume", is_flag=True, help="With --out-dir, skip the inputs whose output exists.")
@flags.scheduler
@flags.aligning("auto")
@flags.guiding
@flags.file("--tree-out", "Write the guide tree as Newick.")
@flags.file(
    "--confidence", "Write the probability that each column is right. Stockholm gets PP lines too."
)
@flags.file("--residue-confidence", "The same for each residue.")
@flags.choice("--order", ORDERS, "The order of the rows.", "input")
@click.option("--codon", is_flag=True, help="Align coding DNA by its translation.")
@click.option(
    "--genetic-code",
    type=int,
    default=1,
    show_default=True,
    help="NCBI's table number, for --codon.",
)
@click.option(
    "--adjust-direction", is_flag=True, help="Reverse-complement the sequences that need it."
)
def align(
    inputs: tuple[str, ...],
    output: str | None,
    format: str | None,
    out_dir: str | None,
    resume: bool,
    scheduler: str | None,
    tree_out: str | None,
    confidence: str | None,
    residue_confidence: str | None,
    **keywords: Any,
) -> None:
    """Align the sequences of a file, or of - for standard input.

    \b
    Examples:
      pmsa align family.fasta -o aligned.fasta
      pmsa align families/*.fasta --out-dir aligned
    """
    outputs = [output, tree_out, confidence, residue_confidence]
    if out_dir is None and (len(inputs) > 1 or resume or scheduler):
        raise click.UsageError("several inputs, --resume and --scheduler need --out-dir")
    if out_dir is not None and (any(outputs) or keywords["tree"]):
        raise click.UsageError(
            "-o, --tree, --tree-out and the confidence files are for one family, not --out-dir"
        )
    check_outputs(outputs, [*inputs, *flags.inputs_among(keywords)])

    from pmsa.pipeline.align import Handling, align_sequences

    scores, method, resources = flags.settings_among(keywords)
    handling, format = picked(Handling, keywords), choose_format(output, format)
    aligning = functools.partial(
        align_sequences, scores=scores.with_matrix_loaded(), method=method, handling=handling
    )
    with resources.capped():
        if out_dir is not None:
            align_batch(inputs, out_dir, format, aligning, resources, resume, scheduler)
            return
        sequences = load_unaligned(inputs[0])
        check_names(sequences, format)
        if tree_out:
            require_unique_names(sequences, "--tree-out")
        alignment = aligning(sequences, workers=resources.workers)
        text = render(alignment, format)
        if confidence or residue_confidence:
            from pmsa.pipeline.confidence import confidence as rate

            rated = rate(alignment, type=scores.type, threads=resources.threads)
            write_confidence(alignment, rated, confidence, residue_confidence)
            if format == "stockholm":
                text = write_stockholm(alignment, certainty_lines(rated))
    if tree_out and alignment.tree:
        write_text([alignment.tree.to_newick(), "\n"], tree_out)
    write_text(text, output)
