"""The entry point: the group of commands, and how a run ends."""

import contextlib
import gc
import importlib
import logging
import os
import signal
import sys
import time
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

import click

from pmsa.core.errors import PmsaError, log
from pmsa.core.files import discard_unfinished
from pmsa.core.machine import ROOMY_BYTES, memory_limit
from pmsa.core.version import __version__
from pmsa.core.workers import display, started

COMMANDS = [
    "align", "pair", "trim", "concat", "variants", "conservation", "confidence", "consensus",
    "score", "compare", "sample", "search", "refine", "ensemble", "add", "merge", "tree", "matrix",
    "convert", "report", "simulate", "experiment", "mafft", "warmup",
]  # fmt: skip

# Exit statuses. After a signal, it is the shell's usual 128 plus the signal's number.
BAD_INPUT, SIGNALLED, INTERRUPTED, CLOSED_PIPE = 2, 128, 130, 141


def _be_quiet(_: click.Context, __: click.Parameter, quiet: bool) -> None:
    if quiet:
        log.setLevel(logging.ERROR)
        display.set(None)


_QUIET = click.Option(
    ["-q", "--quiet"],
    is_flag=True,
    expose_value=False,
    callback=_be_quiet,
    help="Print no notices, warnings or progress.",
)


class Commands(click.Group):
    """Loads only the command that is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            if os.path.isfile(cmd_name) or "." in cmd_name:
                ctx.fail(f"{cmd_name!r} is not a command; did you mean pmsa align {cmd_name}?")
            return None
        command = getattr(importlib.import_module(f"pmsa.cli.{cmd_name}"), cmd_name)
        if _QUIET not in command.params and not command.context_settings.get(
            "ignore_unknown_options"
        ):
            command.params.append(_QUIET)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List the commands with their whole summaries, which click would cut short."""
        helps = ((name, getattr(self.get_command(ctx, name), "help", "")) for name in COMMANDS)
        with formatter.section("Commands"):
            formatter.write_dl(
                [(name, " ".join(text.split("\n\n")[0].split())) for name, text in helps]
            )


@click.group(
    cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="pmsa")
def pmsa() -> None:
    """Multiple sequence alignment, and the distribution of its answers.

    \b
    Example:
      pmsa align family.fasta -o aligned.fasta
    """


class Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        kind = {logging.WARNING: "warning: ", logging.ERROR: "error: "}.get(record.levelno, "")
        with contextlib.suppress(OSError):
            click.echo(f"pmsa: {kind}{record.getMessage()}", err=True)


# The unit that each progress bar counts in, by its label.
UNITS = {
    "compiling": "kernels",
    "sequences": "rows",
    "families": "families",
    "samples": "samples",
    "merging": "subtrees",
    "distances": "blocks",
}


def _progress_bar(items: Iterable[Any], total: int, label: str) -> Iterable[Any]:
    from tqdm import tqdm

    return tqdm(items, label, total, leave=False, delay=1, unit=" " + UNITS.get(label, "steps"))


def run(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    notices = Notices()
    log.logger.addHandler(notices)
    log.setLevel(logging.INFO)
    display.set(_progress_bar if sys.stderr and sys.stderr.isatty() else None)
    try:
        with pmsa.make_context("pmsa", list(arguments)) as context:
            pmsa.invoke(context)
    except click.exceptions.Exit as stop:
        return stop.exit_code
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return BAD_INPUT
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "pmsa"
        log.error(
            "%s (see %s --help)", " ".join(error.format_message().split()).rstrip("."), command
        )
        return BAD_INPUT
    except PmsaError as error:
        log.error("%s", error)
        return BAD_INPUT
    except MemoryError:
        log.error(
            "out of memory; try --mode fast, fewer --threads, or --max-memory to plan for less"
        )
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        return CLOSED_PIPE
    except (ImportError, OSError, RuntimeError, SystemError):
        # So a library fails to load, or a thread to start, when there is no address space left.
        if memory_limit() > ROOMY_BYTES:
            raise
        log.error(
            "out of memory: the limit is %d MB, which is too little; see ulimit -v",
            memory_limit() >> 20,
        )
        return BAD_INPUT
    finally:
        log.logger.removeHandler(notices)
    return 0


def _exit_now(status: int) -> NoReturn:
    """Exit at once: threads must not delay Ctrl-C, and unloading modules takes a while."""
    discard_unfinished()
    os._exit(status)


def _arguments() -> list[str]:
    """The shells of Windows leave patterns such as *.fasta for the program to expand."""
    if sys.platform != "win32":
        return sys.argv[1:]
    import glob

    def expanded(word: str) -> list[str]:
        is_pattern = "*" in word or "?" in word
        return (sorted(glob.glob(word)) if is_pattern else []) or [word]

    return [path for word in sys.argv[1:] for path in expanded(word)]


def main() -> NoReturn:
    # Date the start back by the CPU time used so far, so that --time includes start-up.
    started.set(time.monotonic() - time.process_time())
    # pmsa runs its own threads, and idle BLAS threads cost start-up time and address space.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # After Ctrl-C, the compile helpers' tracker frees their locks, which the user need not hear of.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
    # Collect garbage rarely: imports make many objects, and hardly any of them are garbage.
    gc.set_threshold(100_000)
    sys.set_int_max_str_digits(0)  # counts of alignments have thousands of digits
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        # Numba's own callbacks can swallow a KeyboardInterrupt.
        signal.signal(signal.SIGINT, lambda *_: _exit_now(INTERRUPTED))
    hang_up = getattr(signal, "SIGHUP", signal.SIGTERM)  # Windows has none
    for ending in signal.SIGTERM, hang_up:
        if signal.getsignal(ending) == signal.SIG_DFL:
            signal.signal(ending, lambda number, _: _exit_now(SIGNALLED + number))
    status = run(_arguments())
    for stream in sys.stdout, sys.stderr:
        with contextlib.suppress(OSError, AttributeError):
            stream.flush()
    _exit_now(status)
