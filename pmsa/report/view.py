"""What a page or a figure shows: an alignment with its tracks, and the range of its columns."""

import itertools
import re
from typing import Any, NamedTuple

import numpy as np

from pmsa.aligning.pipeline import prepare
from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError, check_choice, quoted
from pmsa.core.sequences import Alignment
from pmsa.core.settings import COLORINGS, Method
from pmsa.core.trees import GuideTree
from pmsa.core.tuning import tuning
from pmsa.core.workers import Workers
from pmsa.ensemble.summarize import Ensemble, Summary
from pmsa.io.newick import fit_tree, load_tree
from pmsa.io.reading import load_ensemble
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import Family, gather_family
from pmsa.progressive.guide.family_guide import guide_of_aligned
from pmsa.progressive.plan import plan_for, typical_length
from pmsa.tools.confidence import rate
from pmsa.tools.conservation import consensus_and_conservation


class Request(NamedTuple):
    source: Any  # an alignment or an ensemble
    scores: Scores
    method: Method
    workers: Workers
    columns: str | None  # such as "10-200"
    rows: str | None = None  # a regular expression that finds their names
    color: str = "letters"


class View(NamedTuple):
    """The data of a report. Every field covers the whole alignment; only `columns` are shown."""

    alignment: Alignment  # for an ensemble, its consensus alignment
    columns: slice
    family: Family
    tree: GuideTree
    consensus: str
    tracks: dict[str, Array]  # values from 0 to 1 for each column, or NaN
    ensemble: tuple[Ensemble, Summary] | None
    residue_confidence: Array | None  # (rows, columns that are shown)
    structure: str  # Stockholm's marks of a secondary structure, if there are any


def _range_of(columns: str | None, alignment: Alignment) -> slice:
    if columns is None:
        return slice(0, alignment.width)
    if not (found := re.fullmatch(r"(\d{1,12})-(\d{1,12})", str(columns))):
        raise PmsaError(f"--columns takes a range such as 10-200, not {quoted(str(columns))}")
    first, last = map(int, found.groups())
    if not 1 <= first <= min(last, alignment.width):
        raise PmsaError(
            f"{alignment.source}: it has {alignment.width:,} columns, and none in {columns}"
        )
    return slice(first - 1, min(last, alignment.width))


def _chosen_rows(alignment: Alignment, pattern: str | None) -> Alignment:
    if pattern is None:
        return alignment
    try:
        rows = [row for row, name in enumerate(alignment.names) if re.search(pattern, name)]
    except re.error as error:
        raise PmsaError(f"--rows {quoted(pattern)} is no regular expression: {error}") from None
    if not rows:
        raise PmsaError(f"{alignment.source}: --rows {quoted(pattern)} finds no name")
    return alignment[rows]


def _structure_of(alignment: Alignment) -> str:
    """That of the family, or else of the first row that has one."""
    marks = alignment._annotation
    of_rows = (own for (_, tag), own in sorted(marks.residue_marks.items()) if tag == "SS")
    return marks.column_marks.get("SS_cons") or next(of_rows, "")


def _check_size(alignment: Alignment, columns: slice, most_cells: int, advice: str) -> None:
    width = columns.stop - columns.start
    if len(alignment) * width > most_cells:
        raise PmsaError(
            f"{alignment.source}: {len(alignment):,} x {width:,} is too large; the limit is "
            f"{most_cells:,} cells, so take a part with --columns{advice}"
        )


def view_of(request: Request, most_cells: int, advice: str = "") -> View:
    source, scores, method, workers, columns, rows, color = request
    check_choice("color", color, COLORINGS)
    alignments = (_chosen_rows(one, rows) for one in load_ensemble(source))
    alignment = next(alignments)
    second = next(alignments, None)
    family = gather_family(alignment.ungapped(), scores)
    ensemble = residue_confidence = None
    structure = _structure_of(alignment) if second is None else ""
    tracks = {}
    if second is not None:
        if color == "confidence":
            raise PmsaError(f"{alignment.source}: --color confidence is for a single alignment")
        samples = Ensemble(itertools.chain([alignment, second], alignments))
        summary = samples.summary()
        ensemble = samples, summary
        alignment, tracks["support"] = summary.consensus, summary.support.columns
    shown = _range_of(columns, alignment)
    _check_size(alignment, shown, most_cells, advice)
    plan = plan_for(family, method)
    guide = guide_of_aligned(family, family.placement_in(alignment.rows), plan, method, workers)
    if not ensemble:
        is_reused = plan.mode == "accurate" and typical_length(family.shape[0]) <= tuning().long_row
        known = prepare(family, method, workers, guide=guide, is_rated=True) if is_reused else None
        tracks["confidence"] = np.full(alignment.width, np.nan)
        part = alignment if known else alignment[:, shown]
        if any(part.ungapped().rows):
            rated = rate(part, family.type, workers, known)
            within = shown if known else slice(None)
            tracks["confidence"][shown] = rated.columns[within]
            residue_confidence = rated.residues[:, within]
    tree = family.named_tree(guide.tree)
    if method.tree is not None:  # read again, for the labels of its inner nodes
        tree = fit_tree(*load_tree(method.tree), alignment)
    consensus, conservation = consensus_and_conservation(alignment, family.type)
    tracks = {"conservation": conservation} | tracks
    return View(
        alignment, shown, family, tree, consensus, tracks, ensemble, residue_confidence, structure
    )
