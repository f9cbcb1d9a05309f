"""Other programs' alignments of a pair, for `experiment gotoh`. No aligner of ours uses them."""

import importlib.util
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from pmsa.core.arrays import Array
from pmsa.io.output import write_text
from pmsa.tools.log_odds import matrix_text


class Task(NamedTuple):
    """A pair with integer scores. A gap of k residues costs gap_open + k * extend, even at ends."""

    a: str
    b: str
    letters: str
    table: Array
    gap_open: int
    extend: int


Answer = tuple[float, tuple[str, ...]]  # the score that a program reports, and its two rows


def _biopython(task: Task) -> Answer:
    from Bio.Align import PairwiseAligner, substitution_matrices

    aligner = PairwiseAligner(
        open_gap_score=-task.gap_open - task.extend, extend_gap_score=-task.extend
    )
    aligner.substitution_matrix = substitution_matrices.Array(
        task.letters, 2, task.table.astype(float)
    )
    found = next(iter(aligner.align(task.a, task.b)))
    return found.score, (found[0], found[1])


def _parasail(task: Task) -> Answer:
    import parasail

    matrix = parasail.matrix_create(task.letters, 1, 0)
    for i, row in enumerate(task.table.tolist()):
        for j, score in enumerate(row):
            matrix.set_value(i, j, score)
    found = parasail.nw_trace_scan_32(
        task.a, task.b, task.gap_open + task.extend, task.extend, matrix
    )
    return found.score, (found.traceback.query, found.traceback.ref)


def _needle(task: Task) -> Answer:
    first = task.gap_open + task.extend
    extend = task.extend
    costs = f"-gapopen {first} -gapextend {extend} -endweight -endopen {first} -endextend {extend}"
    with tempfile.TemporaryDirectory() as folder:
        write_text(matrix_text(task.table, task.letters, []), Path(folder, "scores"))
        command = [
            "needle",
            f"asis:{task.a}",
            f"asis:{task.b}",
            "-datafile",
            "./scores",
            *costs.split(),
        ]
        command += ["-aformat", "markx3", "-auto", "-stdout"]
        text = subprocess.run(
            command, cwd=folder, capture_output=True, text=True, check=True
        ).stdout
    rows = ("".join(part.partition("#")[0].split("\n")[1:]) for part in text.split("\n>")[1:])
    return float(text.partition("# Score:")[2].split()[0]), tuple(rows)


def installed_peers(gap_open: int, extend: int) -> dict[str, Callable[[Task], Answer]]:
    peers: dict[str, Callable[[Task], Answer]] = {"Biopython": _biopython}
    if importlib.util.find_spec("parasail"):
        peers["parasail"] = _parasail
    if shutil.which("needle") and gap_open + extend <= 100 and extend <= 10:  # needle's own limits
        peers["EMBOSS needle"] = _needle
    return peers
