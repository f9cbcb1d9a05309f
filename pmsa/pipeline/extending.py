"""`pmsa.add` and `pmsa.merge`: single steps of the walk, on alignments that stay intact."""

import itertools
from dataclasses import replace

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError, log
from pmsa.core.files import FilePath
from pmsa.core.machine import require_memory
from pmsa.core.seeds import derive_seed
from pmsa.core.sequences import GAP, Alignment, Placement, Sequences, spread_row
from pmsa.core.settings import Method, Resources
from pmsa.core.workers import Workers
from pmsa.io.reading import Source, load_alignment, load_unaligned
from pmsa.kernels.lattice import LEFT, UP
from pmsa.pipeline.preparing import inspected_family, prepare
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.family import Family, gather_family
from pmsa.progressive.profile import Profile, without_empty_columns
from pmsa.scoring.settings import Scores


def _gather_both(
    first: Sequences, second: Sequences, scores: Scores
) -> tuple[Family, Placement, Placement]:
    """The family of the rows of both, and the members of each in their own columns."""
    source = f"{first.source} and {second.source}"
    both = Sequences(first.names + second.names, first.rows + second.rows, source)
    for part in first, second:
        if not any(part.ungapped().rows):
            raise PmsaError(f"{part.source}: it holds no residues")
    family = inspected_family(both.ungapped(), scores)
    sides: tuple[Placement, Placement] = {}, {}
    for member, columns in family.placement_in(both.rows).items():
        sides[family.rows[member] >= len(first)][member] = columns
    return family, *sides


def merge(
    a: Source,
    b: Source,
    *,
    type: str | None = None,
    matrix: FilePath | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    end_gaps: str | None = None,
    seed: int = 0,
    threads: int | None = None,
    max_memory: int | str | None = None,
    mode: str = "auto",
) -> Alignment:
    """Align two alignments with each other. Every column that holds a residue stays as it is.

    Parameters
    ----------
    a, b
        The alignments, as `read` takes them.
    type
        "protein", "dna" or "rna". By default it is detected.
    matrix, match, mismatch
        A substitution matrix, by name or file; or the scores of equal and of different letters.
    gap_open, gap_extend, end_gaps
        A gap of k residues costs gap_open + k * gap_extend. At an end that is "charged",
        "reduced" to half, or "free". The defaults suit the type.
    seed
        Fixes every random choice.
    threads, max_memory
        Limits, such as 4 and "2G". By default, all that the machine allows.
    mode
        "classic", "fast", "accurate", or "auto" for the best that is affordable.

    Returns
    -------
    Alignment
        The rows of `a`, then those of `b`.

    Examples
    --------
    >>> pmsa.merge({"a": "MKTAYIAKQR", "b": "MKTAY-AKQR"}, {"c": "MKAYIAKQR"})["c"]
    'MK-AYIAKQR'
    """
    scores = Scores(type, matrix, match, mismatch, gap_open, gap_extend, end_gaps)
    method, resources = Method(mode, seed=seed), Resources(threads, max_memory)
    with resources.capped():
        family, *sides = _gather_both(load_alignment(a), load_alignment(b), scores)
        aligner = prepare(family, method, resources.workers)
        ours, theirs = (aligner.group(without_empty_columns(side)) for side in sides)
        merged = aligner.merge(ours, theirs, derive_seed(seed))
        return family.alignment(merged.placement(), merged.width)


def _aligner_for_adding(
    family: Family, existing: Alignment, scores: Scores, method: Method, workers: Workers
) -> Aligner:
    """Posteriors alone would scatter a short fragment, so they are used only on request, and then
    beside the sum of pairs. Otherwise the new sequences have no say in each other's places.
    """
    if scores.end_gaps is None:  # a fragment should not pay for what it lacks
        family = replace(family, scoring=replace(family.scoring, end_gaps="free"))
    if method.mode == "accurate":
        aligner = prepare(family, method, workers)
        return replace(aligner, columns=replace(aligner.columns, never_alone=True))
    method = replace(method, mode="classic" if method.mode == "classic" else "fast")
    old = gather_family(existing.ungapped(), replace(scores, type=family.type))
    aligner = prepare(old, method, workers)
    by_row = np.ones(len(family.sequences), np.int64)
    by_row[aligner.family.rows] = aligner.weights
    columns = replace(aligner.columns, consistency=None)
    return replace(aligner, family=family, weights=by_row[family.rows], columns=columns)


