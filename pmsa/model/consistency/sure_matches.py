"""The identity of two sequences, measured on the matches that have high posteriors."""

from pmsa.core.arrays import Array
from pmsa.runtime.jit import brief_kernel


@brief_kernel
def count_sure_matches(
    starts: Array, columns: Array, chances: Array, a: Array, b: Array, unknown: int
) -> tuple[float, float]:
    """The weight of the matches of identical letters, and of all matches of known letters.

    `starts`, `columns` and `chances` are the sparse posteriors of `a` against `b`. A match weighs
    the square of its posterior, so that the many unlikely alternatives count for little.
    """
    same = total = 0.0
    for i in range(len(a)):
        for entry in range(starts[i], starts[i + 1]):
            other = b[columns[entry]]
            if a[i] != unknown and other != unknown:
                total += chances[entry] ** 2
                same += chances[entry] ** 2 * (a[i] == other)
    return same, total
