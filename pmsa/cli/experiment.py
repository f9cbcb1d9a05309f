from typing import Any

import click

from pmsa.cli import flags
from pmsa.core.settings import WEIGHTINGS, Resources
from pmsa.core.workers import Workers
from pmsa.io.output import write_text

NAMES = ("ties", "distribution", "placement", "counterexample", "bias", "search", "gotoh")
COUNT = click.IntRange(min=1)


def _numbers(text: str) -> tuple[float, ...]:
    return tuple(dict.fromkeys(float(word) for word in text.split(",")))


@click.command()
@click.argument("name", type=click.Choice(NAMES))
@click.option(
    "--out-dir",
    metavar="DIR",
    default=".",
    show_default=True,
    help="For NAME.tsv, NAME.png and NAME.json.",
)
@click.option("--quick", is_flag=True, help="A small version, to try it out.")
@click.option(
    "--families",
    metavar="DIR",
    help="ties, distribution, search: use the families in DIR/in, and the last two DIR/ref.",
)
@click.option(
    "--mark",
    metavar="DIR",
    multiple=True,
    help="distribution: another program's alignments of them.",
)
@click.option(
    "--resume", is_flag=True, default=None, help="distribution: keep the families that are done."
)
@click.option(
    "--within",
    type=_numbers,
    metavar="D,D,...",
    help="distribution: margins to try; 0 is the ties.",
)
@click.option(
    "--temperature", type=_numbers, metavar="T,T,...", help="distribution: temperatures to try."
)
@flags.choice("--weights", WEIGHTINGS, "distribution, search: as in pmsa align. By default tree.")
@click.option("-n", type=COUNT, help="Samples of each family, or draws.")
@click.option(
    "--identities",
    type=_numbers,
    metavar="LIST",
    help="Of the simulated sequences, such as 0.8,0.6.",
)
@click.option("--replicates", type=COUNT, help="Pairs or families at each identity.")
@click.option("--rows", type=click.IntRange(min=2), help="Sequences in a family.")
@click.option("--length", type=COUNT, help="Of their ancestor.")
@click.option("--indel-rate", type=float, help="As in pmsa simulate, like the next three.")
@click.option("--indel-length", type=float)
@click.option("--gc", type=float)
@click.option("--ts-tv", type=float)
@click.option(
    "--time", type=click.FloatRange(min=0.001), metavar="SECONDS", help="search: for each strategy."
)
@flags.scores
@flags.seed
@flags.threads
@flags.max_memory
@flags.scheduler
def experiment(
    name: str,
    out_dir: str,
    quick: bool,
    seed: int,
    threads: int | None,
    max_memory: str | None,
    scheduler: str | None,
    **given: Any,
) -> None:
    """Run a tie experiment. It writes a table, a figure and the settings that reproduce them.

    The defaults are Sheneman and Foster's: match 1, mismatch 0, open 0.9 and extend 0.1.
    With --families they are those of each family's type, as in pmsa align.

    \b
    Examples:
      pmsa experiment ties --out-dir results
      pmsa experiment distribution --families balibase -n 100 --within 0,1,2
    """
    from pmsa.experiments.runs import run_experiment

    resources = Resources(threads, max_memory)
    workers = Workers(resources.workers.threads, scheduler)
    given = {flag: value for flag, value in given.items() if value is not None and value != ()}
    with resources.capped():
        write_text([run_experiment(name, out_dir, quick, seed, workers, given), "\n"], None)
