import dataclasses

import click

from pmsa.cli import flags
from pmsa.cli.printing import fields, print_json
from pmsa.io.output import write_text
from pmsa.io.tables import table
from pmsa.tools import score as reference


@click.command()
@click.argument("test")
@click.argument("ref")
@flags.rule
@flags.as_json
def score(test: str, ref: str, rule: str, as_json: bool) -> None:
    """Compare the alignment TEST with the reference REF: SP, TC and precision.

    An ensemble gets a table, with a row for each alignment.

    \b
    Example:
      pmsa score aligned.fasta reference.xml --rule baliscore
    """
    accuracy = reference.score(test, ref, rule=rule)
    if isinstance(accuracy, list):
        if as_json:
            return print_json([dataclasses.asdict(one) for one in accuracy])
        rows = ((number, *dataclasses.astuple(one)) for number, one in enumerate(accuracy, 1))
        return write_text(table(["sample", "sp", "tc", "precision"], rows), None)
    if as_json:
        return print_json(dataclasses.asdict(accuracy))
    values = (
        f"{value:.{3 if rule == 'baliscore' else 4}f}" for value in dataclasses.astuple(accuracy)
    )
    return write_text(fields(zip(["SP", "TC", "Precision"], values, strict=True)), None)
