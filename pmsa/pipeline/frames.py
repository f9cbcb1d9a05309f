"""Finding each sequence's reading frame, and its frameshifts, from an alignment of the bases.

A sequence alone shows its frame only roughly: a wrong frame meets a stop about every 20 codons. The
sequences aligned with it show the frame base by base, so even a frameshift that a second one soon
compensates stands out.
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

Places = dict[int, Array]  # for each member, the position of each base in its codon: 0, 1 or 2


def _own_evidence(frames: FrameFinder, codes: Array) -> Array:
    """The score in nats of each codon position for each base, from this sequence alone."""
    evidence = np.zeros((len(codes), 3))
    evidence[:, 1] = np.log(frames.odds[0])[without_last(codons_around(codes))]
    evidence[0, 0] += WHOLE_CODON
    evidence[-1, 2] += WHOLE_CODON
    return evidence


def _faults(places: Array) -> int:
    """How doubtful a reading is: 3 for each frameshift, and 1 for each partial codon at an end."""
    return 3 * np.count_nonzero(np.diff(places) % 3 != 1) + (places[0] != 0) + int(places[-1] != 2)


def codon_places(family: Family, placement: Placement, known: Places) -> tuple[Places, Array]:
    """The codon position of every base, and the commonest codon position in each column.

    The positions of the members in `known` are taken as given.
    """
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
    # Each sequence is read again with the votes of the others. The most doubtful come first, so
    # that their errors do not mislead the rest.
    for member in sorted(unknown, key=lambda member: (-_faults(places[member]), copies[member])):
        columns, own = placement[member], codes[member]
        votes[columns, places[member], own] -= copies[member]
        others = votes[columns, :, :4]
        same = np.pad(others, [(0, 0), (0, 0), (0, 1)])[np.arange(len(own)), :, own]
        # A quarter of the bases agree by chance, so rescale: that level gives 0, and full agreement
        # 1.
        agreeing = (4 * same - others.sum(axis=2)) / 3 * (own < 4)[:, None]
        agreeing /= np.maximum(others.sum(axis=(1, 2)), 1)[:, None]
        evidence = _own_evidence(frames, own) + AGREEMENT * agreeing
        places[member] = likeliest_places(evidence, SHIFT_COST)
        votes[columns, places[member], own] += copies[member]
    every = {member: places[first] for member, first in enumerate(family.duplicate_of)}
    return every, votes.sum(axis=2).argmax(axis=1)
