"""An alignment as a figure for a paper: wrapped in blocks, with a ruler and a consensus."""

import math
from typing import Any

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError
from pmsa.core.files import FilePath
from pmsa.core.sequences import GAP, Alignment
from pmsa.core.views import colour_groups, letter_colours
from pmsa.report.lettering import drawn_width
from pmsa.report.plots import figure

COLUMNS_A_LINE = 60
MOST_CELLS = 30_000
FONT = {"family": "DejaVu Sans Mono", "size": 8, "va": "center"}
CELL, ROW = 0.095, 0.145  # inches
LETTER = 0.602 * FONT["size"] / 72 / CELL  # type: ignore[operator]  # its width, in cells
LONGEST_NAME = 40
RULER, BELOW = 1.2, 3.4  # rows above and below each block


def _draw_block(
    axes: Any, alignment: Alignment, consensus: str, conservation: Array, start: int, top: float
) -> None:
    from matplotlib.collections import PolyCollection

    colours, end = letter_colours(alignment.rows), min(start + COLUMNS_A_LINE, alignment.width)
    boxes: list[list[tuple[float, float]]] = []
    fills = []
    for line, (name, row) in enumerate([*alignment, ("consensus", consensus)]):
        is_row, label = (
            line < len(alignment),
            name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…",
        )
        y = top + line + 0.3 * (not is_row)
        axes.text(-0.8, y + 0.55, label, ha="right", color="#111" if is_row else "#666", **FONT)
        for x, letter in enumerate(row[start:end]):
            axes.text(
                x + 0.5,
                y + 0.55,
                letter,
                ha="center",
                color="#999" if letter == GAP else "#111",
                **FONT,
            )
            if is_row and letter.upper() in colours:
                boxes.append([(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)])
                fills.append(colours[letter.upper()])
        if is_row:
            residues = len(row[:end].replace(GAP, ""))
            axes.text(end - start + 0.6, y + 0.55, residues, ha="left", color="#666", **FONT)
    floor = top + len(alignment) + 2.5
    axes.text(-0.8, floor - 0.45, "conservation", ha="right", color="#666", **FONT)
    for x, share in enumerate(conservation[start:end].tolist()):
        boxes.append(
            [
                (x + 0.08, floor),
                (x + 0.92, floor),
                (x + 0.92, floor - share),
                (x + 0.08, floor - share),
            ]
        )
        fills.append("#999")
    axes.add_collection(
        PolyCollection(boxes, facecolors=fills, edgecolors="none", antialiased=False)
    )
    for column in range(start + 10, end + 1, 10):
        axes.text(column - start - 0.5, top - 0.55, column, ha="center", color="#666", **FONT)


def draw_alignment(
    alignment: Alignment, consensus: str, conservation: Array, path: FilePath
) -> None:
    from matplotlib.patches import Patch

    blocks = math.ceil(alignment.width / COLUMNS_A_LINE)
    step = RULER + len(alignment) + BELOW
    if (
        blocks * step * COLUMNS_A_LINE > MOST_CELLS * 2
        or len(alignment) * alignment.width > MOST_CELLS
    ):
        raise PmsaError(
            f"{alignment.source}: {len(alignment):,} x {alignment.width:,} is too large for a "
            f"figure; the limit is about {MOST_CELLS:,} cells, so take a part of it, or write HTML"
        )
    labels = [*alignment.names, "conservation"]
    left = LETTER * max(drawn_width(label[:LONGEST_NAME]) for label in labels) + 1.5
    right = max(min(alignment.width, COLUMNS_A_LINE) + LETTER * len(str(alignment.width)) + 1.5, 50)
    height = blocks * step + 1.5
    with figure(path, size=((left + right) * CELL, height * ROW), dpi=200) as (axes,):
        axes.figure.set_layout_engine("none")
        axes.set(xlim=(-left, right), ylim=(height, 0), position=(0, 0, 1, 1))
        axes.set_axis_off()
        for block in range(blocks):
            _draw_block(
                axes,
                alignment,
                consensus,
                conservation,
                block * COLUMNS_A_LINE,
                block * step + RULER,
            )
        keys = [
            Patch(color=colour, label=letters)
            for letters, colour in colour_groups(alignment.rows).items()
        ]
        axes.legend(
            handles=keys,
            loc="lower center",
            ncols=len(keys),
            fontsize=7,
            columnspacing=1,
            handlelength=1,
            handletextpad=0.4,
        )
