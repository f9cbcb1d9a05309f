"""Choosing a mode and a guide that fit the input in time and memory, or refusing at once."""

from dataclasses import dataclass

import numpy as np

from pmsa.constants import (
    ALL_PAIRS_CELLS,
    ALWAYS_ALL_PAIRS,
    ALWAYS_NEEDED,
    ALWAYS_READ,
    CLASSIC_CELLS,
    COPIED_RESIDUE_BYTES,
    FAST_INTERMEDIATES,
    FAST_ONE_IN,
    FEWEST_FOR_NEAR,
    FEWEST_WHEN_FAST,
    INDELS_FOR_EACH,
    LARGEST_SETS,
    LONGEST_FOR_AUTO,
    MATRIX_BYTES,
    MOST_FOR_ALL_PAIRS,
    MOST_FOR_CLASSIC,
    MOST_FOR_MATRIX,
    POSTERIOR_BYTES,
    POSTERIOR_CELLS,
    RESIDUE_BYTES,
    ROW_BYTES,
    WIDEST_BAND,
    SetSize,
)
from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError
from pmsa.core.machine import require_memory, spare_memory
from pmsa.core.settings import Method
from pmsa.progressive.family import Family


@dataclass(frozen=True)
class Plan:
    mode: str
    guide: str
    all_pairs: bool  # whether the guide aligns all pairs, or only likely ones
    size: SetSize  # of the consistency set; all zeros if there is none

    @property
    def needs_matrix(self) -> bool:
        return self.all_pairs or self.guide != "single"

    def __str__(self) -> str:
        pairs = "all" if self.all_pairs else "likely"
        text = f"{self.mode} mode, {self.guide} tree from {pairs} pairs"
        if self.size.representatives:
            text += (
                f", consistency of up to {self.size.representatives} representatives through "
                f"{self.size.common + self.size.near} intermediates each"
            )
        return text


