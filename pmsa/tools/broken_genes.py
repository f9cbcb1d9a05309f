"""Finding the rows that depart from a reading frame which the others keep."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pmsa.aligning.rows.strands import other_strand
from pmsa.core.arrays import Array, offsets
from pmsa.core.tuning import tuning
from pmsa.model.evidence.frame_chances import FORWARD, REVERSE, codons_around
from pmsa.model.evidence.reading_frames import frames_of
from pmsa.progressive.family import Family
from pmsa.tools.foreign import Columns

ATG = 14  # its number among the codons from AAA to TTT


class Row(NamedTuple):
    """A row on one strand."""

    codes: Array
    places: Array  # of each base in the consensus; -1 for an inserted one
    numbers: Array  # of each base in the row as it was given, from 1


def _open_frames(consensus: Array, is_stop: Array, is_middle: Array) -> Iterator[range]:
    """The consensus's genes on one strand. `is_middle` marks the likely middles of codons.

    A gene runs from a start codon, or from the consensus's start, to just before a stop.
    """
    codons = codons_around(consensus)
    shortest = min(tuning().shortest_gene, 0.9 * len(consensus) / 3)
    for frame in range(3):
        middles = np.arange(frame + 1, len(consensus) - 1, 3)
        stops = np.flatnonzero(is_stop[codons[middles]]).tolist()
        for before, stop in itertools.pairwise([-1, *stops, len(middles)]):
            own = middles[before + 1 : stop]
            if before >= 0:
                own = own[np.maximum.accumulate(codons[own] == ATG)]
            if len(own) >= shortest and is_middle[own].mean() > 0.5:
                yield range(own[0] - 1, own[-1] + 2)


def _faults(row: Row, gene: range, is_stop: Array) -> list[tuple[str, str]] | None:
    """None if the row does not reach into the gene."""
    # A gene's ends lie a little apart in different rows.
    margin = max(int(tuning().gene_end * len(gene)), tuning().shortest_shift // 2)
    inside = np.flatnonzero((row.places >= gene.start) & (row.places < gene.stop - margin))
    if len(inside) < 2 * tuning().shortest_shift:
        return None
    frame = (inside - row.places[inside]) % 3
    starts = np.flatnonzero(np.diff(frame, prepend=-1))
    starts = starts[np.diff(starts, append=len(frame)) >= tuning().shortest_shift]
    faults = []
    shifts = row.numbers[inside[starts[1:][np.diff(frame[starts]) != 0]]]
    if len(shifts):
        where = ", ".join(map(str, np.sort(shifts)))
        faults.append(("frameshifted", f"the frame shifts at about base {where}"))
    middles = inside[((row.places[inside] - gene.start) % 3 == 1)]
    middles = middles[(middles > 2) & (middles < len(row.codes) - 4)]
    middles = middles[row.places[middles + 1] - row.places[middles - 1] == 2]
    stops = middles[is_stop[codons_around(row.codes)[middles]]]
    if len(stops):
        faults.append(("inner stop", f"a stop codon is at base {row.numbers[stops[0] - 1]}"))
    return faults


def _on_strand(codes: Array, places: Array, strand: int, size: int) -> Row:
    numbers = np.arange(1, len(codes) + 1)
    if strand == FORWARD:
        return Row(codes, places, numbers)
    return Row(
        other_strand(codes), np.where(places < 0, -1, size - 1 - places)[::-1], numbers[::-1]
    )


def broken_genes(family: Family, columns: Columns) -> Iterator[tuple[int, str, str]]:
    """A member, what is wrong with it, and where."""
    usual = np.flatnonzero(columns.is_usual)
    if not len(usual):
        return
    consensus = columns.counts[usual].argmax(axis=1).astype(np.uint8)
    place_of = np.where(columns.is_usual, offsets(columns.is_usual)[:-1], -1)
    states = frames_of(family)(codons_around(consensus))[0].argmax(axis=1)
    is_stop = np.array([acid == "*" for acid in family.genetic_code + "X"])
    for strand, codes, order in (FORWARD, consensus, 1), (REVERSE, other_strand(consensus), -1):
        for gene in _open_frames(codes, is_stop, states[::order] == strand + 1):
            found = {
                member: _faults(_on_strand(own, place_of[at], strand, len(usual)), gene, is_stop)
                for member, (own, at) in columns.rows.items()
            }
            reaching = [faults for faults in found.values() if faults is not None]
            # Each row is held against the others, of which most must keep the gene whole.
            if reaching.count([]) >= tuning().frame_kept * (len(reaching) - 1) or family.are_genes:
                for member, faults in found.items():
                    yield from ((member, *fault) for fault in faults or ())
