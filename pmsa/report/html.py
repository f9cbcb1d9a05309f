"""The HTML report: one page that holds its own data, style and script."""

import collections
import math
import string
from pathlib import Path
from typing import Any

import numpy as np

from pmsa.core.arrays import as_bytes
from pmsa.core.letters import AMINO_ACID_CODES, BASE_CODES, missing_letters
from pmsa.core.sequences import GAP, residue_columns, span_in_name
from pmsa.core.trees import GuideTree
from pmsa.core.views import SHADES, legend_of, letter_colours
from pmsa.ensemble.regions import disputed_regions
from pmsa.ensemble.summarize import Ensemble, Summary
from pmsa.report.view import Request, View, view_of
from pmsa.tools.sum_of_pairs_score import SumOfPairsScore

MOST_CELLS = 50_000_000
MOST_REGIONS = 30
MOST_ALTERNATIVES = 4
MOST_REGION_ROWS = 30
WIDEST_REGION = 120
BINS = 30
# For the page's motif search: the letters that each IUPAC code matches besides itself. An empty
# string matches any letter.
_BASE_MOTIFS = {
    code: bases.replace("T", "TU") for code, bases in (BASE_CODES | {"T": "T"}).items()
} | {"N": ""}


def _tree_layout(tree: GuideTree) -> dict[str, Any]:
    """Where each node lies: x from 0 at the root to 1, and y as a row number."""
    order = tree.leaf_order()
    children = tree.children.tolist()
    y = np.argsort(order).astype(float).tolist()
    for first, second in children:
        y.append((y[first] + y[second]) / 2)
    lengths = np.maximum(tree.lengths, 0) if (tree.lengths > 0).any() else np.ones(len(y))
    x = np.zeros(len(y))
    for node, pair in reversed(list(enumerate(children, len(tree)))):
        x[pair] = x[node] + lengths[pair]
    return {
        "order": order,
        "children": children,
        "x": (x / (x.max() or 1)).round(4).tolist(),
        "y": np.round(y, 2).tolist(),
        "labels": tree._labels,
    }


def _ensemble_facts(view: View, ensemble: Ensemble, summary: Summary) -> dict[str, Any]:
    family = view.family
    objective = SumOfPairsScore(view.family)
    distinct = [ensemble.alignment(ensemble.placement(k)) for k in range(len(ensemble.copies))]
    scores = [objective.plain(objective.total(family.placement_in(one.rows))) for one in distinct]
    counts, edges = np.histogram(scores, BINS, weights=ensemble.copies)
    regions = disputed_regions(summary.consensus, distinct, ensemble.copies)
    regions = [x for x in regions if x.end > view.columns.start and x.start < view.columns.stop]
    shown: list[dict[str, Any]] = [
        {
            "start": region.start + 1,
            "end": region.end,
            "ways": len(region.alternatives),
            "alternatives": [
                {
                    "share": count / summary.size,
                    "rows": [row[:WIDEST_REGION] for row in rows[:MOST_REGION_ROWS]],
                }
                for rows, count in collections.Counter(region.alternatives).most_common(
                    MOST_ALTERNATIVES
                )
            ],
        }
        for region in sorted(regions, key=lambda region: max(region.alternatives.values()))[
            :MOST_REGIONS
        ]
    ]
    return {
        "summary": summary,
        "only_ties": ensemble.only_ties,
        "bins": list(zip(counts.tolist(), edges.tolist(), edges[1:].tolist(), strict=False)),
        "regions": sorted(shown, key=lambda region: region["start"]),
        "all_regions": len(regions),
    }


def _numbering(name: str, row: str, skipped_columns: int) -> tuple[int, int]:
    """The number of a row's first residue that is shown, and the step to the next."""
    first, step = span_in_name(name, len(row) - row.count(GAP))
    return first + step * (skipped_columns - row.count(GAP, 0, skipped_columns)), step


def _ratings(view: View) -> list[str]:
    """Each row's confidences: for each residue its thousandths, as two digits in base 36."""
    if view.residue_confidence is None:
        return []
    digits = as_bytes(string.digits + string.ascii_lowercase)
    ratings = []
    for row, values in zip(view.alignment.rows, view.residue_confidence, strict=True):
        own = values[residue_columns(row[view.columns])]
        numbers = np.nan_to_num(np.rint(1000 * own), nan=len(digits) ** 2 - 1).astype(int)
        ratings.append(digits[np.column_stack(np.divmod(numbers, len(digits)))].tobytes().decode())
    return ratings


def render_page(request: Request) -> str:
    import jinja2

    view = view_of(request, MOST_CELLS)
    alignment, columns = view.alignment, view.columns
    title = Path(alignment.source.partition(", alignment at line")[0]).name
    data = {
        "title": title,
        "names": alignment.names,
        "rows": alignment[:, columns].rows,
        "skippedColumns": columns.start,
        "numbering": [_numbering(name, row, columns.start) for name, row in alignment],
        "ratings": _ratings(view),
        "structure": view.structure[columns],
        "shades": [] if request.color == "letters" else SHADES,
        "colouring": request.color,
        "unknown": missing_letters(view.family.type == "protein"),
        "consensus": view.consensus[columns],
        "colours": letter_colours(view.family.type),
        "codes": AMINO_ACID_CODES | {"X": ""} if view.family.type == "protein" else _BASE_MOTIFS,
        "tracks": [
            [name, [None if math.isnan(x) else x for x in track[columns].round(3).tolist()]]
            for name, track in view.tracks.items()
        ],
        "tree": _tree_layout(view.tree),
    }
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("page")), autoescape=True
    )
    return pages.get_template("report.html").render(
        title=title,
        data=data,
        legend=legend_of(request.color, view.family.type),
        alignment=alignment,
        columns=columns,
        type=view.family.type,
        ensemble=view.ensemble and _ensemble_facts(view, *view.ensemble),
    )
