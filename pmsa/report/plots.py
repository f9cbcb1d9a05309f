"""Figures. They never go through pyplot, which is slow to load and keeps global state."""

import contextlib
import logging
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError
from pmsa.core.files import FilePath
from pmsa.io.output import open_output
from pmsa.report.lettering import prepare_text

PICTURE_FORMATS = ("png", "svg", "pdf")
# Safe for colour-blind readers.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"]

Panel = tuple[Sequence[float], Mapping[str, float]]  # a histogram's values, and named lines on it


def check_picture(path: FilePath | None) -> str:
    """The format that a picture's name asks for."""
    format = Path(path or "").suffix.lower()[1:] or "png"
    if format not in PICTURE_FORMATS:
        raise PmsaError(f"{path}: a picture must end in .png, .svg or .pdf")
    return format


@contextlib.contextmanager
def _styled() -> Iterator[None]:
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # it complains of a read-only home
    import matplotlib as mpl
    from matplotlib.rcsetup import cycler

    style: Any = {
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.formatter.useoffset": False,
        "legend.frameon": False,
        "legend.fontsize": "small",
        "svg.fonttype": "none",  # text stays text, for editing
        "pdf.fonttype": 42,  # journals refuse Type 3 fonts
        "text.hinting": "none",  # so that the letters of a row stay over their cells
        "text.parse_math": False,  # a $ in a name is just a $
    }
    with mpl.rc_context(style), warnings.catch_warnings():
        # `prepare_text` gives one warning for all the missing glyphs.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


@contextlib.contextmanager
def figure(
    path: FilePath, rows: int = 1, columns: int = 1, size: tuple[float, float] = (5.0, 3.6)
) -> Iterator[Any]:
    """A flat array of axes, each of `size` inches, saved to `path` at the end."""
    with pages(path) as new_page:
        canvas = new_page(size[0] * columns, size[1] * rows)
        canvas.set_layout_engine("constrained")
        yield canvas.subplots(rows, columns, squeeze=False).ravel()


@contextlib.contextmanager
def pages(path: FilePath, dpi: int = 110) -> Iterator[Callable[[float, float], Any]]:
    """Yield a function that starts a page, given its width and height in inches.

    The pages are saved to `path` at the end. Only a PDF can hold more than one.
    """
    format, canvases = check_picture(path), []

    def new_page(*inches: float) -> Any:
        from matplotlib.figure import Figure

        canvases.append(Figure(figsize=(inches[0], inches[1])))
        return canvases[-1]

    with _styled():
        yield new_page
        prepare_text(canvases, path, format)
        with open_output(path) as stream:
            if format != "pdf":
                canvases[0].savefig(stream, format=format, dpi=dpi)
                return
            from matplotlib.backends.backend_pdf import PdfPages

            with PdfPages(stream) as document:
                for canvas in canvases:
                    document.savefig(canvas, dpi=dpi)


def draw_histogram(axes: Any, label: str, panel: Panel, weights: Array | None = None) -> None:
    values, marks = panel
    axes.hist(values, bins=min(40, 2 * len(set(values)) + 1), weights=weights, color="#9ecae1")
    for number, (name, value) in enumerate(marks.items(), 1):
        axes.axvline(value, color=COLOURS[number % len(COLOURS)], linestyle="--", label=name)
    axes.set(xlabel=label, ylabel="alignments" if weights is None else "probability")
    axes.locator_params(axis="x", nbins=5)
    axes.legend(frameon=True, edgecolor="none")


def plot_histograms(
    panels: Mapping[str, Panel], path: FilePath, weights: Array | None = None
) -> None:
    with figure(path, columns=len(panels)) as all_axes:
        for axes, (label, panel) in zip(all_axes, panels.items(), strict=True):
            draw_histogram(axes, label, panel, weights)


def plot_trace(seconds: Sequence[float], objectives: Sequence[float], path: FilePath) -> None:
    with figure(path) as (axes,):
        axes.step(seconds, np.array(objectives, float), where="post")
        axes.set(xlabel="seconds", ylabel="best objective so far")
