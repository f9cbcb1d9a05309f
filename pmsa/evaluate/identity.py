"""The share of identical residues between the rows of an alignment."""

import numpy as np

from pmsa.core.arrays import Array, as_bytes
from pmsa.core.letters import fold_letters
from pmsa.core.machine import require_memory
from pmsa.core.sequences import GAP_BYTE, Alignment


def identity_matrix(alignment: Alignment, is_protein: bool, denominator: str) -> Array:
    """`denominator` is "pairs", "columns" or "shorter"."""
    count = len(alignment)
    require_memory(
        count * (32 * count + 6 * alignment.width), f"an identity matrix of {count:,} rows"
    )
    grid = as_bytes(fold_letters("".join(alignment.rows), is_protein)).reshape(count, -1)

    def shared_columns(marked: Array) -> Array:
        numbers = marked.astype(np.float32)
        return (numbers @ numbers.T).astype(float)

    identical = sum(
        shared_columns(grid == letter) for letter in np.unique(grid) if letter != GAP_BYTE
    )
    pairs = shared_columns(grid != GAP_BYTE)
    lengths = pairs.diagonal()
    totals = {
        "pairs": pairs,
        "columns": np.add.outer(lengths, lengths) - pairs,
        "shorter": np.minimum.outer(lengths, lengths),
    }
    return identical / np.maximum(totals[denominator], 1)
