from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

import pmsa
from pmsa.cli import flags
from pmsa.cli.printing import fields, print_json
from pmsa.io.output import check_outputs, write_text
from pmsa.io.tables import table

if TYPE_CHECKING:
    from pmsa.tools.compare import Comparison

TIE = 0.05  # nats; a smaller gain would be printed as 0


def _verdict(gain: float) -> str:
    return "neither" if abs(gain) < TIE else f"{'B' if gain > 0 else 'A'}, by {abs(gain):,.1f}"


def _shared(count: int, totals: tuple[int, int]) -> str:
    shares = (f"{count / total:.1%}" if total else "all" for total in totals)
    return "{:,} shared: {} of A's {:,} and {} of B's {:,}".format(
        count, *(x for own in zip(shares, totals, strict=True) for x in own)
    )


def _text(found: "Comparison", a: str, b: str) -> Iterator[str]:
    ours, theirs = found.likelihoods
    yield from fields([
        ("A", a),
        ("B", b),
        ("Pairs", _shared(found.shared_pairs, found.pairs)),
        ("Columns", _shared(found.shared_columns, found.columns)),
        ("Log likelihood", f"{ours:,.1f} for A and {theirs:,.1f} for B"),
        ("Likelier", _verdict(theirs - ours)),
        ("Stretches that differ", f"{len(found.stretches):,}"),
    ])  # fmt: skip
    if found.stretches:
        yield f"\n{'Columns of A':18}{'Columns of B':18}Likelier\n"
    for *spans, gain in found.stretches:
        yield "".join(f"{f'{x.start + 1}-{x.stop}':18}" for x in spans) + f"{_verdict(gain)}\n"


def _record(found: "Comparison") -> dict[str, Any]:
    names = "pairs", "shared_pairs", "columns", "shared_columns", "likelihoods"
    stretches = [
        {"a": [a.start + 1, a.stop], "b": [b.start + 1, b.stop], "gain": gain}
        for a, b, gain in found.stretches
    ]
    return {name: getattr(found, name) for name in names} | {"stretches": stretches}


@click.command()
@click.argument("a", metavar="A")
@click.argument("b", metavar="B")
@flags.file(
    "--columns", "Write each column of A, its place in B, and the share of its pairs there."
)
@flags.as_json
@flags.sequence_type
@flags.threads
@flags.max_memory
def compare(a: str, b: str, columns: str | None, as_json: bool, **keywords: Any) -> None:
    """Show where two alignments of the same rows differ, and which is likelier there.

    \b
    Example:
      pmsa compare aligned.fasta mafft.fasta
    """
    check_outputs([columns], [a, b])
    found = pmsa.compare(a, b, **keywords)
    if columns:
        places = (place + 1 if place >= 0 else "" for place in found.counterparts.tolist())
        shares = found.agreement.round(4).tolist()
        rows = zip(range(1, len(shares) + 1), places, shares, strict=True)
        write_text(table(["column", "column_in_b", "shared_pairs"], rows), columns)
    if as_json:
        return print_json(_record(found))
    return write_text(_text(found, a, b), None)