def _affordable_set(lengths: Array, mode: str, room: float) -> SetSize:
    """The largest consistency set that fits a mode's time budget and `room` bytes.

    When the budget is short, representatives are given up before intermediates.
    """
    length, count = typical_length(lengths), len(lengths)
    most, factor = LARGEST_SETS[max(size for size in LARGEST_SETS if size <= count)]
    factor = 1 if mode == "fast" else factor
    pairs = min(
        factor * POSTERIOR_CELLS[mode] / (length * min(length, WIDEST_BAND)),
        room / (POSTERIOR_BYTES * length),
    )
    each = min(count, most.common + most.near, int(np.sqrt(max(pairs, 0))))
    if each < min(count, 2):
        return SetSize()
    representatives = min(count, most.representatives, int(pairs / each))
    if mode == "fast":
        # Errors pile up at the top of a large tree, where a few representatives cost little.
        representatives = min(representatives, count // FAST_ONE_IN, most.representatives // 2)
        is_worth_it = representatives >= FEWEST_WHEN_FAST
        return SetSize(representatives, FAST_INTERMEDIATES) if is_worth_it else SetSize()
    near = most.near if representatives >= FEWEST_FOR_NEAR else 0
    return SetSize(representatives, each - near, near)


def needed_set(affordable: SetSize, indels: float) -> SetSize:
    """The affordable set, cut down to as many representatives as the family's indels call for.

    Sequences with no indel between them have nearly the same posteriors, so one of them is enough.
    `indels` is the expected number per site, summed over all branches of the tree.
    """
    needed = max(int(indels / INDELS_FOR_EACH), ALWAYS_NEEDED)
    count = min(affordable.representatives, needed)
    if count < FEWEST_FOR_NEAR:
        return SetSize(count, affordable.common + affordable.near)
    return affordable._replace(representatives=count)


def peak_bytes(plan: Plan, lengths: Array, copies: Array) -> float:
    """The estimated peak memory of aligning one family, without the threads' working space."""
    matrix = matrix_bytes(len(lengths)) * plan.needs_matrix
    return row_bytes(lengths, copies) + max(matrix, library_bytes(plan.size, lengths))


def _check_matrix(plan: Plan, count: int) -> None:
    advice = "use --mode fast or auto, with --guide single"
    if plan.needs_matrix:
        if count > MOST_FOR_MATRIX[plan.guide]:
            raise PmsaError(
                f"{count:,} sequences are too many for a {plan.guide} tree from a full distance "
                f"matrix (the limit is {MOST_FOR_MATRIX[plan.guide]:,}); {advice}"
            )
        require_memory(matrix_bytes(count), f"a distance matrix of {count:,} sequences", advice)


def make_plan(
    lengths: Array, copies: Array, method: Method, has_custom_scores: bool = False
) -> Plan:
    """The plan for distinct sequences of these `lengths`, each of which occurs `copies` times."""
    count, rows = len(lengths), row_bytes(lengths, copies)
    require_memory(
        rows, f"aligning {int(lengths @ copies):,} residues in {int(copies.sum()):,} rows"
    )
    room, mode = (spare_memory() - rows) / 2, method.mode
    pair_cells = (float(lengths.sum()) ** 2 - float((lengths.astype(float) ** 2).sum())) / 2
    matrix_fits = matrix_bytes(count) <= room
    if mode == "auto" and has_custom_scores:
        # Posteriors would ignore the scores that the user asked for.
        mode = (
            "classic"
            if pair_cells <= CLASSIC_CELLS and count <= MOST_FOR_CLASSIC and matrix_fits
            else "fast"
        )
    size = SetSize()
    if mode == "auto":
        size = _affordable_set(lengths, mode, room)
        is_affordable = size.representatives and typical_length(lengths) <= LONGEST_FOR_AUTO
        mode = "accurate" if is_affordable else "fast"
        if method.language_model:  # reading a row takes far longer than its posteriors
            most = max(ALWAYS_READ, count // FAST_ONE_IN)
            size = size._replace(representatives=min(size.representatives, most))
    elif mode == "accurate" and not (size := _affordable_set(lengths, mode, room)).representatives:
        raise PmsaError(
            "these sequences are too long for --mode accurate in this memory; use --mode fast"
        )
    if mode == "fast":
        size = SetSize() if has_custom_scores else _affordable_set(lengths, mode, room)
    all_pairs = (
        mode == "classic"
        or count <= ALWAYS_ALL_PAIRS
        or (pair_cells <= ALL_PAIRS_CELLS[mode] and count <= MOST_FOR_ALL_PAIRS and matrix_fits)
    )
    plan = Plan(mode, method.guide or ("nj" if mode == "classic" else "single"), all_pairs, size)
    if method.tree is None:
        _check_matrix(plan, count)
    return plan


def typical_length(lengths: Array) -> float:
    """The mean length weighted by length, so that many fragments do not hide a few genomes."""
    return float(np.average(lengths, weights=lengths))


def row_bytes(lengths: Array, copies: Array) -> int:
    """The memory that the sequences take: as text, as codes, in the tree and in the result."""
    residues = RESIDUE_BYTES * lengths + COPIED_RESIDUE_BYTES * lengths * (copies - 1)
    return int((residues + ROW_BYTES * copies).sum())


def matrix_bytes(count: int) -> int:
    return MATRIX_BYTES * count**2


def library_bytes(size: SetSize, lengths: Array) -> float:
    """The peak memory of the posteriors of a consistency set."""
    pairs = size.representatives * (size.common + size.near)
    return POSTERIOR_BYTES * pairs * typical_length(lengths)


def plan_for(family: Family, method: Method) -> Plan:
    source = family.sequences.source
    try:
        plan = make_plan(*family.shape, method, family.has_custom_scores)
    except PmsaError as error:
        raise PmsaError(f"{source}: {error}") from None
    return plan
