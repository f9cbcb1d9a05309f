"""Choosing a mode and a guide that fit the input in time and memory, or refusing at once."""

from dataclasses import dataclass

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError
from pmsa.core.machine import require_memory, spare_memory
from pmsa.core.settings import Method
from pmsa.core.tuning import SetSize, tuning
from pmsa.progressive.family import Family

# The most sequences for which each method builds a tree from a full distance matrix.
MOST_FOR_MATRIX = {"nj": 5_000, "rnj": 20_000, "upgma": 20_000, "single": 20_000}
# Measured bytes: per entry of a distance matrix while a tree is built from it, and per residue of
# each intermediate-representative pair at the peak.
MATRIX_BYTES, POSTERIOR_BYTES = 32, 70
# Per residue of a distinct sequence, per residue of a duplicate, and per sequence.
RESIDUE_BYTES, COPIED_RESIDUE_BYTES, ROW_BYTES = 12, 6, 1500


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
    size_class = max(size for size in tuning().largest_sets if size <= count)
    most, factor = tuning().largest_sets[size_class]
    cells = tuning().posterior_cells[mode] * (1 if mode == "fast" else factor)
    pairs_in_time = cells / (length * min(length, tuning().widest_band))
    pairs_in_memory = room / (POSTERIOR_BYTES * length)
    pairs = max(min(pairs_in_time, pairs_in_memory), 0)
    each = min(count, most.common + most.near, int(np.sqrt(pairs)))  # intermediates
    if each < min(count, 2):
        return SetSize()
    representatives = min(count, most.representatives, int(pairs / each))
    if mode == "fast":
        # Errors pile up at the top of a large tree, where a few representatives cost little.
        wanted = count // tuning().fast_one_in
        if length > tuning().long_row and wanted < tuning().always_needed[1]:
            return SetSize()  # shared words do more for a few long rows, at less cost
        wanted = min(max(wanted, tuning().fewest_when_fast), most.representatives // 2)
        representatives = min(representatives, wanted)
        intermediates = np.clip(
            representatives // tuning().needed_for_each, *tuning().fast_intermediates
        )
        return SetSize(representatives, int(intermediates))
    near = most.near if representatives >= tuning().fewest_for_near else 0
    return SetSize(representatives, each - near, near)


def needed_set(plan: Plan, indels: float, longest_link: float) -> SetSize:
    """The plan's set, cut down to what the family leaves in doubt.

    Close rows with no indel between them have nearly the same posteriors, so one of them is enough.
    `indels` is the expected number per site, summed over all branches of the tree. Among remote
    rows that number is itself in doubt, so the `longest_link` of the tree calls for some more.
    """
    affordable = plan.size
    for_close, for_remote = tuning().always_needed
    remoteness = min(longest_link / tuning().trusted_distance, 1) ** 2
    needed = int(max(indels / tuning().indels_for_each, remoteness * for_remote))
    if plan.mode == "fast" and needed < for_remote:
        return SetSize()
    count = min(affordable.representatives, max(needed, for_close))
    if count >= tuning().fewest_for_near:
        return affordable._replace(representatives=count)
    intermediates = max(needed // tuning().needed_for_each, tuning().fewest_intermediates)
    return SetSize(count, min(affordable.common + affordable.near, intermediates))


def peak_bytes(plan: Plan, lengths: Array, copies: Array) -> float:
    """The estimated peak memory of aligning one family, without the threads' working space."""
    matrix = matrix_bytes(len(lengths)) if plan.needs_matrix else 0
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


def _with_custom_scores(lengths: Array, room: float) -> str:
    """The mode that `auto` stands for. Posteriors would ignore the user's own scores."""
    is_affordable = (
        _cells_of_all_pairs(lengths) <= tuning().classic_cells
        and len(lengths) <= tuning().most_for_classic
        and matrix_bytes(len(lengths)) <= room
    )
    return "classic" if is_affordable else "fast"


def _cells_of_all_pairs(lengths: Array) -> float:
    sizes = lengths.astype(float)
    return float(sizes.sum() ** 2 - (sizes**2).sum()) / 2


def _compares_all_pairs(lengths: Array, mode: str, room: float) -> bool:
    count = len(lengths)
    if mode == "classic" or count <= tuning().always_all_pairs:
        return True
    return (
        _cells_of_all_pairs(lengths) <= tuning().all_pairs_cells[mode]
        and count <= tuning().most_for_all_pairs
        and matrix_bytes(count) <= room
    )


def _fitted_mode(lengths: Array, method: Method, room: float) -> tuple[str, SetSize]:
    """The mode that aligns under the fitted models, and its consistency set."""
    size = _affordable_set(lengths, method.mode, room)
    if method.mode == "accurate" and not size.representatives:
        raise PmsaError(
            "these sequences are too long for --mode accurate in this memory; use --mode fast"
        )
    if method.mode != "auto":
        return method.mode, size
    if not size.representatives or typical_length(lengths) > tuning().longest_for_auto:
        return "fast", _affordable_set(lengths, "fast", room)
    if method.language_model:  # reading a row takes far longer than its posteriors
        most = max(tuning().always_read, len(lengths) // tuning().fast_one_in)
        size = size._replace(representatives=min(size.representatives, most))
    return "accurate", size


def make_plan(
    lengths: Array, copies: Array, method: Method, has_custom_scores: bool = False
) -> Plan:
    """The plan for distinct sequences of these `lengths`, each of which occurs `copies` times."""
    rows = row_bytes(lengths, copies)
    job = f"aligning {int(lengths @ copies):,} residues in {int(copies.sum()):,} rows"
    require_memory(rows, job)
    room = (spare_memory() - rows) / 2  # for the matrix or the posteriors; the merges get the rest
    if method.mode == "classic" or (has_custom_scores and method.mode == "fast"):
        mode, size = method.mode, SetSize()
    elif has_custom_scores and method.mode == "auto":
        mode, size = _with_custom_scores(lengths, room), SetSize()
    else:
        mode, size = _fitted_mode(lengths, method, room)
    guide = method.guide or ("nj" if mode == "classic" else "single")
    plan = Plan(mode, guide, _compares_all_pairs(lengths, mode, room), size)
    if method.tree is None:
        _check_matrix(plan, len(lengths))
    return plan


def typical_length(lengths: Array) -> float:
    """The mean length weighted by length, so that many fragments do not hide a few genomes."""
    return float(np.average(lengths, weights=lengths))


def sample_size(lengths: Array) -> int:
    """The number of rows from which something is estimated for the whole family."""
    affordable = int(tuning().sampled_residues / typical_length(lengths))
    return min(max(affordable, tuning().fewest_sampled), tuning().sampled_rows)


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
