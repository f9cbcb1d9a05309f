"""Agreement with an ensemble. `samples[s, residue]` is the residue's column in sample s.

A group of residues comes as (residues sorted by column, where each column's residues start).
"""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.kernels.jit import kernel


@kernel
def count_partners(
    samples: Array, copies: Array, residues: Array, starts: Array, widest: int
) -> tuple[Array, Array]:
    """Over all samples: how many of each residue's column-mates share its column there too, and
    how often each column is there exactly.
    """
    partners = np.zeros(samples.shape[1], np.int64)
    whole = np.zeros(len(starts) - 1, np.int64)
    tally = np.zeros(widest, np.int64)
    for s in range(len(samples)):
        sizes = np.zeros(widest, np.int64)
        for column in samples[s]:
            sizes[column] += 1
        for column in range(len(starts) - 1):
            first, end = starts[column], starts[column + 1]
            for k in range(first, end):
                tally[samples[s, residues[k]]] += 1
            for k in range(first, end):
                there = samples[s, residues[k]]
                partners[residues[k]] += copies[s] * (tally[there] - 1)
                if k == first and tally[there] == sizes[there] == end - first:
                    whole[column] += copies[s]
            for k in range(first, end):
                tally[samples[s, residues[k]]] = 0
    return partners, whole


@kernel
def add_shared_columns(
    samples: Array,
    copies: Array,
    a: tuple[Array, Array],
    b: tuple[Array, Array],
    widest: int,
    table: Array,
) -> None:
    """table[i, j + 1] += the pairs of a residue in A's column i and one in B's column j that the
    samples put together.
    """
    (residues_a, starts_a), (residues_b, starts_b) = a, b
    # For each column of the sample, a linked list of (column of B, its residues there, next entry).
    entries = np.empty((len(residues_b) + 1, 3), np.int64)
    for s in range(len(samples)):
        heads, count = np.zeros(widest, np.int64), 0
        for j in range(len(starts_b) - 1):
            for k in range(starts_b[j], starts_b[j + 1]):
                there = samples[s, residues_b[k]]
                if heads[there] == 0 or entries[heads[there], 0] != j:
                    count += 1
                    entries[count, 0], entries[count, 1], entries[count, 2] = j, 0, heads[there]
                    heads[there] = count
                entries[heads[there], 1] += copies[s]
        for i in range(len(starts_a) - 1):
            for k in range(starts_a[i], starts_a[i + 1]):
                entry = heads[samples[s, residues_a[k]]]
                while entry != 0:
                    table[i, entries[entry, 0] + 1] += entries[entry, 1]
                    entry = entries[entry, 2]


@kernel
def pairs_with_row(
    by_residue: Array, copies: Array, first: int, end: int, widest: int, shared: Array
) -> None:
    """shared[s] += over the pairs that sample s makes of residues first to end with any before
    them, the number of samples that have the pair. `by_residue` is the transposed samples.
    """
    count = by_residue.shape[1]
    partner_in = np.zeros((widest, count), np.int32)  # the row's residue in a column, from 1
    for residue in range(first, end):
        for s in range(count):
            partner_in[by_residue[residue, s], s] = residue - first + 1
    tally, partners = np.zeros(end - first + 1, np.int64), np.empty(count, np.uint32)
    for residue in range(first):
        for s in range(count):
            partners[s] = partner_in[by_residue[residue, s], s]
            tally[partners[s]] += copies[s]
        tally[0] = 0
        for s in range(count):
            shared[s] += tally[partners[s]]
        for s in range(count):
            tally[partners[s]] = 0
