"""The sum-of-pairs objective of a finished alignment."""

from pmsa.core.arrays import Array
from pmsa.runtime.jit import kernel


@kernel
def score_against(
    codes: Array,
    starts: Array,
    columns: Array,
    row: int,
    others: Array,
    table: Array,
    costs: tuple[int, ...],
) -> int:
    """The sum of the pairwise affine scores of `row` with each of the rows `others`.

    `columns` holds the column of every residue in `codes`. `costs` is (open, extend, inner, end):
    substitutions and inner gaps are multiplied by `inner`, and end gaps by `end`. Columns where
    both rows have a gap are ignored, and take no time because the rows are merged like sorted
    lists.
    """
    gap_open, extend, inner, end = costs
    total = 0
    for other in others:
        i = starts[row]
        i_end = starts[row + 1]
        j = starts[other]
        j_end = starts[other + 1]
        while i < i_end or j < j_end:
            while i < i_end and j < j_end and columns[i] == columns[j]:
                total += inner * table[codes[i], codes[j]]
                i, j = i + 1, j + 1
            if i < i_end and (j == j_end or columns[i] < columns[j]):
                first = i
                while i < i_end and (j == j_end or columns[i] < columns[j]):
                    i += 1
                total -= (gap_open + extend * (i - first)) * (
                    inner if starts[other] < j < j_end else end
                )
            elif j < j_end:
                first = j
                while j < j_end and (i == i_end or columns[j] < columns[i]):
                    j += 1
                total -= (gap_open + extend * (j - first)) * (
                    inner if starts[row] < i < i_end else end
                )
    return total
