from collections.abc import Iterator
from typing import Any

import click

from pmsa.cli import flags
from pmsa.cli.printing import fields, names_table, write_name_changes
from pmsa.core.arrays import Array
from pmsa.core.errors import log
from pmsa.core.sequences import Sequences, require_unique_names
from pmsa.io.decode import plain_name
from pmsa.io.labels import one_word_labels, renamed
from pmsa.io.newick import fit_tree, load_tree
from pmsa.io.output import check_outputs, write_text
from pmsa.io.reading import load, load_unaligned
from pmsa.io.tables import table

DENOMINATORS = {
    "pairs": "the columns where both rows have a residue",
    "columns": "the columns where either row has a residue",
    "shorter": "the length of the shorter sequence",
}


def _matrix_text(matrix: Array, sequences: Sequences, path: str, corner: str) -> Iterator[str]:
    if plain_name(path).suffix.lower() not in (".phy", ".phylip", ".dist"):
        rows = (
            [name, *row.round(6).tolist()]
            for name, row in zip(sequences.names, matrix, strict=True)
        )
        yield from table([corner, *sequences.names], rows)
        return
    yield f"{len(matrix)}\n"
    for label, row in zip(one_word_labels(sequences, "PHYLIP"), matrix, strict=True):
        yield f"{label:10} {' '.join(f'{value:.6f}' for value in row.tolist())}\n"


@click.command()
@click.argument("source", metavar="IN")
@flags.output
@flags.input_format
@flags.names
@click.option("--draw", is_flag=True, help="Draw the tree in the terminal.")
@click.option(
    "--corrected/--no-corrected",
    default=None,
    help="Use substitutions a site from the alignment, and neighbor joining. That is the default "
    "if IN has gaps.",
)
@flags.file("--compare", "Print the Robinson-Foulds distance to this Newick tree.")
@flags.file("--distances", "Write the distances behind the tree: TSV, or PHYLIP for .phy.")
@flags.file("--identities", "Write the share of identical residues: TSV, or PHYLIP for .phy.")
@flags.choice("--denominator", DENOMINATORS, "What identities are a share of.", "pairs")
@flags.aligning("auto")
@flags.guide
def tree(
    source: str,
    output: str | None,
    input_format: str | None,
    names: str,
    draw: bool,
    corrected: bool | None,
    compare: str | None,
    distances: str | None,
    identities: str | None,
    denominator: str,
    **keywords: Any,
) -> None:
    """Print the tree of an alignment, or the guide tree of sequences that are not aligned.

    Identities and corrected distances come from IN if it has gaps, and else from aligning it.

    \b
    Example:
      pmsa tree family.fasta --draw --compare species.nwk --identities identity.tsv
    """
    changes = names_table(output) if names == "safe" else None
    check_outputs([output, distances, identities, changes], [source, compare, keywords["matrix"]])
    from pmsa.aligning.guide_tree import aligned, corrected_relations, guiding_relations, has_gaps
    from pmsa.core.letters import detect_type
    from pmsa.core.trees import robinson_foulds
    from pmsa.report.tree_drawing import draw_tree
    from pmsa.tools.identity import identity_matrix

    scores, method, resources = flags.settings_among(keywords)
    with resources.capped():
        given = load(source, input_format)
        loaded = renamed(given, names)
        sequences = load_unaligned(loaded.ungapped())
        require_unique_names(sequences, "a tree")
        other = fit_tree(*load_tree(compare), given) if compare else None
        corrected = has_gaps(loaded) if corrected is None else corrected
        if identities or corrected:
            alignment = aligned(loaded, scores, method, resources.workers)
        if corrected:
            relations = corrected_relations(alignment, scores, method)
        else:
            relations = guiding_relations(loaded, scores, method, resources.workers)
        guide = relations.tree()
        if distances and not corrected:
            log.info("these are the guide tree's distances; --corrected gives evolutionary ones")
        if distances:
            matrix = relations.distances()
            write_text(_matrix_text(matrix, sequences, distances, "distance"), distances)
        if identities:
            is_protein = (scores.type or detect_type(sequences, sequences.source)) == "protein"
            matrix = identity_matrix(alignment, is_protein, denominator)
            meaning = f"identical residues over {DENOMINATORS[denominator]}"
            log.info("identity is %s", meaning)
            write_text(_matrix_text(matrix, sequences, identities, meaning), identities)
    if output or not (draw or other):
        write_text([guide.to_newick(), "\n"], output)
    if names == "safe":
        write_name_changes(given, sequences, changes)
    if draw:
        write_text([draw_tree(guide), "\n"], None)
    if other:
        distance, most = robinson_foulds(guide, other)
        write_text(fields([("Robinson-Foulds distance", f"{distance} of at most {most}")]), None)
