"""`pmsa.write_report`."""

import itertools
import os
from typing import Any

from pmsa.core.errors import PmsaError
from pmsa.core.files import FilePath
from pmsa.core.settings import Method, Resources
from pmsa.core.tree import GuideTree
from pmsa.ensemble.support import summarize
from pmsa.io.newick import fit_tree, load_tree
from pmsa.io.output import write_text
from pmsa.io.reading import as_ensemble, load_ensemble
from pmsa.report.columns import consensus_of
from pmsa.report.figure import draw_alignment
from pmsa.report.html import render_page
from pmsa.report.plots import PICTURE_FORMATS
from pmsa.scoring.settings import Scores


def report_to(
    path: FilePath, source: Any, scores: Scores, method: Method, resources: Resources
) -> None:
    if os.path.splitext(path)[1][1:].lower() not in PICTURE_FORMATS:
        return write_text([render_page(source, scores, method, resources)], path)
    with resources.capped():
        alignments = load_ensemble(source)
        alignment, second = next(alignments), next(alignments, None)
        if second is not None:
            alignment = summarize(itertools.chain([alignment, second], alignments)).consensus
        if method.tree is not None:
            alignment = alignment.take_rows(
                fit_tree(*load_tree(method.tree), alignment).leaf_order()
            )
        if not alignment.width:
            raise PmsaError(f"{alignment.source}: it holds no residues")
        return draw_alignment(alignment, *consensus_of(alignment), path)


def write_report(
    alignment: Any,
    path: FilePath,
    *,
    tree: GuideTree | FilePath | None = None,
    type: str | None = None,
    threads: int | None = None,
    max_memory: int | str | None = None,
) -> None:
    """Show an alignment or an ensemble, as one self-contained page or as a figure.

    Parameters
    ----------
    alignment
        An alignment as `read` takes it, an EFA file, or a list of alignments or samples.
    path
        A figure for .png, .svg or .pdf, and else HTML.
    tree
        The tree to show and to order the rows by. By default the page makes its own.
    type
        "protein", "dna" or "rna". By default it is detected.
    threads, max_memory
        Limits, such as 4 and "2G". By default, all that the machine allows.

    Examples
    --------
    >>> pmsa.write_report(pmsa.align(["MKTAYIAKQR", "MKTAYAKQR"]), "report.html")
    """
    settings = Scores(type), Method(tree=tree), Resources(threads, max_memory)
    report_to(path, as_ensemble(alignment), *settings)
