from typing import Any

import click

from pmsa.cli import flags
from pmsa.core.letters import TYPES
from pmsa.io.output import check_outputs, write_text
from pmsa.io.writing import write


def _number(name: str, default: float, help: str) -> Any:
    return click.option(name, type=type(default), default=default, show_default=True, help=help)


@click.command()
@flags.output
@flags.file("--reference", "Write the true alignment.")
@flags.file("--tree-out", "Write the true tree.")
@_number("-n", 10, "How many sequences, unless --tree is given.")
@_number("--length", 500, "The length of their ancestor.")
@flags.choice("--type", TYPES, "Sequence type.", "dna")
@click.option(
    "--divergence",
    type=float,
    help="Mean substitutions a site between two sequences.  [default: 0.5]",
)
@click.option(
    "--identity", type=float, help="Set the divergence to what gives this identity, from 0 to 1."
)
@_number("--gc", 0.36, "GC content.")
@_number("--ts-tv", 2.0, "Transitions for each transversion.")
@_number("--indel-rate", 0.03, "Insertions and deletions for each substitution.")
@_number("--indel-length", 6.0, "The mean of their Poisson lengths.")
@flags.file("--tree", "Evolve down this Newick tree, not a random one.")
@flags.seed
def simulate(
    output: str | None, reference: str | None, tree_out: str | None, **keywords: Any
) -> None:
    """Evolve a family whose true alignment and tree are known.

    \b
    Example:
      pmsa simulate -n 10 --length 500 --identity 0.6 -o family.fasta --reference true.fasta
    """
    check_outputs([output, reference, tree_out], [keywords["tree"]])
    from pmsa.experiments import simulate as evolution

    simulation = evolution.simulate(**keywords)
    if reference:
        write(simulation.alignment, reference)
    if tree_out:
        write_text([simulation.tree.to_newick(), "\n"], tree_out)
    write(simulation.sequences, output or "-", "fasta")
