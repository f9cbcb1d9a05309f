import functools
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import click

from pmsa.cli import flags
from pmsa.cli.batch import run_batch, targets_in
from pmsa.cli.printing import names_table, write_confidence, write_name_changes
from pmsa.cli.stamps import Stamps
from pmsa.core.errors import check_choice, log
from pmsa.core.forks import CAN_FORK
from pmsa.core.sequences import Sequences, require_unique_names
from pmsa.core.settings import ORDERS, TIE_RULES, picked
from pmsa.io.labels import renamed, warn_of_awkward_names
from pmsa.io.newick import fit_tree, load_tree
from pmsa.io.output import check_outputs, make_folder, write_text
from pmsa.io.reading import load_unaligned
from pmsa.io.tables import table_line
from pmsa.io.writing import FORMATS, check_names, choose_format, write


def _write_suspects(lines: Iterable[str], path: str) -> None:
    from pmsa.tools.suspects import FIELDS

    text = "".join(lines)
    write_text([table_line(FIELDS), text], path)
    log.info("%s lists the rows that deserve a look: %d", path, text.count("\n"))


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
@click.option(
    "--also",
    metavar="proteins,confidence",
    help="With --out-dir, write these too, into DIR/proteins and DIR/confidence.",
)
@flags.file("--suspects", "Write one table of the rows that deserve a look, and why.")
@click.option(
    "--resume", is_flag=True, help="With --out-dir, skip the inputs that are done and unchanged."
)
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
@flags.strands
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
    also: str | None,
    suspects: str | None,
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
      pmsa align families/*.fasta --out-dir aligned --suspects suspects.tsv
    """
    outputs = [output, tree_out, confidence, residue_confidence, proteins]
    parts = [*dict.fromkeys(also.split(",") if also else [])]
    for part in parts:
        check_choice("--also", part, ("proteins", "confidence"))
    if (proteins or "proteins" in parts) and not keywords["codon"]:
        raise click.UsageError(
            "--proteins needs --codon" if proteins else "--also proteins needs --codon"
        )
    if out_dir is None and (len(inputs) > 1 or resume or scheduler or also):
        raise click.UsageError("several inputs, --also, --resume and --scheduler need --out-dir")
    if out_dir is not None and (any(outputs) or keywords["tree"]):
        raise click.UsageError(
            "-o, --tree and the other files of one family cannot go with --out-dir; see --also"
        )
    changes = names_table(output, tree_out) if names == "safe" else None
    if out_dir is not None and suspects:
        make_folder(out_dir)  # the suspects may go there
    check_outputs([*outputs, changes, suspects], [*inputs, *flags.inputs_among(keywords)])

    from pmsa.cli.products import aligned_with_products, rendered, texts_of
    from pmsa.core.settings import RowSettings

    scores, method, resources = flags.settings_among(keywords)
    format = choose_format(output, format)
    flags.settle_stops(keywords, format)
    row_settings = picked(RowSettings, keywords)
    scores = scores.with_matrix_loaded()
    with resources.capped():
        if out_dir is not None:
            # Each family's suspects are kept in a hidden folder, so that --resume has them too.
            suffix = FORMATS[format][1][0]
            parts = [*parts, *["suspects"] * bool(suspects)]
            places = {
                "proteins": ("proteins", suffix),
                "confidence": ("confidence", ".tsv"),
                "suspects": (".suspects", ".tsv"),
            }
            targets = targets_in(out_dir, inputs, [("", suffix), *map(places.__getitem__, parts)])

            def read(source: str) -> Sequences:
                given = load_unaligned(source, input_format)
                family = renamed(given, names)
                if names == "safe":
                    write_name_changes(given, family, names_table(str(targets[source][0])))
                return family

            job = functools.partial(
                texts_of,
                parts=tuple(parts),
                format=format,
                scores=scores,
                method=method,
                settings=row_settings,
            )
            stamps = Stamps(out_dir, [job.keywords, names, input_format], resume)
            try:
                run_batch(targets, read, job, resources, stamps, scheduler)
            finally:
                if suspects:
                    kept = (own[-1] for own in targets.values() if own[-1].exists())
                    _write_suspects((path.read_text("utf-8") for path in kept), suspects)
            return
        given = load_unaligned(inputs[0], input_format)
        sequences = renamed(given, names)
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
        products = aligned_with_products(sequences, *settings, is_rated, bool(suspects))
        alignment, translation, rated, doubtful = products
        if suspects:
            _write_suspects(map(table_line, doubtful), suspects)
        if rated:
            write_confidence(alignment, rated, confidence, residue_confidence)
        if proteins and translation:
            write(translation, proteins)
        text = rendered(alignment, rated, format)
    if tree_out and alignment.tree:
        write_text([alignment.tree.to_newick(), "\n"], tree_out)
    write_text(text, output)
    if names == "safe":
        write_name_changes(given, sequences, changes)
