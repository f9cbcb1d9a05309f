"""An alignment as a figure for a paper: wrapped in blocks, with a ruler, a consensus and tracks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pmsa.core.errors import PmsaError
from pmsa.core.files import FilePath
from pmsa.core.sequences import GAP, span_in_name
from pmsa.core.views import SHADES, legend_of, letter_colours
from pmsa.report.lettering import drawn_width
from pmsa.report.plots import COLOURS, check_picture, pages
from pmsa.report.view import Request, View, view_of

COLUMNS_A_LINE = 80
MOST_CELLS, MOST_CELLS_IN_PDF = 100_000, 1_000_000
POINTS = 8
FONT = {"family": "DejaVu Sans Mono", "size": POINTS, "va": "center_baseline"}
CELL, ROW = 0.60205 * POINTS / 72, 0.135  # inches; a cell is exactly as wide as a letter
PAGE_HEIGHT, TALLEST = 11, 200  # inches; PDF viewers refuse a taller page
LONGEST_NAME, NUMBER_WIDTH = 40, 11
# Heights, in rows of text, of the ruler, of one track, of the consensus line with the space below a
# block, and of the legend.
RULER, TRACK, BELOW, LEGEND = 1.2, 1.3, 2.3, 1.5
DARK, GREY = "#111", "#666"

Box = list[tuple[float, float]]


def _box(left: float, top: float, width: float, height: float) -> Box:
    return [(left, top), (left + width, top), (left + width, top + height), (left, top + height)]


def _short(name: str) -> str:
    return name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…"


def _fills(view: View, color: str, row: int, start: int, end: int) -> list[str | None]:
    """The colour behind each letter of a row, between two columns."""
    letters = view.alignment.rows[row][start:end].upper()
    if color == "letters":
        return list(map(letter_colours(view.family.type).get, letters))
    values = view.tracks["conservation"][start:end]
    if color == "confidence":
        rated = view.residue_confidence
        own = slice(start - view.columns.start, end - view.columns.start)
        values = np.zeros(end - start) if rated is None else np.nan_to_num(rated[row, own])
    steps = np.minimum(values * len(SHADES), len(SHADES) - 1).astype(int).tolist()
    return [None if x == GAP else SHADES[step] for x, step in zip(letters, steps, strict=True)]


def _draw_block(axes: Any, view: View, color: str, start: int, top: float) -> None:
    """Draw one block of up to COLUMNS_A_LINE columns, from column `start`, at height `top`."""
    from matplotlib.collections import PolyCollection

    def write_line(y: float, label: str, letters: str, colour: str) -> None:
        axes.text(-1, y + 0.5, label, ha="right", color=colour, **FONT)
        axes.text(0, y + 0.5, letters, ha="left", color=colour, **FONT)

    end = min(start + COLUMNS_A_LINE, view.columns.stop)
    boxes = []
    fills = []
    for column in range(start // 10 * 10 + 10, end + 1, 10):
        axes.text(column - start - 0.5, top - 0.6, column, ha="center", color=GREY, **FONT)
    for line, (name, row) in enumerate(view.alignment):
        y = top + line
        write_line(y, _short(name), row[start:end], DARK)
        residues = end - row.count(GAP, 0, end)
        first, step = span_in_name(name, len(row) - row.count(GAP))
        last = first + step * (residues - 1) if residues else ""
        axes.text(end - start + 1, y + 0.5, last, ha="left", color=GREY, **FONT)
        for x, fill in enumerate(_fills(view, color, line, start, end)):
            if fill:
                boxes.append(_box(x, y, 1, 1))
                fills.append(fill)
    y = top + len(view.alignment) + 0.3
    write_line(y, "consensus", view.consensus[start:end], GREY)
    if view.structure:
        y += 1
        write_line(y, "structure", view.structure[start:end], DARK)
    for (name, values), colour in zip(view.tracks.items(), ["#999", COLOURS[0]], strict=False):
        y = y + TRACK
        write_line(y, name, "", GREY)
        shares = np.nan_to_num(values[start:end]).tolist()
        boxes += [_box(x + 0.08, y + 1 - share, 0.84, share) for x, share in enumerate(shares)]
        fills += [colour] * len(shares)
    axes.add_collection(
        PolyCollection(boxes, facecolors=fills, edgecolors="none", antialiased=False)
    )


def _draw_page(
    canvas: Any, view: View, color: str, starts: Sequence[int], left: float, step: float
) -> None:
    from matplotlib.patches import Patch

    width, height = canvas.get_size_inches() / (CELL, ROW)
    axes = canvas.add_axes((0, 0, 1, 1), xlim=(-left, width - left), ylim=(height, 0))
    axes.set_axis_off()
    for block, start in enumerate(starts):
        _draw_block(axes, view, color, start, block * step + RULER + 0.3)
    groups = legend_of(color, view.family.type).items()
    axes.legend(
        handles=[
            Patch(facecolor=colour, edgecolor="#ccc", label=letters) for letters, colour in groups
        ],
        loc="lower center",
        ncols=len(groups),
        fontsize=7,
        columnspacing=1,
        handlelength=1,
        handletextpad=0.4,
    )


def draw_alignment(request: Request, path: FilePath) -> None:
    has_pages = check_picture(path) == "pdf"
    advice = ", or write HTML" if has_pages else ", or write a PDF or HTML"
    view = view_of(request, MOST_CELLS_IN_PDF if has_pages else MOST_CELLS, advice)
    if request.method.tree is not None:
        order = view.tree.leaf_order()
        rated = None if view.residue_confidence is None else view.residue_confidence[order]
        view = view._replace(alignment=view.alignment.take_rows(order), residue_confidence=rated)
    starts = range(view.columns.start, view.columns.stop, COLUMNS_A_LINE)
    step = RULER + len(view.alignment) + bool(view.structure) + TRACK * len(view.tracks) + BELOW
    blocks = max(int((PAGE_HEIGHT / ROW - LEGEND) // step), 1) if has_pages else len(starts)
    height = (min(blocks, len(starts)) * step + LEGEND) * ROW
    if height > TALLEST:
        raise PmsaError(
            f"{view.alignment.source}: a figure of it would be {height:.0f} inches tall, and the "
            f"limit is {TALLEST}; take a part with --columns{advice}"
        )
    left = max(drawn_width(_short(label)) for label in [*view.alignment.names, *view.tracks]) + 2
    letters = min(view.columns.stop - view.columns.start, COLUMNS_A_LINE)
    right = max(letters + NUMBER_WIDTH, 70)  # the legend needs that much
    with pages(path, dpi=200) as new_page:
        for first in range(0, len(starts), blocks):
            canvas = new_page((left + right) * CELL, height)
            _draw_page(canvas, view, request.color, starts[first : first + blocks], left, step)
