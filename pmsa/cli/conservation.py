from typing import Any

import click

import pmsa
from pmsa.cli import flags
from pmsa.core.sequences import row_named
from pmsa.io.output import check_outputs, write_text
from pmsa.io.reading import load_alignment
from pmsa.io.tables import table


@click.command()
@click.argument("source", metavar="ALIGNMENT")
@click.option("--row", metavar="NAME", help="Add this row's own positions and letters.")
@flags.output
@flags.sequence_type
def conservation(source: str, output: str | None, row: str | None, type: str | None) -> None:
    """Give each column's consensus, occupancy, entropy and conservation.

    \b
    Example:
      pmsa conservation aligned.fasta --row HBB_HUMAN -o columns.tsv
    """
    check_outputs([output or "-"], [source])
    alignment = load_alignment(source)
    found = pmsa.conservation(alignment, row=row, type=type)
    # A gap is left blank, since a spreadsheet would take - for the start of a formula.
    fields: dict[str, Any] = {"column": range(1, alignment.width + 1)}
    if row is not None and found.positions is not None:
        fields["position"] = [position or "" for position in found.positions.tolist()]
        fields["letter"] = [x.strip("-") for x in alignment.rows[row_named(alignment, row)]]
    fields["consensus"] = [letter.strip("-") for letter in found.consensus]
    for name in "occupancy", "entropy", "conservation":
        fields[name] = getattr(found, name).round(4).tolist()
    write_text(table(list(fields), zip(*fields.values(), strict=True)), output)
