from collections.abc import Iterable
from typing import Any

import click
import numpy as np

from pmsa.cli import flags
from pmsa.cli.batch import run_batch, targets_in
from pmsa.core.sequences import Alignment
from pmsa.core.settings import Resources, picked
from pmsa.core.workers import Workers
from pmsa.io.output import check_outputs, write_text
from pmsa.io.reading import load_alignment
from pmsa.io.writing import FORMATS, check_names, choose_format, render


@click.command()
@click.argument("inputs", metavar="ALIGNMENT...", nargs=-1, required=True)
@flags.output
@click.option("--out-dir", metavar="DIR", help="Trim each input, into DIR/<stem>.fasta.")
@flags.format
@click.option(
    "--min-confidence",
    type=float,
    metavar="P",
    help="Drop the columns in which less than this share of the residue pairs seems right.",
)
@click.option(
    "--max-gaps",
    type=float,
    metavar="F",
    help="Drop the columns with more than this share of gaps. Alone, it turns masking off.",
)
@click.option(
    "--mask",
    type=float,
    metavar="P",
    help="Write N or X for the residues of whose pairs less than this share seems right.",
)
@click.option("--ends", is_flag=True, help="Drop columns only at the ragged ends.")
@click.option("--region", metavar="ROW:A-B", help="Cut to these positions of one row, from 1.")
@click.option(
    "--min-row",
    type=float,
    metavar="F",
    help="Drop and name the rows of which less than this share is left and aligned.",
)
@click.option("--drop-lone", is_flag=True, help="Drop the columns that are left with one residue.")
@click.option(
    "--codon/--no-codon",
    default=None,
    help="Drop and mask whole codons. That is the default for a gene's codons.",
)
@flags.file("--kept", "Write the numbers of the kept columns, from 1, one a line.")
@flags.sequence_type
@flags.threads
@flags.max_memory
def trim(
    inputs: tuple[str, ...],
    out_dir: str | None,
    output: str | None,
    format: str | None,
    kept: str | None,
    **keywords: Any,
) -> None:
    """Drop doubtful or gappy columns, or mask doubtful residues, in anyone's alignment.

    With no flag, it does what suits tree building: it masks each residue that is probably out of
    place, with N or X. --min-row and --drop-lone add to that. Any other rule takes its place, so
    --max-gaps or --min-confidence alone changes no letter.

    \b
    Examples:
      pmsa trim aligned.fasta -o trimmed.fasta --kept columns.txt
      pmsa trim aligned/*.fasta --out-dir trimmed --min-row 0.5 --drop-lone
    """
    if out_dir is None and len(inputs) > 1:
        raise click.UsageError("several inputs need --out-dir")
    if out_dir is not None and (output or kept):
        raise click.UsageError("-o and --kept cannot go with --out-dir")
    check_outputs([output, kept], inputs)
    from pmsa.tools.trim import Rules, trimmed

    rules, resources = picked(Rules, keywords), picked(Resources, keywords)
    format = choose_format(output, format)

    def read(source: str) -> Alignment:
        alignment = load_alignment(source)
        check_names(alignment, format)
        return alignment

    def job(alignment: Alignment, workers: Workers) -> list[Iterable[str]]:
        return [render(trimmed(alignment, rules, keywords["type"], workers)[0], format)]

    with resources.capped():
        if out_dir is not None:
            run_batch(
                targets_in(out_dir, inputs, [("", FORMATS[format][1][0])]), read, job, resources
            )
            return
        result, is_kept = trimmed(read(inputs[0]), rules, keywords["type"], resources.workers)
    write_text(render(result, format), output)
    if kept:
        write_text((f"{column + 1}\n" for column in np.flatnonzero(is_kept)), kept)
