"""Finding a stretch of one row that is unlike the other rows there."""

import numpy as np

from pmsa.core.arrays import offsets
from pmsa.core.sequences import Alignment
from pmsa.core.tuning import tuning
from pmsa.progressive.family import Family


class Columns:
    """The letters that some members of a family have in each column."""

    def __init__(self, family: Family, alignment: Alignment, members: list[int]) -> None:
        index = family.encoded.plain_index()
        placement = family.placement_in(alignment.rows)
        self.letters = family.encoded.plain_letters
        self.rows = {k: (index[family.encoded[k]], placement[k]) for k in members}
        counts = np.zeros((alignment.width, self.letters + 1))
        spanning = np.zeros(alignment.width)
        for codes, columns in self.rows.values():
            counts[columns, codes] += 1
            spanning[columns[0] : columns[-1] + 1] += 1
        self.counts = counts[:, :-1]
        filled = counts.sum(axis=1)
        self.is_usual = (2 * filled > spanning) & (filled > 1)  # as in a consensus


def foreign_stretch(columns: Columns, member: int, is_protein: bool) -> range:
    """The row's stretch that random letters explain best, if they do so clearly."""
    (codes, own), letters = columns.rows[member], columns.letters
    background = columns.counts.sum(axis=0) + 1
    background /= background.sum()
    known = np.flatnonzero(codes < letters)
    others = columns.counts[own[known]] - np.eye(letters)[codes[known]]
    is_paired = others.any(axis=1)
    paired, others = known[is_paired], others[is_paired]
    if not len(paired):
        return range(0)
    # A letter is like the others of its column, or else random. The share of those is estimated.
    likeness = (others + background) / (others.sum(axis=1, keepdims=True) + 1) / background
    ours = likeness[np.arange(len(paired)), codes[paired]]
    shares = np.linspace(0.05, 0.95, 10)
    share = shares[np.log(np.outer(1 - shares, ours) + shares[:, None]).sum(axis=1).argmax()]
    surprises = -np.log((1 - share) * likeness + share)
    odds = np.zeros(len(codes))
    odds[paired] = surprises[np.arange(len(paired)), codes[paired]]
    # Letters with no partner count as random ones do, as far as the row also lacks usual columns.
    typical = (surprises @ background).mean()
    usual = offsets(columns.is_usual)
    skipped = usual[np.r_[own[paired], -1]] - usual[np.r_[0, own[paired] + 1]]
    lone = known[~is_paired]
    between = np.searchsorted(paired, lone)
    replacing = np.minimum(skipped[between] / np.bincount(between)[between], 1)
    is_inner = (between > 0) & (between < len(paired))
    odds[lone] = typical * np.maximum(replacing, tuning().inserted_share * is_inner)
    totals = np.r_[0, np.cumsum(odds)]
    end = int((totals - np.minimum.accumulate(totals)).argmax())
    start = end - int(totals[end::-1].argmin())
    if (
        totals[end] - totals[start] > tuning().foreign_odds
        and end - start >= tuning().shortest_foreign[is_protein]
    ):
        return range(start, end)
    return range(0)
