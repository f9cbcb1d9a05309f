from typing import Any

import click
import numpy as np

from pmsa.cli import flags
from pmsa.core.settings import Resources, picked
from pmsa.io.output import check_outputs, write_text
from pmsa.io.reading import load_alignment
from pmsa.io.writing import check_names, choose_format, render


@click.command()
@click.argument("source", metavar="ALIGNMENT")
@flags.output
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
    help="Drop the columns with more than this share of gaps.",
)
@click.option(
    "--mask",
    type=float,
    metavar="P",
    help="Write N or X for the residues of whose pairs less than this share seems right.",
)
@click.option("--codon", is_flag=True, help="Drop and mask whole codons.")
@flags.file("--kept", "Write the numbers of the kept columns, from 1, one a line.")
@flags.sequence_type
@flags.seed
@flags.threads
@flags.max_memory
def trim(
    source: str, output: str | None, format: str | None, kept: str | None, **keywords: Any
) -> None:
    """Drop doubtful or gappy columns, or mask doubtful residues, in anyone's alignment.

    With no flag, it does what suits tree building: it masks the most doubtful residues with N or X,
    drops the columns that hold mostly such residues, and keeps nine tenths of the residue pairs
    that seem right. To drop columns and change no letter, use --min-confidence or --max-gaps.

    \b
    Example:
      pmsa trim aligned.fasta -o trimmed.fasta --kept columns.txt
    """
    check_outputs([output, kept], [source])
    from pmsa.operations.trim import Rules, trimmed

    rules, resources = picked(Rules, keywords), picked(Resources, keywords)
    with resources.capped():
        check_names(alignment := load_alignment(source), format := choose_format(output, format))
        result, is_kept = trimmed(alignment, rules, keywords["type"], resources)
    write_text(render(result, format), output)
    if kept:
        write_text((f"{column + 1}\n" for column in np.flatnonzero(is_kept)), kept)
