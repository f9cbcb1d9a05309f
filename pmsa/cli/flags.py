"""The flags that commands share, so that they agree everywhere."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar

import click

from pmsa.core.errors import log
from pmsa.core.letters import TYPES
from pmsa.core.settings import (
    GUIDES,
    MODES,
    STOP_RULES,
    TIE_RULES,
    WEIGHTINGS,
    Method,
    Resources,
    picked,
)
from pmsa.io.labels import NAME_RULES
from pmsa.io.reading import PARSERS
from pmsa.io.writing import FORMATS
from pmsa.pairwise.scoring.integer_scores import END_GAP_RATES
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.tools.score import RULES

Command = TypeVar("Command", bound=Callable[..., Any])


def together(*flags: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """Combine several click options into one decorator, in this order."""

    def decorate(command: Command) -> Command:
        for flag in reversed(flags):
            command = flag(command)
        return command

    return decorate


def choice(
    name: str, choices: Any, help: str, default: str | None = None
) -> Callable[[Command], Command]:
    return click.option(
        name, type=click.Choice(list(choices)), default=default, show_default=True, help=help
    )


def file(name: str, help: str) -> Callable[[Command], Command]:
    return click.option(name, metavar="FILE", help=help)


def _be_verbose(_: click.Context, __: click.Parameter, verbose: bool) -> None:
    if verbose:
        log.setLevel(logging.DEBUG)


def settings_among(keywords: dict[str, Any]) -> tuple[Scores, Method, Resources]:
    return picked(Scores, keywords), picked(Method, keywords), picked(Resources, keywords)


def settle_stops(keywords: dict[str, Any], format: str) -> None:
    """codeml halts at a stop codon."""
    is_for_codeml = keywords["codon"] and format == "paml"
    keywords["stops"] = keywords["stops"] or ("mask" if is_for_codeml else "keep")


def inputs_among(keywords: dict[str, Any]) -> list[Any]:
    """The files that the shared flags read, which no output may replace."""
    return [keywords.get("matrix"), keywords.get("tree")]


output = click.option("-o", "--output", metavar="FILE", help="Write here, not to standard output.")
format = choice(
    "--format", FORMATS, "Output format. By default the suffix decides, and else FASTA."
)
input_format = choice(
    "--input-format", PARSERS, "By default the content decides, and where it cannot, the suffix."
)
names = choice(
    "--names",
    NAME_RULES,
    "Write headers whole, as their first words, or made safe for RAxML with a table of changes.",
    "whole",
)
as_given = click.option(
    "--as-given",
    is_flag=True,
    help="Turn and rotate nothing. By default DNA is put on one strand, and circles on one start.",
)
strands = together(
    as_given,
    click.option(
        "--adjust-direction",
        is_flag=True,
        help="Reverse-complement rows on weaker signs, and in the classic mode too.",
    ),
)
codons = together(
    click.option("--codon", is_flag=True, help="Keep the codons of coding DNA whole."),
    click.option(
        "--genetic-code", type=int, help="NCBI's table number, for --codon. By default it is found."
    ),
    choice(
        "--stops",
        STOP_RULES,
        "For PAML and HyPhy, mask stop codons and broken codons with N. By default they are kept, "
        "except in --format paml.",
    ),
    file("--proteins", "With --codon, write the translated alignment too."),
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
seed = click.option(
    "--seed", type=int, default=0, show_default=True, help="Seed for random choices."
)
threads = click.option("--threads", type=int, help="By default, all the cores that pmsa may use.")
max_memory = click.option(
    "--max-memory", metavar="SIZE", help="Such as 4G. By default, all that the machine allows."
)
sequence_type = choice("--type", TYPES, "Sequence type. By default it is detected.")
rule = choice(
    "--rule", RULES, "Score the reference's core residues, or as bali_score 3.01 does.", "core"
)
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask distributed cluster."
)
language_model = click.option(
    "--language-model",
    metavar="M",
    help="Read proteins with a language model: facebook/esm2_t12_35M_UR50D, say, or a folder.",
)

scores = together(
    sequence_type,
    click.option(
        "--matrix", metavar="NAME_OR_FILE", help="Such as BLOSUM62, or a file in NCBI's format."
    ),
    click.option("--match", type=float, help="Score of equal letters, in place of a matrix."),
    click.option("--mismatch", type=float, help="Score of different letters, with its sign."),
    click.option(
        "--gap-open",
        type=float,
        help="A gap of k residues costs open + k * extend. For the 'open' of Biopython, EMBOSS or "
        "parasail, subtract their extend.",
    ),
    click.option(
        "--gap-extend", type=float, help="The cost of every gap residue, the first included."
    ),
    choice("--end-gaps", END_GAP_RATES, "Gaps at the ends cost all, half or nothing."),
)
scoring = together(scores, seed, threads, max_memory)

chooser = together(
    choice(
        "--ties",
        TIE_RULES,
        "At a tie: every path equally likely, a fair coin, or a fixed order. By default uniform.",
    ),
    click.option(
        "--within",
        type=float,
        metavar="D",
        help="Take paths within D of the optimum, all equally likely.",
    ),
    click.option(
        "--temperature", type=float, metavar="T", help="Take paths in proportion to exp(score / T)."
    ),
)

guide = choice(
    "--guide", GUIDES, "How to build the guide tree. By default nj in classic mode, else single."
)
weights = choice(
    "--weights", WEIGHTINGS, "Close relatives share their weight, or every row has its own.", "tree"
)
guiding = together(guide, file("--tree", "Use this Newick guide tree."), weights)


def aligning(default_mode: str | None) -> Callable[[Command], Command]:
    return together(
        choice(
            "--mode",
            MODES,
            "auto is accurate where that is affordable, and else fast."
            + " By default classic, unless there is a language model." * (not default_mode),
            default_mode,
        ),
        scoring,
        click.option(
            "-v",
            "--verbose",
            is_flag=True,
            expose_value=False,
            callback=_be_verbose,
            help="Say which method was picked, and what it learned of the family.",
        ),
    )
