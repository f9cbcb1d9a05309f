import click
import numpy as np

from pmsa.cli import flags
from pmsa.core.errors import PmsaError, check_integer, check_number
from pmsa.core.letters import AMINO_ACIDS, BASES, detect_type
from pmsa.io.output import check_outputs, write_text
from pmsa.io.reading import load_alignment


@click.command()
@click.argument("sources", metavar="ALIGNMENT...", nargs=-1, required=True)
@flags.output
@flags.sequence_type
@click.option(
    "--cluster",
    type=float,
    default=0.62,
    show_default=True,
    help="Rows this identical count as one.",
)
@click.option(
    "--pseudocounts", type=float, default=20, show_default=True, help="Random pairs to add."
)
@click.option("--scale", type=float, default=2, show_default=True, help="Units in a bit.")
@click.option("--decimals", type=int, default=0, show_default=True, help="Of each score.")
def matrix(
    sources: tuple[str, ...],
    output: str | None,
    type: str | None,
    cluster: float,
    pseudocounts: float,
    scale: float,
    decimals: int,
) -> None:
    """Derive a log-odds matrix for --matrix from trusted alignments.

    Where an alignment has both cases, only its upper-case residues count.

    \b
    Example:
      pmsa matrix references/*.fasta --cluster 0.8 -o own.mat
    """
    from pmsa.tools.log_odds import count_pairs, log_odds, matrix_text

    check_outputs([output], sources)
    check_number("cluster", cluster, 0, 1)
    check_number("pseudocounts", pseudocounts, 0)
    check_number("scale", scale, 0.01, 1000)
    check_integer("decimals", decimals, 0, 4)
    pairs, letters = np.zeros(()), ""
    for source in sources:
        alignment = load_alignment(source)
        own = (
            AMINO_ACIDS
            if (type or detect_type(alignment, alignment.source)) == "protein"
            else BASES
        )
        if letters not in ("", own):
            raise PmsaError(
                f"{source}: its sequences are not of the same type as those of {sources[0]}"
            )
        pairs = pairs + count_pairs(alignment, own, cluster)
        letters = own
    total = pairs.sum() / 2
    if total < 1e-6:
        raise PmsaError(
            f"no two rows are less than {cluster:.0%} identical, so none count; raise --cluster"
        )
    bits = log_odds(pairs, pseudocounts)
    if not np.isfinite(bits).all():
        raise PmsaError("some pairs of letters never occur; give --pseudocounts above 0")
    comments = [
        f"pmsa matrix: {total:,.0f} pairs from {len(sources)} alignments, clustered at {cluster:g}",
        f"Log odds in units of 1/{scale:g} bit, with {pseudocounts:g} pseudocounts",
    ]
    write_text(matrix_text((scale * bits).round(decimals), letters, comments), output)
