"""Agreement with an ensemble. `samples[s, residue]` is the residue's column in sample s.

A group of residues comes as (residues sorted by column, where each column's residues start).
"""

import numpy as np

from pmsa.compiling.jit import helper, kernel
from pmsa.core.arrays import Array
from pmsa.kernels.lattice import row_origin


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


@helper
def _add_to_list(heads: Array, entries: Array, used: int, owner: int, key: int, amount: int) -> int:
    """Add to one of many linked lists. An entry is (key, sum, next entry); 0 ends a list."""
    entry = heads[owner]
    while entry != 0 and entries[entry, 0] != key:
        entry = entries[entry, 2]
    if entry == 0:
        entry = used = min(used + 1, len(entries) - 1)
        entries[entry, 0], entries[entry, 1] = key, 0
        # The last entry only takes the overflow, so it must never join a list.
        if entry < len(entries) - 1:
            entries[entry, 2], heads[owner] = heads[owner], entry
    entries[entry, 1] += amount
    return used


@kernel
def shared_columns(
    samples: Array,
    copies: Array,
    a: tuple[Array, Array],
    b: tuple[Array, Array],
    widest: int,
    room: int,
) -> tuple[Array, Array, Array]:
    """How many pairs of a residue in A's column i and one in B's column j the samples put together.

    Returns sparse rows: where each i starts, the j, and the counts. All three are empty if there
    are more than `room` entries.
    """
    (residues_a, starts_a), (residues_b, starts_b) = a, b
    height = len(starts_a) - 1
    of_sample = np.empty((len(residues_b) + 2, 3), np.int64)  # B's columns in each of the sample's
    rows, totals, used = np.zeros(height, np.int64), np.empty((room + 2, 3), np.int64), 0
    for s in range(len(samples)):
        heads, count = np.zeros(widest, np.int64), 0
        for j in range(len(starts_b) - 1):
            for k in range(starts_b[j], starts_b[j + 1]):
                there = np.int64(samples[s, residues_b[k]])
                count = _add_to_list(heads, of_sample, count, there, j, copies[s])
        for i in range(height):
            for k in range(starts_a[i], starts_a[i + 1]):
                entry = heads[samples[s, residues_a[k]]]
                while entry != 0:
                    j, pairs = of_sample[entry, 0], of_sample[entry, 1]
                    used, entry = _add_to_list(rows, totals, used, i, j, pairs), of_sample[entry, 2]
    starts = np.zeros(height + 1 if used <= room else 0, np.int64)
    columns, counts, place = np.empty(used, np.int64), np.empty(used, np.int64), 0
    for i in range(len(starts) - 1):
        entry = rows[i]
        while entry != 0:
            columns[place], counts[place] = totals[entry, 0], totals[entry, 1]
            place, entry = place + 1, totals[entry, 2]
        starts[i + 1] = place
    return starts, columns[:place], counts[:place]


@kernel
def write_sparse_scores(
    sparse: tuple[Array, Array, Array], spans: Array, cells: Array, base: int, last: int, _: int
) -> None:
    """Write the scores of rows base + 1 to `last` where `fill_rows` looks for them."""
    starts, columns, scores = sparse
    for i in range(base + 1, last + 1):
        origin = row_origin(spans, i, base)[0]
        for j in range(spans[i, 0], spans[i, 1]):
            cells[origin + j] = 0
        for entry in range(starts[i - 1], starts[i]):
            if spans[i, 0] <= columns[entry] + 1 < spans[i, 1]:
                cells[origin + columns[entry] + 1] = scores[entry]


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
