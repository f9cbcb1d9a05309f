"""`pmsa.compare`: how two alignments of the same rows differ, and which is likelier where."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError
from pmsa.core.settings import Resources
from pmsa.io.reading import Source, load_alignment
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import gather_family
from pmsa.tools.differing_stretches import Stretches
from pmsa.tools.objective import likelihood_of
from pmsa.tools.score import match_rows


class Stretch(NamedTuple):
    """Columns of each alignment that hold the same residues, aligned differently."""

    a: range
    b: range
    gain: float  # the nats by which b is likelier here; negative if a is


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Each pair of values is for a and for b. Empty columns are not counted."""

    pairs: tuple[int, int]  # of residues that share a column
    shared_pairs: int
    columns: tuple[int, int]
    shared_columns: int
    likelihoods: tuple[float, float]
    stretches: tuple[Stretch, ...]
    counterparts: Array  # for each column of a, the same column in b, or -1
    agreement: Array  # for each column of a, the share of its pairs that b has; NaN with no pair

    def __repr__(self) -> str:
        return (
            f"Comparison: {self.shared_pairs:,} pairs and {self.shared_columns:,} columns shared, "
            f"{len(self.stretches):,} stretches differ"
        )


def _pairs(sizes: Array) -> Array:
    return sizes * (sizes - 1) // 2


def compare(
    a: Source,
    b: Source,
    *,
    type: str | None = None,
    threads: int | None = None,
    max_memory: int | str | None = None,
) -> Comparison:
    """Find where two alignments of the same rows differ. Neither is taken for the truth.

    Parameters
    ----------
    a, b
        As `read` takes them. Rows are matched by name.
    type
        "protein", "dna" or "rna". By default it is detected.
    threads, max_memory
        Limits, such as 4 and "2G". By default, all that the machine allows.

    Returns
    -------
    Comparison
        The `pairs` and `columns` of each, and how many are shared; their `likelihoods`, as
        `objective` gives them; and the `stretches` that differ.

    Examples
    --------
    >>> found = pmsa.compare(["MKTAYIAKQR", "MKTAYA-KQR"], ["MKTAYIAKQR", "MKTAY-AKQR"])
    >>> found.shared_columns, found.stretches[0].a, found.stretches[0].gain > 0
    (8, range(5, 7), True)
    """
    resources = Resources(threads, max_memory)
    with resources.capped():
        first, second = load_alignment(a), load_alignment(b)
        if len(first) != len(second):
            raise PmsaError(
                f"{first.source} has {len(first)} rows, and {second.source} has {len(second)}"
            )
        second = second.take_rows(match_rows(second, first))
        family = gather_family(first.ungapped(), Scores(type))
        likelihood = likelihood_of(family, resources.workers)
        sides = [family.placement_in(one.without_empty_columns().rows) for one in (first, second)]
        by_column = [likelihood.by_column(side) for side in sides]

    # Residues that share a column in both alignments form a group, whose pairs are shared.
    ours, theirs = (
        np.concatenate(list(family.placement_in(one.rows).values())).astype(np.int64)
        for one in (first, second)
    )
    sizes = np.bincount(ours, minlength=first.width), np.bincount(theirs)
    groups, together = np.unique(ours * second.width + theirs, return_counts=True)
    in_a, in_b = np.divmod(groups, second.width)
    is_whole = (together == sizes[0][in_a]) & (together == sizes[1][in_b])
    counterparts = np.full(first.width, -1)
    counterparts[in_a[is_whole]] = in_b[is_whole]
    shared = np.bincount(in_a, _pairs(together), first.width)
    pairs = _pairs(sizes[0])

    differing = Stretches(*sides)
    filled = [np.flatnonzero(own).tolist() for own in sizes]
    spans = (
        [range(own[start], own[end - 1] + 1) for start, end in bounds.tolist()]
        for own, bounds in zip(filled, differing.columns, strict=True)
    )
    # A stretch whose columns are only in another order pairs the same residues.
    is_lost = (counterparts < 0) & (sizes[0] > 0)
    stretches = map(Stretch, *spans, differing.gains(*by_column).tolist())
    return Comparison(
        (int(pairs.sum()), int(_pairs(sizes[1]).sum())),
        int(shared.sum()),
        (len(filled[0]), len(filled[1])),
        int(is_whole.sum()),
        (float(by_column[0].sum()), float(by_column[1].sum())),
        tuple(one for one in stretches if is_lost[one.a.start : one.a.stop].any()),
        counterparts,
        shared / np.where(pairs > 0, pairs, np.nan),
    )
