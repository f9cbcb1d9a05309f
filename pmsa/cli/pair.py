import itertools
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from pmsa.cli import flags
from pmsa.cli.printing import fields, print_json
from pmsa.core.errors import check_integer
from pmsa.core.settings import PAIR_ENDS, PAIR_MODES
from pmsa.io.fasta import write_efa_block, write_fasta
from pmsa.io.output import check_outputs, write_text
from pmsa.io.reading import load_alignment
from pmsa.io.tables import table
from pmsa.pairwise.scoring.integer_scores import exact, plain_number

if TYPE_CHECKING:
    from pmsa.pairwise.pair import PairResult
    from pmsa.pairwise.pair_alignment import PairAlignment


def _costs(name: str, whose: str) -> Any:
    return click.option(
        name,
        type=(float, float),
        metavar="OPEN EXTEND",
        help=f"Costs for residues of {whose} opposite a gap.",
    )


def _sources(files: tuple[str, ...], seqs: tuple[str, str] | None, checked: Any) -> tuple[Any, ...]:
    from pmsa.pairwise.pair_inputs import literal_pair

    if len(files) > 2 or (files and seqs) or not (files or seqs or checked):
        raise click.UsageError("give one file of two sequences, two files of one, or --seqs A B")
    if seqs:
        return (literal_pair(*seqs),)
    return tuple(name if name == "-" else Path(name) for name in files) or (checked.ungapped(),)


def _compare_ungapped(
    sources: tuple[Any, ...], most: int | None, as_json: bool, output: str | None
) -> None:
    from pmsa.pairwise.gapless import find, hamming

    context = click.get_current_context()
    usable = {
        "files",
        "seqs",
        "output",
        "as_json",
        "threads",
        "quiet",
        "hamming" if most is None else "find",
    }
    for parameter in context.command.params:
        is_given = context.get_parameter_source(str(parameter.name)) == ParameterSource.COMMANDLINE
        if is_given and parameter.name not in usable:
            raise click.UsageError(f"{parameter.opts[0]} does not apply to --hamming or --find")

    if most is None:
        distance = hamming(*sources)
        return print_json({"distance": distance} if as_json else distance, output)
    found = [(offset + 1, count) for offset, count in find(*sources, mismatches=most)]
    if as_json:
        return print_json(
            {"occurrences": [{"position": at, "mismatches": count} for at, count in found]}, output
        )
    return write_text(table(["position", "mismatches"], found), output)


def _facts(result: "PairResult", edit: bool, tie_counts: bool, checked: Any) -> dict[str, Any]:
    facts: dict[str, Any] = {"score": result.score, "count": result.count}
    if edit:
        facts["distance"] = -result.score
    if tie_counts:
        facts |= {
            "graph_ties": result.graph_ties()._asdict(),
            "matrix_ties": result.matrix_ties()._asdict(),
        }
    if checked:
        score = result.rescore(checked)
        shortfall = plain_number(exact(result.score) - exact(score))
        facts |= {"checked_score": score, "optimal": shortfall <= 0, "shortfall": shortfall}
    return facts


def _as_json(
    facts: dict[str, Any], alignments: "list[PairAlignment]", edit: bool
) -> dict[str, Any]:
    return facts | {
        "alignments": [one.rows for one in alignments],
        "scores": [one.score for one in alignments],
        "cigars": [one.cigar for one in alignments],
        "coordinates": [[[start + 1, end] for start, end in one.spans] for one in alignments],
        **({"transcripts": [one.transcript for one in alignments]} if edit else {}),
    }


def _as_text(
    result: "PairResult",
    facts: dict[str, Any],
    alignments: "Iterator[PairAlignment]",
    within: float | None,
) -> Iterator[str]:
    from pmsa.pairwise.pair_alignment import text_blocks

    counted = f"Alignments within {within:g}" if within else "Optimal alignments"
    lines = [
        ("Edit distance", facts["distance"])
        if "distance" in facts
        else ("Optimal score", facts["score"])
    ]
    lines.append((counted, facts["count"] or "too many to count"))
    for key, label in ("graph_ties", "Ties on the graph"), ("matrix_ties", "Ties in the matrix"):
        if key in facts:
            kinds = (
                "{diagonal_up} diagonal-up, {diagonal_left} diagonal-left, {up_left} "
                "up-left, {three_way} three-way, in {cells} cells"
            )
            lines.append((label, kinds.format(**facts[key])))
    if "optimal" in facts:
        verdict = (
            "optimal"
            if facts["optimal"]
            else f"not optimal, by {facts['shortfall']}; a better one follows"
        )
        lines.append(("Checked alignment", f"scores {facts['checked_score']}: {verdict}"))
    yield from fields([*lines, ("Scoring", result._terms)])
    for one in alignments:
        edits = one.transcript
        width = max(one.width, 1)
        similar = result._similar(one)
        same = edits.count("M")
        gaps = edits.count("I") + edits.count("D")
        yield (
            f"\nScore {one.score}, identity {same}/{one.width} ({same / width:.1%}), similarity "
            f"{similar}/{one.width} ({similar / width:.1%}), "
            f"gaps {gaps}/{one.width} ({gaps / width:.1%})\n"
        )
        if "distance" in facts:
            yield f"Transcript {edits}\n"
        yield from text_blocks(one)


