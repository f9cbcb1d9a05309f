"""`pmsa.write_report`."""

import mimetypes
import os
from typing import Any

from pmsa.core.errors import PmsaError
from pmsa.core.files import FilePath
from pmsa.core.settings import Method, Resources
from pmsa.core.trees import GuideTree
from pmsa.io.decode import plain_name
from pmsa.io.output import write_text
from pmsa.io.reading import as_ensemble
from pmsa.io.writing import FORMATS
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.report.figure import draw_alignment
from pmsa.report.html import render_page
from pmsa.report.plots import PICTURE_FORMATS
from pmsa.report.view import Request

SEQUENCE_SUFFIXES = {suffix for _, own in FORMATS.values() for suffix in own}
SEQUENCE_SUFFIXES |= {".fa", ".faa", ".fna", ".fas", ".afa", ".efa"}


def report_to(
    path: FilePath,
    source: Any,
    scores: Scores,
    method: Method,
    resources: Resources,
    columns: str | None,
    rows: str | None,
    color: str,
) -> None:
    suffix = plain_name(path).suffix.lower()
    is_picture = (mimetypes.guess_type(f"x{suffix}")[0] or "").startswith("image/")
    if suffix in SEQUENCE_SUFFIXES or (is_picture and suffix[1:] not in PICTURE_FORMATS):
        raise PmsaError(
            f"{path}: a report is a page (.html) or a figure (.png, .svg or .pdf), and not {suffix}"
            + ("" if is_picture else "; pmsa trim --region and pmsa convert write sequences")
        )
    with resources.capped():
        request = Request(source, scores, method, resources.workers, columns, rows, color)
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
    rows: str | None = None,
    color: str = "letters",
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
    rows
        A regular expression. Only the rows in whose names it is found are shown and counted.
    color
        By the "letters", by each column's "conservation", or by each residue's "confidence".
    type
        "protein", "dna" or "rna". By default it is detected.
    threads, max_memory
        Limits, such as 4 and "2G". By default, all that the machine allows.

    Examples
    --------
    >>> pmsa.write_report(pmsa.align(["MKTAYIAKQR", "MKTAYAKQR"]), "report.html")
    """
    settings = Scores(type), Method(tree=tree), Resources(threads, max_memory)
    report_to(path, as_ensemble(alignment), *settings, columns, rows, color)
