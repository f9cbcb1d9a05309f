"""Comparing all pairs, by Gotoh scores above all. No path is traced, so ties play no part."""

from collections.abc import Callable, Iterator

import numpy as np
import numpy.typing as npt

from pmsa.core.arrays import Array, narrowest_type
from pmsa.core.letters import Encoded
from pmsa.core.workers import SERIAL, Workers, stop_if_abandoned, tracked
from pmsa.pairwise.gapless import STEPS_A_CALL
from pmsa.pairwise.lanes import STRIP
from pmsa.pairwise.scoring.integer_scores import Scoring
from pmsa.progressive.guide.common_subsequences import LCS_LANES
from pmsa.progressive.guide.gotoh_scores import global_scores

# Takes the indices of targets and of queries, and gives a result of shape (queries, targets).
BlockFunction = Callable[[Array, Array], Array]

# Targets compared at once, one in each SIMD lane. This many also fill the other kernels' lanes.
BLOCK = LCS_LANES
CELLS_A_TASK = 20_000_000  # in each lane, that a worker fills at a time


def all_pairs(
    compare: BlockFunction, lengths: Array, dtype: npt.DTypeLike, workers: Workers
) -> Array:
    """`compare` for every two different sequences, with zeros on the diagonal."""
    # Sorting by length gives the targets of a block similar lengths, so that little of each SIMD
    # lane is padding.
    order = np.argsort(lengths, kind="stable")
    firsts = range(0, len(order) - 1, BLOCK)
    matrix: Array = np.zeros((len(order), len(order)), dtype)

    def fill(task: tuple[int, int]) -> None:
        first, top = task
        targets = slice(first, min(first + BLOCK, len(order) - 1))
        queries = slice(top, top + queries_a_task)
        matrix[queries, targets] = compare(order[targets], order[queries])

    # Long rows are shared out a few at a time, since a small family has only one block of targets.
    queries_a_task = max(CELLS_A_TASK // int(lengths.max(initial=1)) ** 2, BLOCK // 4)
    tasks = [
        (first, top) for first in firsts for top in range(first + 1, len(order), queries_a_task)
    ]
    done = (workers if len(tasks) > 1 else SERIAL).map(fill, tasks)
    for _ in tracked(done, len(tasks), "distances"):
        pass
    for first in firsts:
        end = min(first + BLOCK, len(order) - 1)
        matrix[first:end, first + 1 :] = matrix[first + 1 :, first:end].T.copy()
    np.fill_diagonal(matrix, 0)
    rank = np.argsort(order)
    return matrix.take(rank, axis=0).take(rank, axis=1)


def in_calls(queries: Array, cells: int) -> Iterator[Array]:
    """The queries in batches small enough that Ctrl-C is noticed soon. Each costs `cells`."""
    step = max(STEPS_A_CALL // cells, 1)
    for start in range(0, len(queries), step):
        stop_if_abandoned()
        yield queries[start : start + step]


class GlobalScores:
    """Global alignment scores, shape (queries, targets), in the narrowest safe integer type."""

    def __init__(self, encoded: Encoded, table: Array, gaps: tuple[int, int, int, int]) -> None:
        self._encoded, self._gaps, self._lengths = encoded, gaps, encoded.lengths
        self._shifted = np.pad(table + 2 * gaps[1], (0, 1))
        self._worst = int(self._shifted.min())
        # No alignment gains more from a sequence than each of its letters' best score.
        self._ceilings = encoded.sums(self._shifted.max(axis=1))

    def __call__(self, targets: Array, queries: Array) -> Array:
        width, longest = (max(self._lengths[some].tolist()) for some in (targets, queries))
        gap_open, extend, _, end_extend = self._gaps
        best = min(max(self._ceilings[some].tolist()) for some in (targets, queries))
        ends = (extend - end_extend) * (width + longest + STRIP)
        bound = best - self._worst + ends + 4 * gap_open
        # Halved, since this kernel needs no spare range for minus infinity.
        table: Array = self._shifted.astype(narrowest_type(bound // 2))
        codes = self._encoded.codes
        starts = self._encoded.starts
        gaps = np.array(self._gaps)
        return np.vstack(
            [
                global_scores(codes, starts, targets, some, table, gaps)
                for some in in_calls(queries, width * longest)
            ]
        )


def all_pair_scores(
    encoded: Encoded, table: Array, gaps: tuple[int, int, int, int], workers: Workers = SERIAL
) -> Array:
    """The optimal global score of every two different, non-empty sequences; zeros on the diagonal.

    `table` is symmetric, and `gaps` is (open, extend, open at an end, extend at an end).
    """
    compare = GlobalScores(encoded, table, gaps)
    return all_pairs(compare, encoded.lengths, np.int64, workers)


class Similarity:
    """score(a, b) / sqrt(score(a, a) score(b, b)) with end gaps free, cut to lie from 0 to 1."""

    def __init__(self, encoded: Encoded, scoring: Scoring) -> None:
        table = scoring.table
        if not table.diagonal().max() > 0:
            # With costs alone, as in edit distance, free end gaps would leave every pair unaligned.
            table = table + max(-int(table.min()) // 2, 1) - int(table.diagonal().max())
        self.scores = GlobalScores(encoded, table, (scoring.gap_open, scoring.gap_extend, 0, 0))
        own = encoded.sums(table.diagonal())
        self._roots = np.sqrt(np.maximum(own, 1))

    def of_scores(self, scores: Array, targets: Array, queries: Array) -> Array:
        """The three arrays broadcast together."""
        return np.clip(scores / (self._roots[queries] * self._roots[targets]), 0, 1)

    def __call__(self, targets: Array, queries: Array) -> Array:
        return self.of_scores(self.scores(targets, queries), targets, queries[:, None])


def gotoh_distances(encoded: Encoded, scoring: Scoring, workers: Workers = SERIAL) -> Array:
    similarity = Similarity(encoded, scoring)
    return all_pairs(
        lambda targets, queries: 1 - similarity(targets, queries),
        encoded.lengths,
        np.float64,
        workers,
    )
