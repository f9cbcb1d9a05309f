import click

from pmsa.cli import flags
from pmsa.core.settings import Resources
from pmsa.core.workers import Workers
from pmsa.io.output import write_text

NAMES = ("ties", "distribution", "counterexample", "bias", "search")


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
@flags.seed
@flags.threads
@flags.scheduler
def experiment(
    name: str, out_dir: str, quick: bool, seed: int, threads: int | None, scheduler: str | None
) -> None:
    """Run a tie experiment. It writes a table, a figure and the settings that reproduce them.

    \b
    Example:
      pmsa experiment ties --out-dir results
    """
    from pmsa.experiments.running import run_experiment

    workers = Workers(Resources(threads=threads).workers.threads, scheduler)
    write_text([run_experiment(name, out_dir, quick, seed, workers), "\n"], None)
