"""Leaving out of a merge the long runs in which two sides are nearly identical.

Only the columns between the runs go through dynamic programming, so close genomes cost about their
number of indels. Merges of profiles and the placing of new rows both work this way.
"""

from dataclasses import replace

import numpy as np

from pmsa.core.arrays import Array, offsets
from pmsa.core.letters import Encoded
from pmsa.core.tuning import tuning
from pmsa.pairwise.paths.graph import PathGraph
from pmsa.pairwise.paths.traceback import COLUMN, ROW
from pmsa.progressive.bands.anchors import CORRIDOR_MARGIN
from pmsa.progressive.bands.exact_runs import (
    BARRIER,
    EMPTY,
    consensus_codes,
    find_runs,
    index_words,
)
from pmsa.progressive.profile import Profile
from pmsa.progressive.profile_counts import BEGINS, ENDS


class RunFinder:
    """Finds the runs that sequences share with one reference. All are plain codes."""

    def __init__(self, reference: Array, letters: int) -> None:
        self._reference = reference
        self._scores = (letters, tuning().run_mismatch, tuning().run_drop)
        self._table = np.full((2, 2 << len(reference).bit_length()), EMPTY)
        index_words(reference, letters, self._table)

    def __call__(self, codes: Array, to_ends: bool = False) -> Array:
        """What may be left out, as (start in `codes`, start in the reference, length).

        A run keeps a margin at each end, into which a nearby gap can slide. What goes is whole
        codons, so that what stays is still in its reading frame. With `to_ends`, a run that reaches
        an end of `codes` keeps both margins on its other side.
        """
        found = find_runs(
            codes, self._reference, self._table, self._scores, 2 * CORRIDOR_MARGIN + 3
        )
        runs = []
        for first, place, length in found.tolist():
            is_head = to_ends and first == 0
            is_tail = to_ends and first + length == len(codes)
            before = after = CORRIDOR_MARGIN
            if is_head and is_tail:
                before, after = 0, 0
            elif is_head:
                before, after = 0, 2 * CORRIDOR_MARGIN
            elif is_tail:
                before, after = 2 * CORRIDOR_MARGIN, 0
            else:
                after += (length - before - after) % 3
            length -= before + after
            runs.append((first + before, place + before, length))
        return np.array(runs, np.int64).reshape(-1, 3)


def outside(starts: Array, lengths: Array, width: int) -> Array:
    """The indices of the columns that lie outside the given stretches."""
    removed = offsets(lengths)
    columns = np.arange(width - removed[-1])
    return columns + removed[np.searchsorted(starts - removed[:-1], columns, "right")]


def only(profile: Profile, columns: Array) -> Profile:
    """The profile cut to some of its columns, for scoring. It no longer knows its rows."""
    summary = profile.summary and profile.summary.at(columns)
    return replace(profile, counts=profile.counts.take(columns, axis=0), summary=summary)


def _with_barriers(profile: Profile, encoded: Encoded) -> Array:
    """A code for every column. No run may pass a rare insertion, or the end of a row."""
    codes, columns = consensus_codes(profile.counts, encoded.plain_index(), encoded.plain_letters)
    every = np.full(profile.width, BARRIER, np.uint8)
    every[columns] = codes
    every[profile.counts[:, BEGINS] + profile.counts[:, ENDS] > 0] = BARRIER
    return every


class Abridged:
    """Two profiles with their runs left out."""

    def __init__(self, a: Profile, b: Profile, encoded: Encoded) -> None:
        finder = RunFinder(_with_barriers(b, encoded), encoded.plain_letters)
        rows, columns, lengths = finder(_with_barriers(a, encoded)).T
        ours, theirs = outside(rows, lengths, a.width), outside(columns, lengths, b.width)
        self.a, self.b = only(a, ours), only(b, theirs)
        # For each profile, the number of columns left out before each boundary between columns.
        # The last entry is for the graph's final node.
        self._removed = [
            np.r_[0, kept - np.arange(len(kept)), lengths.sum()] for kept in (ours, theirs)
        ]

    def restored(self, graph: PathGraph) -> PathGraph | None:
        """The graph renumbered to the columns of the whole profiles. One edge spans each run.

        None if a best path passes a run at different places in the two, so that the run was wrong.
        """
        removed = self._removed[0][graph.nodes[:, ROW]]
        if (removed != self._removed[1][graph.nodes[:, COLUMN]]).any():
            return None
        graph.nodes[:, ROW] += removed
        graph.nodes[:, COLUMN] += removed
        return replace(graph, longest=graph.longest + int(removed.max()))
