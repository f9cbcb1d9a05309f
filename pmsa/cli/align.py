import functools
from dataclasses import replace
from typing import Any

import click

from pmsa.cli import flags
from pmsa.cli.batch import Files, align_batch
from pmsa.cli.printing import certainty_lines, names_table, write_confidence, write_name_changes
from pmsa.core.forks import CAN_FORK
from pmsa.core.sequences import require_unique_names
from pmsa.core.settings import ORDERS, TIE_RULES, picked
from pmsa.io.labels import renamed, warn_of_awkward_names
from pmsa.io.newick import fit_tree, load_tree
from pmsa.io.output import check_outputs, write_text
from pmsa.io.reading import load_unaligned
from pmsa.io.stockholm import write_stockholm
from pmsa.io.writing import check_names, choose_format, render, write


@click.command()
@click.argument("inputs", metavar="IN...", nargs=-1, required=True)
@flags.output
@flags.format
@flags.input_format
@flags.names
@click.option(
    "--out-dir",
    metavar="DIR",
    help="Align each input as a family of its own, into DIR/<stem>.fasta.",
)
@click.option("--resume", is_flag=True, help="With --out-dir, skip the inputs whose output exists.")
@flags.scheduler
@flags.aligning("auto")
@flags.language_model
@flags.guiding
@flags.file("--tree-out", "Write the guide tree as Newick.")
@flags.file(
    "--confidence",
    "Write the expected share of each column's pairs that are right. Stockholm gets PP lines too.",
)
@flags.file("--residue-confidence", "The same for each residue.")
@flags.choice("--order", ORDERS, "The order of the rows.", "input")
@click.option("--compact", is_flag=True, help="Stack what cannot be aligned, as MAFFT does.")
@flags.codons
@flags.adjust_direction
@flags.choice(
    "--ties",
    TIE_RULES,
    "At a tie: any path, a fair coin, or a fixed order. By default uniform; in fast mode, first.",
)
def align(
    inputs: tuple[str, ...],
    output: str | None,
    format: str | None,
    input_format: str | None,
    names: str,
    out_dir: str | None,
    resume: bool,
    scheduler: str | None,
    tree_out: str | None,
    confidence: str | None,
    residue_confidence: str | None,
    proteins: str | None,
    **keywords: Any,
) -> None:
    """Align the sequences of a file, or of - for standard input.

    \b
    Examples:
      pmsa align family.fasta -o aligned.fasta
      pmsa align families/*.fasta --out-dir aligned
    """
    outputs = [output, tree_out, confidence, residue_confidence, proteins]
    if proteins and not keywords["codon"]:
        raise click.UsageError("--proteins needs --codon")
    if out_dir is None and (len(inputs) > 1 or resume or scheduler):
        raise click.UsageError("several inputs, --resume and --scheduler need --out-dir")
    if out_dir is not None and (any(outputs) or keywords["tree"]):
        raise click.UsageError(
            "-o, --tree and the other files of one family cannot go with --out-dir"
        )
    changes = names_table(output, tree_out) if names == "safe" else None
    check_outputs([*outputs, changes], [*inputs, *flags.inputs_among(keywords)])

    from pmsa.cli.products import aligned_with_products
    from pmsa.core.settings import RowSettings

    scores, method, resources = flags.settings_among(keywords)
    row_settings, format = picked(RowSettings, keywords), choose_format(output, format)
    scores = scores.with_matrix_loaded()
    with resources.capped():
        if out_dir is not None:
            aligning = functools.partial(
                aligned_with_products, scores=scores, method=method, settings=row_settings
            )
            align_batch(
                inputs,
                out_dir,
                Files(input_format, names, format, resume),
                aligning,
                resources,
                scheduler,
            )
            return
        sequences = renamed(given := load_unaligned(inputs[0], input_format), names)
        if method.tree is not None and names != "whole":
            # The user's tree has the old names.
            tree = replace(fit_tree(*load_tree(method.tree), given), names=sequences.names)
            method = replace(method, tree=tree)
        check_names(sequences, format)
        if tree_out:
            require_unique_names(sequences, "--tree-out")
            warn_of_awkward_names(sequences)
        # A memory limit is for one process, so it rules out forks.
        workers = replace(resources.workers, may_fork=CAN_FORK and resources.max_memory is None)
        settings = scores, method, row_settings, workers
        is_rated = bool(confidence or residue_confidence)
        alignment, translation, rated = aligned_with_products(sequences, *settings, is_rated)
        if rated:
            write_confidence(alignment, rated, confidence, residue_confidence)
        if proteins and translation:
            write(translation, proteins)
        text = render(alignment, format)
        if rated and format == "stockholm":
            text = write_stockholm(alignment, certainty_lines(alignment, rated))
    if tree_out and alignment.tree:
        write_text([alignment.tree.to_newick(), "\n"], tree_out)
    write_text(text, output)
    if names == "safe":
        write_name_changes(given, sequences, changes)
