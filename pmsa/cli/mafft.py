import logging

import click

from pmsa.cli.as_mafft.arguments import listed_options, parse_arguments
from pmsa.cli.as_mafft.launchers import install_launchers
from pmsa.core.errors import log
from pmsa.core.version import __version__
from pmsa.core.workers import display

ANSWERS_AS = "v7.505"


# Panaroo and others look for "MAFFT v7" in the help.
@click.command(
    context_settings={"ignore_unknown_options": True},
    epilog=f"\b\nThis is pmsa, and it answers as MAFFT {ANSWERS_AS}.\n\n{listed_options()}",
)
@click.argument("arguments", metavar="MAFFT_ARGUMENTS", nargs=-1, type=click.UNPROCESSED)
@click.option("--install", metavar="DIR", help="Write launchers with MAFFT's names there.")
@click.option("--version", is_flag=True, help="Say which MAFFT this answers as.")
def mafft(arguments: tuple[str, ...], install: str | None, version: bool) -> None:
    """Take MAFFT's arguments and answer as it does, with pmsa's own aligner.

    \b
    Examples:
      pmsa mafft --auto --thread -1 family.fasta > aligned.fasta
      pmsa mafft --install ~/pmsa-as-mafft
    """
    if version:
        # Callers look for a number like MAFFT's, at the start of standard error.
        click.echo(
            f"{ANSWERS_AS} (interface only: this is pmsa {__version__}, not MAFFT)", err=True
        )
    elif install is not None:
        if arguments:
            raise click.UsageError("--install takes a folder and nothing else")
        install_launchers(install)
    else:
        request = parse_arguments(arguments)
        log.info("pmsa %s is aligning, in place of MAFFT", __version__)
        if request.quiet:
            log.setLevel(logging.ERROR)
            display.set(None)
        from pmsa.cli.as_mafft.requests import run_request

        run_request(request)
