from typing import Any

import click

from pmsa.cli import flags
from pmsa.cli.batch import align_batch
from pmsa.cli.printing import certainty_lines, write_confidence
from pmsa.core.machine import memory_capped
from pmsa.core.options import ORDERS, Options
from pmsa.core.sequences import require_unique_names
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

    from pmsa.progressive.align import Handling, align_sequences

    handling = Handling(
        *(keywords.pop(name) for name in ("order", "codon", "genetic_code", "adjust_direction"))
    )
    options, format = Options(**keywords), choose_format(output, format)
    with memory_capped(options.max_memory):
        if out_dir is not None:
            align_batch(inputs, out_dir, format, options, handling, resume, scheduler)
            return
        sequences = load_unaligned(inputs[0])
        check_names(sequences, format)
        if tree_out:
            require_unique_names(sequences, "--tree-out")
        alignment = align_sequences(sequences, options, handling)
        text = render(alignment, format)
        if confidence or residue_confidence:
            from pmsa.progressive.confidence import confidence as rate

            rated = rate(alignment, type=options.type, threads=options.threads)
            write_confidence(alignment, rated, confidence, residue_confidence)
            if format == "stockholm":
                text = write_stockholm(alignment, certainty_lines(rated))
    if tree_out and alignment.tree:
        write_text([alignment.tree.to_newick(), "\n"], tree_out)
    write_text(text, output)
