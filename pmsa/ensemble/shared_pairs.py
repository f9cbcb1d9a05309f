"""How well an alignment agrees with an ensemble of sampled alignments of the same sequences.

samples[s, residue] is the residue's column in sample s, copies[s] is how many times that sample was
drawn, and `widest` is the width of the widest sample. The alignment to compare is given as two
arrays: its residues sorted by column, and where each column's residues start.
"""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.pairwise.paths.lattice import row_origin
from pmsa.runtime.jit import helper, kernel


@kernel
def count_partners(
    samples: Array, copies: Array, residues: Array, starts: Array, widest: int
) -> tuple[Array, Array]:
    """Count how often the samples reproduce an alignment's residue pairs and its columns.

    Returns two sums over the samples. For each residue: how many other residues of its column also
    share its column in the sample. For each column: whether the sample has exactly that column.
    """
    partners = np.zeros(samples.shape[1], np.int64)
    whole = np.zeros(len(starts) - 1, np.int64)
    tally = np.zeros(widest, np.int64)
    for s in range(len(samples)):
        sizes = np.zeros(widest, np.int64)
        for column in samples[s]:
            sizes[column] += 1
        for column in range(len(starts) - 1):
            first = starts[column]
            end = starts[column + 1]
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
    """Add `amount` to the sum for `key` in the linked list that starts at heads[owner].

    All lists share `entries`, where an entry is (key, sum, next entry) and 0 ends a list. Returns
    the new number of entries in use.
    """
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
    """For each column i of A and j of B, count their pairs of residues that the samples align.

    Returns a sparse matrix: where the entries of each i start, their j, and their counts. All three
    are empty if there are more than `room` entries.
    """
    (residues_a, starts_a), (residues_b, starts_b) = a, b
    height = len(starts_a) - 1
    # For each column of the current sample, a list of the columns of B that have residues in it.
    of_sample = np.empty((len(residues_b) + 2, 3), np.int64)
    rows = np.zeros(height, np.int64)
    totals = np.empty((room + 2, 3), np.int64)
    used = 0
    for s in range(len(samples)):
        heads, count = np.zeros(widest, np.int64), 0
        for j in range(len(starts_b) - 1):
            for k in range(starts_b[j], starts_b[j + 1]):
                there = np.int64(samples[s, residues_b[k]])
                if there >= 0:
                    count = _add_to_list(heads, of_sample, count, there, j, copies[s])
        for i in range(height):
            for k in range(starts_a[i], starts_a[i + 1]):
                there = np.int64(samples[s, residues_a[k]])
                entry = heads[there] if there >= 0 else 0
                while entry != 0:
                    j, pairs = of_sample[entry, 0], of_sample[entry, 1]
                    used = _add_to_list(rows, totals, used, i, j, pairs)
                    entry = of_sample[entry, 2]
    starts = np.zeros(height + 1 if used <= room else 0, np.int64)
    columns = np.empty(used, np.int64)
    counts = np.empty(used, np.int64)
    place = 0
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
    """Write the match scores of rows base + 1 to `last` into `cells`, ready for `fill_rows`."""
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
    """Add one sequence's part of each sample's agreement with the whole ensemble to `shared`.

    The sequence has the residues from `first` up to `end`. For every pair that sample s makes of
    one of them and a residue of an earlier sequence, shared[s] gains the number of samples that
    have that pair. `by_residue` is the transpose of `samples`.
    """
    count = by_residue.shape[1]
    # This sequence's residue in each column of each sample, counted from 1; 0 stands for a gap.
    partner_in = np.zeros((widest, count), np.int32)
    for residue in range(first, end):
        for s in range(count):
            partner_in[by_residue[residue, s], s] = residue - first + 1
    tally = np.zeros(end - first + 1, np.int64)
    partners = np.empty(count, np.uint32)
    for residue in range(first):
        for s in range(count):
            partners[s] = partner_in[by_residue[residue, s], s]
            tally[partners[s]] += copies[s]
        tally[0] = 0
        for s in range(count):
            shared[s] += tally[partners[s]]
        for s in range(count):
            tally[partners[s]] = 0
