"""Speeding up a merge of long, similar profiles by cutting out the stretches that clearly match.

A stretch is *settled* if shared k-mers (anchors) follow one diagonal through it and no sequence
ends there. Only the remaining columns go through dynamic programming.
"""

from dataclasses import replace

import numpy as np

from pmsa.constants import MATCH_RUN_MARGIN
from pmsa.core.arrays import Array
from pmsa.kernels.abridging import settled_stretches
from pmsa.kernels.traceback import COLUMN, ROW
from pmsa.paths.graph import PathGraph
from pmsa.progressive.profile import Profile


class NotSettled(Exception):
    """A best path passes a cut at different places in the two profiles, so the cut was wrong."""


def _kept(starts: Array, lengths: Array, width: int) -> Array:
    """The indices of the columns that lie outside the given stretches."""
    removed = np.r_[0, np.cumsum(lengths)]
    columns = np.arange(width - removed[-1])
    return columns + removed[np.searchsorted(starts - removed[:-1], columns, "right")]


def _only(profile: Profile, columns: Array) -> Profile:
    summary = profile.summary and profile.summary.at(columns)
    return replace(profile, counts=profile.counts.take(columns, axis=0), summary=summary)


class Abridged:
    """Two profiles with their settled stretches cut out, and their anchors renumbered to match."""

    def __init__(self, a: Profile, b: Profile, chain: Array, word: int) -> None:
        # One substitution destroys the `word` k-mers that overlap it, so anchors that lie `word +
        # 1` apart still belong to one run.
        rows, columns, lengths = settled_stretches(
            chain, a.counts, b.counts, word + 1, MATCH_RUN_MARGIN
        ).T
        ours, theirs = _kept(rows, lengths, a.width), _kept(columns, lengths, b.width)
        self.a, self.b = _only(a, ours), _only(b, theirs)
        places = np.searchsorted(chain[:, 0], ours).clip(max=len(chain) - 1)
        anchored = np.flatnonzero(chain[places, 0] == ours)
        self.chain = np.column_stack(
            [anchored, np.searchsorted(theirs, chain[places[anchored], 1])]
        )
        # For each profile, the number of columns cut out before each boundary between columns. The
        # last entry is for the graph's final node.
        self._removed = [
            np.r_[0, kept - np.arange(len(kept)), lengths.sum()] for kept in (ours, theirs)
        ]

    def restored(self, graph: PathGraph) -> PathGraph:
        """The graph renumbered to the columns of the uncut profiles. One edge spans each cut."""
        removed = self._removed[0][graph.nodes[:, ROW]]
        if (removed != self._removed[1][graph.nodes[:, COLUMN]]).any():
            raise NotSettled
        graph.nodes[:, ROW] += removed
        graph.nodes[:, COLUMN] += removed
        return replace(graph, longest=graph.longest + int(removed.max()))
