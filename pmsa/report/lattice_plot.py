"""The dynamic-programming matrix of a pair, with its optimal paths, as text or as a picture."""

import collections
import contextlib
from typing import Any

import numpy as np

from pmsa.core.errors import PmsaError
from pmsa.core.files import FilePath
from pmsa.core.machine import TooLarge
from pmsa.core.sequences import first_word
from pmsa.core.views import printable
from pmsa.pairwise.pair import PairResult
from pmsa.pairwise.paths.counting import least_losses
from pmsa.pairwise.paths.lattice import LEFT, MATCH, UP
from pmsa.pairwise.paths.traceback import COLUMN, ROW, SINK, START
from pmsa.pairwise.tie_counts import cell_directions
from pmsa.report.plots import COLOURS, figure

# The longest sequences, in residues, whose matrix is printed as text or drawn with arrows.
LONGEST_AS_TEXT = 60
LONGEST_WITH_ARROWS = 25
MOST_MAPPED_NODES = 3_000_000
PIXELS = 800  # a larger heat map is shrunk to about this many cells on its longer side

Cell = tuple[int, int]


def _best_scores(result: PairResult) -> dict[Cell, str]:
    problem = result._problem
    return {
        (i, j): f"{result._plain(max(score, 0) if problem.local else score):g}"
        for i, states in problem.rows_backward()
        for j, score in enumerate(states.max(axis=0).tolist())
    }


def matrix_text(result: PairResult) -> str:
    """The matrix of best scores, as text.

    A cell on an optimal path is in brackets, with marks for the moves by which such paths enter it.
    """
    a, b = result._sequences.rows
    if max(len(a), len(b)) > LONGEST_AS_TEXT:
        raise PmsaError(f"the matrix is printed for up to {LONGEST_AS_TEXT} letters; use --plot")
    cells = _best_scores(result)
    for cell, ways in cell_directions(result._optimal).items():
        marks = "".join(
            mark for state, mark in ((LEFT, "<"), (MATCH, "\\"), (UP, "^")) if ways >> state & 1
        )
        cells[cell] = f"[{marks}{cells[cell]}]"
    cells = {cell: text if text.endswith("]") else text + " " for cell, text in cells.items()}
    width = max(map(len, cells.values())) + 1
    lines = [" " + "".join(f"{letter + ' ':>{width}}" for letter in " " + b)]
    lines += [
        letter + "".join(f"{cells[i, j]:>{width}}" for j in range(len(b) + 1))
        for i, letter in enumerate(" " + a)
    ]
    return "\n" + "".join(line.rstrip() + "\n" for line in lines)


def _draw_arrows(axes: Any, result: PairResult) -> None:
    (a, b), graph = result._sequences.rows, result._optimal
    places = [(i, j) for i, j in graph.nodes[:, [ROW, COLUMN]].tolist()]
    paths_to = {START: 1}
    counts = collections.Counter[Cell]()
    steps = set()
    for node in range(len(places) - 1, SINK, -1):
        i, j = places[node]
        sources = [source for source, _ in graph.edges_of(node)]
        paths_to[node] = sum(paths_to[source] for source in sources)
        counts[i, j] += paths_to[node]
        steps |= {
            ((i - 1, j - 1) if source == START else places[source], (i, j))
            for source in sources
            if i or j
        }
    arrow = {"arrowstyle": "-|>", "color": COLOURS[1], "shrinkA": 9, "shrinkB": 9}
    for before, after in steps:
        axes.annotate("", before[::-1], after[::-1], arrowprops=arrow)
    for (i, j), score in _best_scores(result).items():
        on_path = (i, j) in counts
        axes.text(
            j,
            i,
            score,
            ha="center",
            va="center",
            size=9,
            color="black" if on_path else "#999999",
            weight="bold" if on_path else None,
        )
        if on_path:
            axes.text(j + 0.12, i - 0.2, f"{counts[i, j]:.4g}", size=7, color=COLOURS[0])
    axes.set_xticks(range(len(b) + 1), ["", *printable(b)])
    axes.set_yticks(range(len(a) + 1), ["", *printable(a)])
    axes.set(
        xlim=(-0.5, len(b) + 0.6),
        ylim=(len(a) + 0.5, -0.6),
        xlabel="best score in each cell\nblue: optimal paths that reach it",
    )
    axes.xaxis.tick_top()
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def _draw_heat(axes: Any, result: PairResult) -> None:
    """A heat map of how far below the optimum the best path through each cell scores.

    The margin of near-optimal paths is doubled until their graph covers the matrix or grows too
    large. Cells that it does not reach stay blank.
    """
    problem, graph = result._problem, result._optimal
    height = len(problem.a.shares)
    width = len(problem.b.shares)
    with contextlib.suppress(TooLarge):
        budget = max(int(abs(problem.table).max(initial=0)), 1)
        while (
            len(graph.nodes) < min(MOST_MAPPED_NODES // 3, 3 * (height - 1) * (width - 1))
            and budget < 1 << 40
        ):
            graph = problem.trace(budget, False)
            budget = 2 * budget
    shrink = -(-max(height, width) // PIXELS)
    losses = np.full((height // shrink + 1, width // shrink + 1), np.inf)
    rows, columns = (graph.nodes[SINK + 1 :, [ROW, COLUMN]] // shrink).T
    np.minimum.at(
        losses, (rows, columns), least_losses(graph.nodes, graph.edges)[SINK + 1 :] / problem.unit
    )
    extent = (0, losses.shape[1] * shrink, losses.shape[0] * shrink, 0)
    image = axes.imshow(
        losses, extent=extent, aspect="auto", cmap="viridis_r", interpolation="nearest"
    )
    optimal = result._optimal.nodes[SINK + 1 :]
    axes.plot(optimal[:, COLUMN] + 0.5, optimal[:, ROW] + 0.5, ".", markersize=1, color=COLOURS[1])
    axes.figure.colorbar(image, label="best path through the cell, below the optimum (blank: more)")
    name_a, name_b = map(first_word, result._sequences.names)
    axes.set(
        xlabel=name_b,
        ylabel=name_a,
        xlim=(0, width),
        ylim=(height, 0),
        title="optimal paths in orange",
    )


def plot_matrix(result: PairResult, path: FilePath) -> None:
    a, b = result._sequences.rows
    is_small = max(len(a), len(b)) <= LONGEST_WITH_ARROWS
    size = (max(0.65 * len(b) + 1.2, 3.5), 0.6 * len(a) + 1.6) if is_small else (7.0, 5.6)
    with figure(path, size=size) as (axes,):
        (_draw_arrows if is_small else _draw_heat)(axes, result)
