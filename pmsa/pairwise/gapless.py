"""Comparisons without gaps. Letter case plays no part."""

import numpy as np

from pmsa.core.errors import PmsaError, check_integer
from pmsa.core.letters import encode
from pmsa.io.reading import Source
from pmsa.pairwise.mismatches import count_mismatches
from pmsa.pairwise.pair_inputs import load_pair

STEPS_A_CALL = 200_000_000  # cells in one call of a kernel; Ctrl-C takes effect only between calls


def hamming(a: Source, b: Source | None = None) -> int:
    """Compare two sequences of one length, position by position.

    Parameters
    ----------
    a, b
        Two strings or sources of one sequence each; or, as `a`, one source of two.

    Returns
    -------
    int
        The number of positions at which they differ.

    Examples
    --------
    >>> pmsa.hamming("GATTACA", "GACTATA")
    2
    """
    encoded = encode(load_pair(a, b).rows, is_protein=True)
    first, second = encoded[0], encoded[1]
    if len(first) != len(second):
        raise PmsaError(
            f"the Hamming distance needs equal lengths, not {len(first)} and {len(second)}"
        )
    return int(np.count_nonzero(first != second))


def find(
    pattern: Source, text: Source | None = None, *, mismatches: int = 0
) -> list[tuple[int, int]]:
    """Find a pattern in a text, without gaps.

    Parameters
    ----------
    pattern, text
        Two strings or sources of one sequence each; or, as `pattern`, one source of two.
    mismatches
        The largest number of mismatches that an occurrence may have.

    Returns
    -------
    list of (int, int)
        The offset, from 0, and the number of mismatches of each occurrence.

    Examples
    --------
    >>> pmsa.find("ACG", "TTACTACG", mismatches=1)
    [(2, 1), (5, 0)]
    """
    check_integer("the number of mismatches", mismatches, 0)
    encoded = encode(load_pair(pattern, text).rows, is_protein=True)
    needle, haystack = encoded[0], encoded[1]
    if not len(needle):
        raise PmsaError("the pattern is empty")
    found: list[tuple[int, int]] = []
    step = STEPS_A_CALL // len(needle) + 1
    most = int(min(mismatches, len(needle)))
    for start in range(0, len(haystack), step):
        counts = count_mismatches(needle, haystack[start : start + step + len(needle) - 1], most)
        found += [
            (start + int(offset), int(counts[offset])) for offset in np.flatnonzero(counts <= most)
        ]
    return found
