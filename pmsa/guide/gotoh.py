"""Distances from all-pairs Gotoh scores. No path is traced, so ties play no part."""

import functools

import numpy as np

from pmsa.core.arrays import Array, aligned_empty
from pmsa.core.letters import Encoded
from pmsa.core.workers import SERIAL, Workers, stop_if_abandoned
from pmsa.guide.blocks import all_pairs
from pmsa.kernels.scores import lay_out_targets, score_queries
from pmsa.kernels.vector import VECTOR_BYTES
from pmsa.scoring.integers import Scoring, narrowest_type

CELLS_A_CALL = 100_000_000  # in each lane; Ctrl-C waits for a call to end


def _score_block(
    encoded: Encoded, table: Array, gaps: Array, targets: Array, queries: Array
) -> Array:
    """Scores, shape (queries, targets), in the narrowest lanes that keep them exact."""
    lengths = encoded.lengths
    width, longest = int(lengths[targets].max()), int(lengths[queries].max())
    gap_open, extend, _, end_extend = gaps.tolist()
    shifted = table + 2 * extend
    bound = (
        int(shifted.max(initial=0)) * min(width, longest)
        - int(shifted.min(initial=0))
        + (extend - end_extend) * (width + longest)
        + 4 * gap_open
    )
    dtype = narrowest_type(bound // 2)  # this kernel needs no room for minus infinity
    lanes = VECTOR_BYTES // np.dtype(dtype).itemsize
    rows, profile = np.split(
        aligned_empty((3 + len(table)) * width * lanes, dtype).reshape(-1, width * lanes), [3]
    )
    batch = max(CELLS_A_CALL // (width * longest), 1)
    scores = np.empty((len(queries), len(targets)), np.int64)
    for first in range(0, len(targets), lanes):
        group = targets[first : first + lanes]
        profile.fill(0)
        lay_out_targets(encoded.codes, encoded.starts, group, shifted, profile)
        for start in range(0, len(queries), batch):
            stop_if_abandoned()
            scores[start : start + batch, first : first + lanes] = score_queries(
                encoded.codes,
                encoded.starts,
                queries[start : start + batch],
                profile,
                lengths[group],
                gaps,
                rows,
            )
    return scores


def all_pair_scores(
    encoded: Encoded, table: Array, gaps: tuple[int, int, int, int], workers: Workers = SERIAL
) -> Array:
    """The optimal global score of every two different, non-empty sequences; zeros on the diagonal.

    `table` is symmetric, and `gaps` is (open, extend, open at an end, extend at an end).
    """
    compare = functools.partial(_score_block, encoded, table, np.array(gaps))
    return all_pairs(compare, encoded.lengths, np.int64, workers)


class Similarity:
    """score(a, b) / sqrt(score(a, a) score(b, b)) with end gaps free, cut to lie from 0 to 1."""

    def __init__(self, encoded: Encoded, scoring: Scoring) -> None:
        table = scoring.table
        if not table.diagonal().max() > 0:
            # With costs alone, as in edit distance, free end gaps would leave every pair unaligned.
            table = table + max(-int(table.min()) // 2, 1) - int(table.diagonal().max())
        gaps = np.array([scoring.gap_open, scoring.gap_extend, 0, 0])
        self._scores = functools.partial(_score_block, encoded, table, gaps)
        own = np.add.reduceat(table.diagonal()[encoded.codes], encoded.starts[:-1])
        self._roots = np.sqrt(np.maximum(own, 1))

    def __call__(self, targets: Array, queries: Array) -> Array:
        return np.clip(
            self._scores(targets, queries) / np.outer(self._roots[queries], self._roots[targets]),
            0,
            1,
        )


def gotoh_distances(encoded: Encoded, scoring: Scoring, workers: Workers = SERIAL) -> Array:
    similarity = Similarity(encoded, scoring)
    return all_pairs(
        lambda targets, queries: 1 - similarity(targets, queries),
        encoded.lengths,
        np.float64,
        workers,
    )
