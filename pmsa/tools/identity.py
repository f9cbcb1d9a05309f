"""The share of identical residues between the rows of an alignment."""

import numpy as np

from pmsa.core.arrays import Array, as_bytes
from pmsa.core.letters import fold_letters
from pmsa.core.machine import require_memory
from pmsa.core.sequences import GAP_BYTE, Alignment
from pmsa.progressive.guide.corrected_distances import count_identical


def identity_matrix(alignment: Alignment, is_protein: bool, denominator: str) -> Array:
    """For each pair of rows, the number of identical residues divided by `denominator`.

    That is "pairs" (the columns where both rows have a residue), "columns" (those where either has
    one) or "shorter" (the length of the shorter sequence).
    """
    count = len(alignment)
    require_memory(
        count * (32 * count + 6 * alignment.width), f"an identity matrix of {count:,} rows"
    )
    grid = as_bytes(fold_letters("".join(alignment.rows), is_protein)).reshape(count, -1)

    letters = np.setdiff1d(np.unique(grid), [GAP_BYTE])
    identical, pairs = (counts.astype(float) for counts in count_identical(grid, letters))
    lengths = pairs.diagonal()
    totals = {
        "pairs": pairs,
        "columns": np.add.outer(lengths, lengths) - pairs,
        "shorter": np.minimum.outer(lengths, lengths),
    }
    return identical / np.maximum(totals[denominator], 1)
