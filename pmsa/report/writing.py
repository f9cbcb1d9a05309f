"""`pmsa.write_report`."""

import os
from typing import Any

from pmsa.core.files import FilePath
from pmsa.core.settings import Method, Resources
from pmsa.core.tree import GuideTree
from pmsa.io.output import write_text
from pmsa.io.reading import as_ensemble
from pmsa.report.figure import draw_alignment
from pmsa.report.html import render_page
from pmsa.report.plots import PICTURE_FORMATS
from pmsa.report.view import Request
from pmsa.scoring.settings import Scores


def report_to(
    path: FilePath,
    source: Any,
    scores: Scores,
    method: Method,
    resources: Resources,
    columns: str | None,
) -> None:
    with resources.capped():
        request = Request(source, scores, method, resources.workers, columns)
        if os.path.splitext(path)[1][1:].lower() in PICTURE_FORMATS:
            draw_alignment(request, path)
        else:
            write_text([render_page(request)], path)


def write_report(
    alignment: Any,
    path: FilePath,
    *,
    tree: GuideTree | FilePath | None = None,
    columns: str | None = None,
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
    columns
        Show only these, such as "10-200". They keep their numbers.
    type
        "protein", "dna" or "rna". By default it is detected.
    threads, max_memory
        Limits, such as 4 and "2G". By default, all that the machine allows.

    Examples
    --------
    >>> pmsa.write_report(pmsa.align(["MKTAYIAKQR", "MKTAYAKQR"]), "report.html")
    """
    settings = Scores(type), Method(tree=tree), Resources(threads, max_memory)
    report_to(path, as_ensemble(alignment), *settings, columns)