def _slots(aligner: Aligner, member: int, target: Profile, seed: int) -> Array:
    """For each residue of a new member: 2c + 1 if it goes in column c, 2c if it goes before it."""
    paths = aligner.paths(aligner.leaf(member), target)
    moves = paths.draw(derive_seed(seed, member)).moves
    passed = np.cumsum(moves != UP)
    return (2 * passed - (moves != UP))[moves != LEFT]


def _report_dropped(name: str, letters: str, slots: Array) -> None:
    done = 0
    for slot, run in itertools.groupby(slots.tolist()):
        length = len(list(run))
        if slot % 2 == 0:
            dropped = letters[done : done + length]
            log.warning(
                "%r: dropped residues %d-%d (%s), inserted after column %d",
                name,
                done + 1,
                done + length,
                dropped,
                slot // 2,
            )
        done += length


def _with_insertions(old: Placement, slots: Placement, width: int) -> tuple[Placement, int]:
    """Open new columns for the insertions. These are packed, and not aligned with each other."""
    room = np.zeros(2 * width + 1, np.int64)
    for wanted in slots.values():
        np.maximum(room, np.bincount(wanted, minlength=len(room)), out=room)
    room[1::2] = 1
    starts = np.cumsum(room) - room
    placement = {member: starts[2 * columns + 1] for member, columns in old.items()}
    for member, wanted in slots.items():
        within = np.arange(len(wanted)) - np.searchsorted(wanted, wanted)
        leading = np.where(wanted == 0, room[0] - np.count_nonzero(wanted == 0), 0)
        placement[member] = starts[wanted] + within + leading
    return placement, int(room.sum())


def add(
    sequences: Source,
    to: Source,
    *,
    keep_length: bool = False,
    type: str | None = None,
    matrix: FilePath | None = None,
    match: float | None = None,
    mismatch: float | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    end_gaps: str | None = None,
    seed: int = 0,
    threads: int | None = None,
    max_memory: int | str | None = None,
    mode: str = "auto",
) -> Alignment:
    """Add sequences or fragments, each on its own, to an alignment whose columns stay as they are.

    Parameters
    ----------
    sequences
        A path, an open file, strings, a mapping of names to strings, or Biopython records.
    to
        The alignment to extend.
    keep_length
        Drop the residues that would need a new column, and report each.
    type
        "protein", "dna" or "rna". By default it is detected.
    matrix, match, mismatch
        A substitution matrix, by name or file; or the scores of equal and of different letters.
    gap_open, gap_extend, end_gaps
        A gap of k residues costs gap_open + k * gap_extend. At an end that is "charged",
        "reduced" to half, or "free". The defaults suit the type.
    seed
        Fixes every random choice.
    threads, max_memory
        Limits, such as 4 and "2G". By default, all that the machine allows.
    mode
        "classic", "fast", "accurate", or "auto" for the best that is affordable.

    Returns
    -------
    Alignment
        The rows of `to`, then the new ones.

    Examples
    --------
    >>> pmsa.add({"piece": "AYIAK"}, {"a": "MKTAYIAKQR", "b": "MKTAY-AKQR"})["piece"]
    '---AYIAK--'
    """
    scores = Scores(type, matrix, match, mismatch, gap_open, gap_extend, end_gaps)
    method, resources = Method(mode, seed=seed), Resources(threads, max_memory)
    with resources.capped():
        existing, new = load_alignment(to), load_unaligned(sequences)
        family, old, joining = _gather_both(existing, new, scores)
        aligner = _aligner_for_adding(family, existing, scores, method, resources.workers)
        target = aligner.group(old, existing.width)
        found = resources.workers.run(lambda member: _slots(aligner, member, target, seed), joining)
        slots = dict(zip(joining, found, strict=True))
        if not keep_length:
            return family.alignment(*_with_insertions(old, slots, existing.width))

        require_memory(existing.width * len(family.sequences), "the extended alignment")
        rows = [*existing.rows, *[GAP * existing.width] * len(new)]
        for member in sorted(slots, key=family.rows.__getitem__):
            row, fits = family.rows[member], slots[member] % 2 == 1
            _report_dropped(family.sequences.names[row], family.sequences.rows[row], slots[member])
            kept = "".join(itertools.compress(family.sequences.rows[row], fits.tolist()))
            rows[row] = spread_row(kept, slots[member][fits] // 2, existing.width)
        return Alignment(family.sequences.names, tuple(rows), family.sequences.source)
