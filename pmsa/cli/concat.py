import itertools
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

import pmsa
from pmsa.cli import flags
from pmsa.cli.printing import names_table, write_name_changes
from pmsa.core.annotation import Annotation
from pmsa.core.errors import log
from pmsa.io.charsets import Ranges, write_charsets, write_partitions
from pmsa.io.labels import renamed, warn_of_awkward_names
from pmsa.io.output import check_outputs, write_text
from pmsa.io.writing import choose_format, render

if TYPE_CHECKING:
    from pmsa.tools.concat import Supermatrix

MOST_NAMED = 5


def _report(joined: "Supermatrix", genes: int) -> None:
    shares = joined.occupancy
    taxa = len(joined.occupancy)
    log.info(
        "%d genes, %d taxa, %s columns; the occupancy is %.1f%%",
        *(genes, taxa, f"{joined.alignment.width:,}", 100 * sum(shares.values()) / taxa),
    )
    fewest = [name for name in sorted(shares, key=shares.__getitem__) if shares[name] < 1]
    if fewest:
        counts = (f"{name!r} {round(shares[name] * genes)}" for name in fewest[:MOST_NAMED])
        log.info("the taxa with the fewest genes: %s", ", ".join(counts))


@click.command()
@click.argument("inputs", metavar="ALIGNMENT...", nargs=-1, required=True)
@flags.output
@flags.format
@flags.names
@flags.file("--partitions", "Write them: for IQ-TREE under a .nex name, and else for RAxML-NG.")
@click.option(
    "--taxon",
    metavar="REGEX",
    help="Find the taxon in each header: the first group, or else the whole match.",
)
@click.option("--codon", is_flag=True, help="A partition for each codon position of each gene.")
@click.option(
    "--min-taxa",
    type=float,
    default=0,
    metavar="F",
    help="Leave out and name the genes that have less than this share of the taxa.",
)
@click.option(
    "--min-genes",
    type=float,
    default=0,
    metavar="F",
    help="Then leave out and name the taxa that have less than this share of the genes.",
)
@flags.sequence_type
def concat(
    inputs: tuple[str, ...],
    output: str | None,
    format: str | None,
    names: str,
    partitions: str | None,
    **keywords: Any,
) -> None:
    """Join the alignments of many genes into a supermatrix, with its partitions.

    \b
    Example:
      pmsa concat trimmed/*.fasta --taxon '^[^|]+' -o matrix.fasta --partitions parts.nex
    """
    changes = names_table(output) if names == "safe" else None
    check_outputs([output, partitions, changes], inputs)
    joined = pmsa.concat(inputs, **keywords)
    format = choose_format(output, format)
    matrix = renamed(joined.alignment, names)
    charsets = Ranges(joined.partitions, matrix.width)
    if format in ("nexus", "mrbayes"):
        matrix = replace(matrix, _annotation=Annotation(column_sets=charsets))
    elif format == "fasta":
        warn_of_awkward_names(matrix)
    write_text(render(matrix, format), output)
    if partitions and choose_format(partitions, None) == "nexus":
        write_text(itertools.chain(["#NEXUS\n"], write_charsets(charsets)), partitions)
    elif partitions:
        write_text(write_partitions(joined.partitions, joined.type == "protein"), partitions)
        log.info(
            "%s is in RAxML's form, which names a model; for IQ-TREE, use a .nex name", partitions
        )
    if names == "safe":
        write_name_changes(joined.alignment, matrix, changes)
    _report(joined, len(joined.partitions) // (3 if keywords["codon"] else 1))
