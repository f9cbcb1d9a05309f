"""What a page or a figure shows: an alignment with its tracks, and the range of its columns."""

import itertools
import re
from typing import Any, NamedTuple

import numpy as np

from pmsa.aligning.pipeline import prepare
from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError, quoted
from pmsa.core.sequences import Alignment
from pmsa.core.settings import Method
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
from pmsa.report.columns import consensus_of
from pmsa.tools.confidence import rate


class Request(NamedTuple):
    source: Any  # an alignment or an ensemble
    scores: Scores
    method: Method
    workers: Workers
    columns: str | None  # such as "10-200"


class View(NamedTuple):
    """The data of a report. Every field covers the whole alignment; only `columns` are shown."""

    alignment: Alignment  # for an ensemble, its consensus alignment
    columns: slice
    family: Family
    tree: GuideTree
    consensus: str
    tracks: dict[str, Array]  # values from 0 to 1 for each column, or NaN
    ensemble: tuple[Ensemble, Summary] | None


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


def _check_size(alignment: Alignment, columns: slice, most_cells: int, advice: str) -> None:
    width = columns.stop - columns.start
    if len(alignment) * width > most_cells:
        raise PmsaError(
            f"{alignment.source}: {len(alignment):,} x {width:,} is too large; the limit is "
            f"{most_cells:,} cells, so take a part with --columns{advice}"
        )


def view_of(request: Request, most_cells: int, advice: str = "") -> View:
    source, scores, method, workers, columns = request
    alignments = load_ensemble(source)
    alignment = next(alignments)
    second = next(alignments, None)
    family = gather_family(alignment.ungapped(), scores)
    ensemble = None
    tracks = {}
    if second is not None:
        samples = Ensemble(itertools.chain([alignment, second], alignments))
        summary = samples.summary()
        ensemble = samples, summary
        alignment, tracks["support"] = summary.consensus, summary.support.columns
    shown = _range_of(columns, alignment)
    _check_size(alignment, shown, most_cells, advice)
    plan = plan_for(family, method)
    guide = guide_of_aligned(family, alignment, plan, method, workers)
    if not ensemble:
        is_reused = plan.mode == "accurate" and typical_length(family.shape[0]) <= tuning().long_row
        known = prepare(family, method, workers, guide=guide) if is_reused else None
        tracks["confidence"] = np.full(alignment.width, np.nan)
        part = alignment if known else alignment[:, shown]
        if any(part.ungapped().rows):
            tracks["confidence"][slice(None) if known else shown] = rate(
                part, family.type, workers, known
            ).columns
    tree = family.named_tree(guide.tree)
    if method.tree is not None:  # read again, for the labels of its inner nodes
        tree = fit_tree(*load_tree(method.tree), alignment)
    consensus, conservation = consensus_of(alignment, family.type)
    tracks = {"conservation": conservation} | tracks
    return View(alignment, shown, family, tree, consensus, tracks, ensemble)
