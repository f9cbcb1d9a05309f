"""Finding each row's reading frame, and where it shifts, from an alignment of its bases.

A row's own codons show its frame only roughly: a wrong one meets a stop about every 20 codons. The
rows aligned with it show the frame base by base, so even a shift that is soon undone stands out.
"""

import numpy as np

from pmsa.consistency.genes import FrameFinder, without_last
from pmsa.core.arrays import Array
from pmsa.core.sequences import Placement
from pmsa.kernels.reading_frames import codons_around, likeliest_places
from pmsa.pipeline.constants import AGREEMENT, SHIFT_COST, WHOLE_CODON
from pmsa.pipeline.translating import frames_of
from pmsa.progressive.family import Family
from pmsa.progressive.profile import placement_width

Places = dict[int, Array]  # for each member, the place of each base in its codon: 0, 1 or 2


def _own_evidence(frames: FrameFinder, codes: Array) -> Array:
    evidence = np.zeros((len(codes), 3))
    evidence[:, 1] = np.log(frames.odds[0])[without_last(codons_around(codes))]
    evidence[0, 0] += WHOLE_CODON
    evidence[-1, 2] += WHOLE_CODON
    return evidence


def _faults(places: Array) -> int:
    """Shifts count for more than a partial codon at an end."""
    return 3 * np.count_nonzero(np.diff(places) % 3 != 1) + (places[0] != 0) + int(places[-1] != 2)


def codon_places(family: Family, placement: Placement, known: Places) -> tuple[Places, Array]:
    """Also the place that most rows have in each column. Some rows' places may be `known`."""
    frames = frames_of(family)
    index, copies = family.encoded.plain_index(), np.bincount(family.duplicate_of)
    codes = {member: index[family.encoded[member]] for member in family.distinct}
    votes = np.zeros((placement_width(placement), 3, 5))  # by column, place and base
    places = {family.duplicate_of[member]: own for member, own in known.items()}
    unknown = [member for member in codes if member not in places]
    for member, own in codes.items():
        if member not in places:
            places[member] = likeliest_places(_own_evidence(frames, own), SHIFT_COST)
        votes[placement[member], places[member], own] += copies[member]
    # The most doubtful rows are mended first, so that they do not mislead the others.
    for member in sorted(unknown, key=lambda member: (-_faults(places[member]), copies[member])):
        columns, own = placement[member], codes[member]
        votes[columns, places[member], own] -= copies[member]
        others = votes[columns, :, :4]
        same = np.pad(others, [(0, 0), (0, 0), (0, 1)])[np.arange(len(own)), :, own]
        # Chance alone makes a quarter of the bases agree, which then counts for nothing.
        agreeing = (4 * same - others.sum(axis=2)) / 3 * (own < 4)[:, None]
        agreeing /= np.maximum(others.sum(axis=(1, 2)), 1)[:, None]
        evidence = _own_evidence(frames, own) + AGREEMENT * agreeing
        places[member] = likeliest_places(evidence, SHIFT_COST)
        votes[columns, places[member], own] += copies[member]
    every = {member: places[first] for member, first in enumerate(family.duplicate_of)}
    return every, votes.sum(axis=2).argmax(axis=1)
