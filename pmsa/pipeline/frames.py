"""Finding each row's reading frame, and where it shifts, from the rows that read cleanly."""

from collections.abc import Sequence

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.letters import AMINO_ACIDS, encode
from pmsa.core.machine import require_memory
from pmsa.core.workers import Workers
from pmsa.guide.comparing import Comparer
from pmsa.kernels.frames import read_frames
from pmsa.scoring.local import local_scoring

MOST_TEMPLATES = 16
TEMPLATES_A_ROW = 3  # the median reading wins, since a template may hide a shift of its own
FRAMESHIFT, STOP = 30, 10  # costs, in the units of `local_scoring`
CONVINCING = 5.0  # nats
SIMILAR = 0.3


def _inner_stops(protein: str) -> int:
    return protein[:-1].count("*")


def _plain_frame(codons: str) -> int:
    """With nothing to compare: the frame with the fewest stops, or the first."""
    return min(range(3), key=lambda frame: _inner_stops(codons[frame::3]))


def _is_intact(codons: str) -> bool:
    return len(codons) % 3 == 1 and not _inner_stops(codons[::3])


def _choose_templates(rows: Sequence[str]) -> list[int]:
    """Long rows that are whole open reading frames, or else those that come nearest to it."""
    faults = [
        (not _is_intact(codons), _inner_stops(codons[_plain_frame(codons) :: 3])) for codons in rows
    ]
    longest = max(map(len, rows))
    long = [row for row, codons in enumerate(rows) if 2 * len(codons) >= longest]
    fewest = min(faults[row] for row in long)
    clean = [row for row in long if faults[row] == fewest]
    return clean[:: -(-len(clean) // MOST_TEMPLATES)]


def _codes(protein: str) -> Array:
    return np.array(
        [
            (AMINO_ACIDS + "X*").index(letter if letter in AMINO_ACIDS + "*" else "X")
            for letter in protein
        ],
        np.uint8,
    )


def _require_room(codons: str, template: str) -> None:
    require_memory(len(codons) * len(template), f"finding the frame of {len(codons) + 2:,} bases")


def _cuts_along(codons: str, template: str) -> Array | None:
    """Where codons start, as far as the template shows; None if it shows nothing."""
    scoring, cells = local_scoring(is_protein=True), len(codons) * len(template)
    _require_room(codons, template)
    table = np.pad(scoring.table, (0, 2))
    table[-1, :-1] = table[:-1, -1] = -STOP
    costs = scoring.gap_open, scoring.gap_extend, FRAMESHIFT
    score, cuts = read_frames(_codes(codons), _codes(template), table, costs)
    return np.flatnonzero(cuts) if scoring.evidence(score, np.array(cells)) > CONVINCING else None


def _extended(cuts: Array, length: int) -> list[int]:
    """The frames at both ends go on to the ends of the row."""
    inner = [*range(cuts[0] % 3, cuts[0], 3), *cuts.tolist(), *range(cuts[-1] + 3, length, 3)]
    return sorted({0, *(cut for cut in inner if cut < length), length})


def codon_bounds(rows: Sequence[str], workers: Workers) -> list[list[int]]:
    """Where the codons of each row start, whole or broken, and where the last one ends.

    A row is the amino acid that starts at each of its bases, so it is two letters shorter than
    its DNA. The rows are distinct, and none is shorter than three letters.
    """
    templates = _choose_templates(rows)
    proteins = [rows[row][_plain_frame(rows[row]) :: 3] for row in templates]
    # A row with a fault is sure to be aligned with a template, so a refusal need not wait.
    if len(rows) > 1 and (faulty := [codons for codons in rows if not _is_intact(codons)]):
        _require_room(max(faulty, key=len), max(proteins, key=len))
    readings = [codons[frame::3] for codons in rows for frame in range(3)]
    comparer = Comparer(encode(proteins + readings, is_protein=True))

    def hits_of(row: int) -> Array:
        """Shape (frames, templates)."""
        return comparer.block(np.arange(len(templates)), len(templates) + 3 * row + np.arange(3))

    def shifts_against(row: int, hits: Array) -> Array:
        others = np.delete(hits["evidence"], _plain_frame(rows[row]), axis=0)
        return others.max(axis=0) > CONVINCING

    # Two shifts can cancel and leave no stop, so templates that disagree with the rest are dropped.
    conflicts = np.array([shifts_against(row, hits_of(row)) for row in templates])
    conflicts |= conflicts.T
    trusted: list[int] = []
    for k in sorted(range(len(templates)), key=lambda k: (conflicts[k].sum(), -len(proteins[k]))):
        trusted += [] if conflicts[k, trusted].any() else [k]

    def bounds(row: int) -> list[int]:
        codons, others = rows[row], [k for k in trusted if templates[k] != row]
        hits, found = hits_of(row)[:, others], []
        is_plain = (
            _is_intact(codons)
            and hits[0]["similarity"].max(initial=0) > SIMILAR
            and not shifts_against(row, hits).any()
        )
        if others and not is_plain:
            nearest = np.argsort(-hits["evidence"].max(axis=0), kind="stable")[:TEMPLATES_A_ROW]
            tried = (_cuts_along(codons, proteins[others[k]]) for k in nearest)
            found = [cuts for cuts in tried if cuts is not None]
        found.sort(key=lambda cuts: np.count_nonzero(np.diff(cuts) != 3))
        cuts = found[(len(found) - 1) // 2] if found else np.array([_plain_frame(codons)])
        return _extended(cuts, len(codons) + 2)

    return workers.run(bounds, range(len(rows)))
