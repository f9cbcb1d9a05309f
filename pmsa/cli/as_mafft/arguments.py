"""Reading MAFFT's arguments."""

import textwrap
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
# MAFFT's options, by the fields of `Request` that they set. SWITCHES take no value, FILES take a
# path, and NUMBERS take a number.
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
    "compactmapout": {"keep_length": True, "map_out": True, "is_compact": True},
    "distout": {"distances_out": True},
    "adjustdirection": {"adjust_direction": True},
    "adjustdirectionaccurately": {"adjust_direction": True},
}
FILES = {
    **dict.fromkeys(["add", "addfragments", "addfull", "addlong", "addtotop"], "add"),
    "out": "output",
    "treein": "tree",
    "merge": "merge_table",
    "aamatrix": "matrix",
    "seed": "seeds",
}
NUMBERS: dict[str, tuple[str, type]] = {
    "thread": ("threads", int),
    "randomseed": ("seed", int),
    "namelength": ("name_length", int),
    "linelength": ("line_length", int),
    "maxambiguous": ("most_ambiguous", float),
}
# Hints for the error about an unsupported option. Each key says how pmsa does the job, and its
# value lists the MAFFT options that get this hint.
OWN_WAYS = {
    "pmsa merge aligns two alignments": "addprofile",
    "pmsa align --codon keeps codons whole": "codonpos codonscore",
    "pmsa align --type rna takes base pairs into account": """scarnapair larapair slarapair dafs
        dafspair foldalignpair foldalignlocalpair foldalignglobalpair mccaskill contrafold
        rnaalifold ribosum""",
    "pmsa align --guide or --tree sets the guide tree": """pileup randomchain mixedlinkage
        youngestlinkage topin""",
    "pmsa align --scheduler runs many families on a cluster": "mpi",
    "pmsa align --end-gaps sets the cost of gaps at the ends": "termgappenalty",
    "pmsa align --gap-open and --gap-extend set the costs of gaps": "gop gep gexp GOP GEXP",
    "pmsa align --matrix takes any matrix": "textmatrix",
    "--anysymbol takes any symbol": "text",
    "pmsa.objective, in Python, gives an alignment's score": "scoreout",
    "pmsa trim drops doubtful columns": "core coreext corethr corewin",
    "--seed takes the alignment itself": "seedtable",
    "--mapout and --compactmapout write ADDED.map": "mapoutfile compactmapoutfile",
    "--treeout writes the tree": "nodeout",
    "--parttree is the fast mode": "fastaparttree",
}


@dataclass(frozen=True)
class Request:
    source: str
    add: str | None = None
    output: str | None = None
    tree: str | None = None
    merge_table: str | None = None
    matrix: str | None = None
    seeds: tuple[str, ...] = ()  # files of alignments that stay intact
    most_ambiguous: float | None = None  # the largest share of ambiguous letters in an added row
    mode: str = "auto"
    type: str | None = None
    format: str = "fasta"
    threads: int = 0  # as in MAFFT: 0 for one, and -1 for all
    seed: int = 0
    name_length: int = 0
    line_length: int = 60  # of FASTA; a negative one puts each row on one line
    quiet: bool = False
    keeps_case: bool = False
    reorder: bool = False
    tree_out: bool = False
    keep_length: bool = False
    map_out: bool = False
    is_compact: bool = False  # whether the map is that of --compactmapout
    distances_out: bool = False
    adjust_direction: bool = False

    @property
    def inputs(self) -> list[str | None]:
        return [self.source, self.add, self.tree, self.merge_table, self.matrix, *self.seeds]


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
            value = next(rest, None)
            if value is None:
                raise click.UsageError(f"{word} needs a value")
            if name == "seed":
                settings["seeds"] = (*settings.get("seeds", ()), value)
            elif name in FILES:
                settings[FILES[name]] = value
            elif name in NUMBERS:
                settings[NUMBERS[name][0]] = _number(word, value, NUMBERS[name][1])
            else:
                _number(word, value, float)
        elif name not in IGNORED:
            ways = "".join(f"; {way}" for way, names in OWN_WAYS.items() if name in names.split())
            raise click.UsageError(f"{word} is not one of the MAFFT options that pmsa takes{ways}")
    if len(files) != 1:
        raise click.UsageError("give one input file, or - for standard input")
    if settings.get("keep_length") and "add" not in settings:
        raise click.UsageError("--keeplength and --mapout need --add, --addfragments or --addfull")
    if len(settings.keys() & {"add", "merge_table", "seeds"}) > 1:
        raise click.UsageError("give only one of --add, --merge and --seed")
    if settings.get("line_length") == 0:
        raise click.UsageError("--linelength takes a positive number, or -1 for no limit")
    if not 0 <= settings.get("most_ambiguous", 0) <= 1:
        raise click.UsageError("--maxambiguous takes a share from 0 to 1")
    return Request(files[0], **settings)


def listed_options() -> str:
    """The lists of options for the help. No-break spaces keep each on a line with its value."""
    groups = {
        "Options that work as in MAFFT": [
            *SWITCHES,
            *(f"{name}\xa0FILE" for name in FILES),
            *(f"{name}\xa0N" for name in NUMBERS),
        ],
        "Options that only tune MAFFT, and are ignored": [
            *IGNORED,
            *(f"{name}\xa0N" for name in IGNORED_WITH_VALUE),
        ],
    }
    lists = (
        textwrap.fill(", ".join(f"--{name}" for name in names), 90, break_on_hyphens=False)
        for names in groups.values()
    )
    text = "\n\n".join(f"\b\n{title}:\n{one}" for title, one in zip(groups, lists, strict=True))
    return text.replace("\xa0", " ")
