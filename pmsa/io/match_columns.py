"""Which columns of an alignment are a profile's match states, and which are insertions.

Stockholm marks them in its #=GC RF line, and A2M and A3M by upper case.
"""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.sequences import GAP, GAP_BYTE, Alignment


def position_weights(alignment: Alignment) -> Array:
    """Henikoff and Henikoff's (1994) weight of each row: high if its letters are unusual."""
    counts = np.zeros((alignment.width, 32), np.int32)  # the low five bits of a letter ignore case
    for row in alignment._byte_rows():
        columns = np.flatnonzero(row != GAP_BYTE)
        counts[columns, row[columns] & 31] += 1
    kinds = np.count_nonzero(counts, axis=1)
    sizes = counts.sum(axis=1)
    weights = []
    for row in alignment._byte_rows():
        columns = np.flatnonzero(row != GAP_BYTE)
        shares = 1 / (kinds[columns] * counts[columns, row[columns] & 31])
        # A column says as much about a row's weight as it has residues.
        weights.append((shares * sizes[columns]).sum() / max(sizes[columns].sum(), 1))
    return np.array(weights)


def _by_occupancy(alignment: Alignment) -> Array:
    """The columns that at least half of the rows fill, by their `position_weights`.

    A fragment does not vote beyond its ends. Whether a row is one depends on its residues, and not
    on the columns that it spans, which other rows' insertions would sway.
    """
    lengths = np.array([np.count_nonzero(row != GAP_BYTE) for row in alignment._byte_rows()])
    is_fragment = 2 * lengths < np.average(lengths, weights=lengths + 1e-9)
    filled, voting = np.zeros((2, alignment.width))
    for row, weight, is_partial in zip(
        alignment._byte_rows(), position_weights(alignment), is_fragment, strict=True
    ):
        columns = np.flatnonzero(row != GAP_BYTE)
        if len(columns):
            filled[columns] += weight
            voting[slice(columns[0], columns[-1] + 1) if is_partial else slice(None)] += weight
    return (filled > 0) & (2 * filled >= voting * (1 - 1e-9))


def marked_by_case(alignment: Alignment) -> Array | None:
    """The upper-case columns, if the rest are lower-case and have gaps, as in A2M and A3M."""
    if all(row == row.upper() for row in alignment.rows):
        return None
    has_lower, has_gap, has_upper = np.zeros((3, alignment.width), bool)
    for row in alignment._byte_rows():
        has_lower |= row >= ord("a")
        has_gap |= row == GAP_BYTE
        has_upper |= (row != GAP_BYTE) & (row < ord("a"))
    is_marked = (
        has_lower.any() and has_upper.any() and not (has_lower & (has_upper | ~has_gap)).any()
    )
    return np.asarray(~has_lower) if is_marked else None


def match_columns(alignment: Alignment) -> Array:
    """Those that the input marked. Else all, if the first row fills all, and else by occupancy."""
    if marks := alignment._annotation.column_marks.get("RF"):
        return np.array([mark not in ".-_~" for mark in marks])
    marked = marked_by_case(alignment)
    if marked is not None:
        return marked
    if GAP not in alignment.rows[0]:
        return np.ones(alignment.width, bool)
    # Lower case cannot mark * or ? as inserted.
    is_match = _by_occupancy(alignment)
    for row in alignment._byte_rows():
        is_match |= (row == ord("*")) | (row == ord("?"))
    return is_match


def reference_line(alignment: Alignment) -> str:
    return (
        np.where(match_columns(alignment), np.uint8(ord("x")), np.uint8(ord(".")))
        .tobytes()
        .decode()
    )