@click.command()
@click.argument("files", metavar="[FILE [FILE]]", nargs=-1)
@click.option(
    "--seqs", type=(str, str), metavar="A B", help="Two literal sequences, of any letters."
)
@flags.output
@flags.choice(
    "--format",
    ["text", "fasta"],
    "Blocks for people, or FASTA (EFA, for --sample and --list).",
    "text",
)
@flags.as_json
@flags.choice("--mode", PAIR_MODES, "semiglobal frees end gaps.", "global")
@click.option(
    "--free-ends",
    metavar="LIST",
    help=f"The ends that may overhang in semiglobal mode: some of {','.join(PAIR_ENDS)}.",
)
@flags.scoring
@_costs("--insertion", "B")
@_costs("--deletion", "A")
@click.option(
    "--gap-log",
    type=float,
    metavar="C",
    help="A gap costs open + k * extend + C ln k; open and extend default to 0.",
)
@click.option(
    "--edit",
    is_flag=True,
    help="Edit distance and transcript; weight it with --mismatch and the gap costs.",
)
@click.option("--hamming", is_flag=True, help="Only the Hamming distance.")
@click.option(
    "--find", type=int, metavar="K", help="Only where A occurs in B with at most K mismatches."
)
@flags.chooser
@click.option("--sample", type=int, metavar="N", help="Draw N alignments.")
@click.option(
    "--list", "listed", type=int, metavar="N", help="List the first N alignments, best first."
)
@click.option(
    "--tie-counts",
    is_flag=True,
    help="Count each kind of tie, on the optimal paths and in the matrix.",
)
@flags.file("--shares", "Write the share of optimal alignments that hold each residue pair.")
@click.option("--show-matrix", is_flag=True, help="Print the matrix with the optimal paths marked.")
@flags.file("--plot", "Draw the matrix: arrows and path counts if it is small, else a heat map.")
@flags.file("--check", "Rescore this alignment, and say whether it is optimal.")
def pair(
    files: tuple[str, ...], seqs: tuple[str, str] | None, output: str | None, **keywords: Any
) -> None:
    """Align two sequences exactly, and count, list or sample the optimal alignments.

    \b
    Examples:
      pmsa pair a.fasta b.fasta --mode local
      pmsa pair --seqs MONEY MONKEY --edit
      pmsa pair --seqs ACGTTTT ACGTT --sample 5 --json
    """
    keywords["ties"] = keywords["ties"] or "uniform"
    names = (
        "format",
        "as_json",
        "gap_log",
        "hamming",
        "find",
        "sample",
        "listed",
        "tie_counts",
        "shares",
        "show_matrix",
        "plot",
        "check",
    )
    wanted = SimpleNamespace(**{name: keywords.pop(name) for name in names})
    check_outputs([output, wanted.shares, wanted.plot], [*files, wanted.check, keywords["matrix"]])
    if wanted.sample is not None and wanted.listed is not None:
        raise click.UsageError("give either --sample or --list, not both")
    if (wanted.as_json or wanted.format == "fasta") and wanted.show_matrix:
        raise click.UsageError("--show-matrix is for the text output")
    if wanted.format == "fasta" and (wanted.as_json or wanted.check or wanted.tie_counts):
        raise click.UsageError("FASTA output has no place for --json, --check or --tie-counts")
    checked = load_alignment(wanted.check) if wanted.check else None
    sources = _sources(files, seqs, checked)
    if wanted.hamming or wanted.find is not None:
        return _compare_ungapped(sources, wanted.find, wanted.as_json, output)

    from pmsa.pairwise.pair import pair as align_pair
    from pmsa.pairwise.pair_costs import logarithmic_gaps
    from pmsa.report.lattice_plot import matrix_text, plot_matrix

    if wanted.gap_log is not None:
        keywords["gap_function"] = logarithmic_gaps(
            keywords.pop("gap_open") or 0, keywords.pop("gap_extend") or 0, wanted.gap_log
        )
    if keywords["free_ends"] is not None:
        keywords["free_ends"] = [
            end.strip() for end in keywords["free_ends"].split(",") if end.strip()
        ]
    result = align_pair(*sources, **keywords)
    facts = _facts(result, keywords["edit"], wanted.tie_counts, checked)
    matrix = [matrix_text(result)] if wanted.show_matrix else []
    alignments = (
        result.sample(wanted.sample) if wanted.sample is not None else iter([result.alignment])
    )
    if wanted.listed is not None:
        check_integer("--list", wanted.listed, 0, 1e18)
        alignments = itertools.islice(result, wanted.listed)
    if wanted.shares:
        shares = ((i + 1, j + 1, share) for (i, j), share in result.pair_shares().items())
        write_text(table(["a", "b", "share"], shares), wanted.shares)
    if wanted.plot:
        plot_matrix(result, wanted.plot)

    if wanted.as_json:
        return print_json(_as_json(facts, list(alignments), keywords["edit"]), output)
    if wanted.format == "text":
        return write_text(
            itertools.chain(_as_text(result, facts, alignments, keywords["within"]), matrix), output
        )
    if wanted.sample is None and wanted.listed is None:
        return write_text(write_fasta(result.alignment), output)
    return write_text((write_efa_block(str(k), one) for k, one in enumerate(alignments, 1)), output)
