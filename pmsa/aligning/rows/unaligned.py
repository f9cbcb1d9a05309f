"""Finding the rows that an alignment leaves mostly unaligned."""

import numpy as np

from pmsa.aligning.rows.inspection import find_unrelated
from pmsa.core.arrays import Array, offsets
from pmsa.core.errors import listed, log
from pmsa.core.sequences import Placement
from pmsa.core.tuning import tuning
from pmsa.progressive.family import Family
from pmsa.progressive.profile import placement_width


def find_unaligned(family: Family, placement: Placement) -> list[int]:
    """The rows in which most residues have no partner, though other rows have residues to spare.

    An overhang or an intron faces nothing, so it does not count. Nor is a row unaligned if it pairs
    as many residues as half of a typical row has.
    """
    filled = np.zeros(placement_width(placement), np.int32)
    for member in family.distinct:
        filled[placement[member]] += 1
    typical = np.median(family.encoded.lengths)
    lone_before = offsets(filled == 1)
    found = set()
    word = tuning().shared_word[family.encoded.is_protein]
    for member in family.distinct:
        own = placement[member]
        if 2 * np.count_nonzero(filled.take(own) > 1) >= typical:
            continue
        if 2 * (lone_before[own[-1] + 1] - lone_before[own[0]]) <= len(own):
            continue
        # The residues that start a word of paired ones. A shorter piece may be paired by chance.
        paired_before = offsets(filled[own] > 1)
        paired = np.flatnonzero(paired_before[word:] - paired_before[:-word] == word)
        lone = np.diff(np.r_[-1, paired, len(own)]) - 1  # before, between and after those
        skipped = np.diff(np.r_[-1, own[paired], len(filled)]) - 1 - lone
        if paired_before[-1] < np.minimum(lone, skipped).sum():
            found.add(member)
    return sorted(
        row for row, first in zip(family.rows, family.duplicate_of, strict=True) if first in found
    )


def warned_of_unaligned(
    family: Family, placement: Placement, significance: Array | None
) -> Placement:
    """The same rows, after a warning. One that has no relative has had a warning of its own."""
    unaligned = find_unaligned(family, placement)
    if unaligned and (named := sorted(set(unaligned) - set(find_unrelated(family, significance)))):
        names = listed(family.sequences.names[row] for row in named)
        log.warning("%s: most of %s could not be aligned", family.sequences.source, names)
    return placement
