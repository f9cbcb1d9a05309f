"""Filling a symmetric matrix a block of columns at a time."""

from collections.abc import Callable

import numpy as np
import numpy.typing as npt

from pmsa.core.arrays import Array
from pmsa.core.progress import tracked
from pmsa.core.workers import SERIAL, Workers
from pmsa.kernels.similarity import LCS_LANES

# Takes the indices of targets and of queries, and gives a result of shape (queries, targets).
BlockFunction = Callable[[Array, Array], Array]

# Targets compared at once, one in each SIMD lane. This many also fill the other kernels' lanes.
BLOCK = LCS_LANES


def all_pairs(
    compare: BlockFunction, lengths: Array, dtype: npt.DTypeLike, workers: Workers
) -> Array:
    """`compare` for every two different sequences, with zeros on the diagonal."""
    # Sorting by length gives the targets of a block similar lengths, so that little of each SIMD
    # lane is padding.
    order = np.argsort(lengths, kind="stable")
    firsts = range(0, len(order) - 1, BLOCK)
    matrix: Array = np.zeros((len(order), len(order)), dtype)

    def fill_block(first: int) -> None:
        end = min(first + BLOCK, len(order) - 1)
        block = compare(order[first:end], order[first + 1 :])
        matrix[first + 1 :, first:end], matrix[first:end, first + 1 :] = block, block.T

    blocks = (workers if len(firsts) > 1 else SERIAL).map(fill_block, firsts)
    for _ in tracked(blocks, len(firsts), "distances"):
        pass
    np.fill_diagonal(matrix, 0)
    rank = np.argsort(order)
    return matrix.take(rank, axis=0).take(rank, axis=1)
