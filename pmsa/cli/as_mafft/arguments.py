"""Reading MAFFT's arguments."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import click

# These choose among MAFFT's algorithms and scores, which pmsa does not have.
IGNORED = """auto localpair globalpair genafpair oldgenafpair 6merpair 10merpair multipair fft nofft
    memsave nomemsave memsavetree large leavegappyregion legacygappenalty noscore nwildcard nzero
    unweight fmodel averagelinkage minimumlinkage allowshift""".split()  # noqa: SIM905
IGNORED_WITH_VALUE = """maxiterate retree op ep exp lop lep lexp LOP LEXP bl jtt tm kimura weighti
    partsize groupsize threadtb threadit unalignlevel""".split()  # noqa: SIM905
SWITCHES: dict[str, dict[str, Any]] = {
    "parttree": {"mode": "fast"},
    "dpparttree": {"mode": "fast"},
    "quiet": {"quiet": True},
    "anysymbol": {"keeps_case": True},
    "preservecase": {"keeps_case": True},
    "inputorder": {"reorder": False},
    "reorder": {"reorder": True},
    "amino": {"type": "protein"},
    "nuc": {"type": "dna"},
    "clustalout": {"format": "clustal"},
    "phylipout": {"format": "phylip"},
    "treeout": {"tree_out": True},
    "keeplength": {"keep_length": True},
    "mapout": {"keep_length": True, "map_out": True},
    "adjustdirection": {"adjust_direction": True},
    "adjustdirectionaccurately": {"adjust_direction": True},
}
FILES = {"add": "add", "addfragments": "add", "addfull": "add", "addlong": "add", "out": "output"}
NUMBERS = {"thread": "threads", "randomseed": "seed", "namelength": "name_length"}


@dataclass(frozen=True)
class Request:
    source: str
    add: str | None = None
    output: str | None = None
    mode: str = "auto"
    type: str | None = None
    format: str = "fasta"
    threads: int = 0  # as in MAFFT: 0 for one, and -1 for all
    seed: int = 0
    name_length: int = 0
    quiet: bool = False
    keeps_case: bool = False
    reorder: bool = False
    tree_out: bool = False
    keep_length: bool = False
    map_out: bool = False
    adjust_direction: bool = False


def _number(flag: str, value: str, kind: type) -> Any:
    try:
        return kind(value)
    except ValueError:
        raise click.UsageError(f"{flag} needs a number, not {value!r}") from None


def parse_arguments(arguments: Sequence[str]) -> Request:
    settings: dict[str, Any] = {}
    files, rest = [], iter(arguments)
    for word in rest:
        name = word[2:]
        if not word.startswith("-") or word == "-":
            files.append(word)
        elif name in SWITCHES:
            settings |= SWITCHES[name]
        elif name in (*FILES, *NUMBERS, *IGNORED_WITH_VALUE):
            if (value := next(rest, None)) is None:
                raise click.UsageError(f"{word} needs a value")
            if name in FILES:
                settings[FILES[name]] = value
            elif name in NUMBERS:
                settings[NUMBERS[name]] = _number(word, value, int)
            else:
                _number(word, value, float)
        elif name not in IGNORED:
            raise click.UsageError(f"{word} is not one of the MAFFT options that pmsa takes")
    if len(files) != 1:
        raise click.UsageError("give one input file, or - for standard input")
    if settings.get("keep_length") and "add" not in settings:
        raise click.UsageError("--keeplength and --mapout need --add, --addfragments or --addfull")
    return Request(files[0], **settings)
