"""Waterman, Smith and Beyer's recurrence, for gap costs of any shape."""

from pmsa.core.arrays import Array
from pmsa.pairwise.paths.lattice import LEFT, MATCH, UP
from pmsa.runtime.jit import kernel

UNREACHABLE = -(1 << 61)


@kernel
def fill_cubic_row(
    cells: Array, i: int, scores: Array, costs: Array, shares_a: Array, shares_b: Array, local: bool
) -> None:
    """Fill row i of cells[i, j, state], trying every length for a gap that ends in each cell.

    `scores` holds the substitution scores of this row. A gap of k residues costs costs[k], times
    the share at the boundary where it is put. A gap cannot directly follow another in the same
    sequence, so a run of gap characters is always charged as one gap.
    """
    for j in range(cells.shape[1]):
        match = up = left = UNREACHABLE
        if i > 0 and j > 0:
            before = max(
                cells[i - 1, j - 1, MATCH], cells[i - 1, j - 1, UP], cells[i - 1, j - 1, LEFT]
            )
            match = (max(before, 0) if local else before) + scores[j - 1]
        elif i == 0 and j == 0 and not local:
            match = 0
        for k in range(1, i + 1):
            up = max(
                up, max(cells[i - k, j, MATCH], cells[i - k, j, LEFT]) - costs[k] * shares_b[j]
            )
        for k in range(1, j + 1):
            left = max(
                left, max(cells[i, j - k, MATCH], cells[i, j - k, UP]) - costs[k] * shares_a[i]
            )
        cells[i, j, MATCH], cells[i, j, UP], cells[i, j, LEFT] = match, up, left
