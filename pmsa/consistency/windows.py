"""Posteriors of pairs too long for one matrix, in overlapping windows along their best path."""

import numpy as np

from pmsa.consistency.pair_model import Description, Rates
from pmsa.consistency.posteriors import Posteriors, from_entries, pair_posteriors
from pmsa.core.arrays import Array
from pmsa.pairwise.affine import AffineProblem, Strand
from pmsa.paths.anchors import corridor_between
from pmsa.paths.choosers import Chooser, Paths
from pmsa.paths.scored import cells_along
from pmsa.scoring.local import local_scoring

WINDOW = 900  # columns of the path whose posteriors one window gives
OVERLAP = 300  # columns on either side that it also sees


def best_path(a: Array, b: Array, is_protein: bool) -> Array:
    """The moves of a path between two runs of plain codes, with free ends and cheap long gaps."""
    scoring, finer = local_scoring(is_protein), 8
    table = finer * np.pad(scoring.table, (0, 1))
    extends = np.full(len(table), scoring.gap_extend)
    ours, theirs = (
        Strand(
            codes, 2 * finer * scoring.gap_open, extends, np.pad(np.ones(len(codes) - 1, int), 1)
        )
        for codes in (a, b)
    )
    corridor = corridor_between(a, b, len(scoring.table))
    problem = AffineProblem(ours, theirs, table, 1, False, corridor=corridor)
    return Paths(problem.trace, 1, Chooser("first"), single=True).draw(0).moves


def windowed_posteriors(a: Description, b: Description, rates: Rates, moves: Array) -> Posteriors:
    """Alternatives that stray more than OVERLAP columns from the path `moves` are not seen."""
    rows_before, columns_before = cells_along(moves)
    entries = [(np.empty(0, int), np.empty(0, int), np.empty(0))]
    for start in range(0, len(moves), WINDOW):
        kept = [start, min(start + WINDOW, len(moves))]
        seen = [max(start - OVERLAP, 0), min(start + WINDOW + OVERLAP, len(moves))]
        (top, bottom), (left, right) = rows_before[seen], columns_before[seen]
        if bottom > top and right > left:
            window = pair_posteriors(a.window(top, bottom), b.window(left, right), rates)
            if window is None:  # too little memory even for this; the likelihood must do alone
                continue
            rows = window.rows + top
            inside = (rows >= rows_before[kept[0]]) & (rows < rows_before[kept[1]])
            entries.append((rows[inside], window.columns[inside] + left, window.values[inside]))
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    return from_entries(rows, columns, values, len(a.features))
