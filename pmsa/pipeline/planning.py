"""Choosing a mode and a guide that fit the input, or refusing at once."""

from dataclasses import dataclass

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError
from pmsa.core.machine import require_memory, spare_memory
from pmsa.core.settings import Method

MOST_INTERMEDIATES = 14
MOST_REPRESENTATIVES = 1200
AUTO_CELLS = 4e9  # of posteriors that `auto` affords: about ten seconds on one core
FAST_CELLS = 7e8
ACCURATE_CELLS = 1e11
GOTOH_CELLS = 4e9  # of all-pairs distances, outside the classic mode
CLASSIC_CELLS = 1e11  # the same, up to which `auto` honours the user's scores by the classic mode
POSTERIOR_BYTES = 120  # for each residue of a intermediate against each representative, at the peak
WIDEST_WINDOW = 3000  # posteriors of longer pairs are computed in windows
MOST_FOR_MATRIX = {"nj": 5_000, "rnj": 20_000, "upgma": 20_000, "single": 20_000}
MATRIX_BYTES = 32  # for each pair of sequences, while a tree is built from their distances
RESIDUE_BYTES = 12


@dataclass(frozen=True)
class Plan:
    mode: str
    guide: str
    gotoh: bool  # whether distances come from alignment scores, or from the LCS or k-mers
    representatives: int = 0  # sequences whose posteriors score the merges
    intermediates: int = 0  # third sequences through which the representatives are compared

    def __str__(self) -> str:
        distances = "Gotoh" if self.gotoh else "quick"
        text = f"{self.mode} mode, {self.guide} tree from {distances} distances"
        if self.representatives:
            text += (
                f", consistency of {self.representatives} representatives through "
                f"{self.intermediates} intermediates"
            )
        return text


def affordable_set(lengths: Array, cells: float) -> tuple[int, int]:
    """The most representatives and intermediates in a budget. The former give way first."""
    length = float(lengths.mean())
    pairs = min(
        cells / (length * min(length, WIDEST_WINDOW)),
        spare_memory() / 2 / (POSTERIOR_BYTES * length),
    )
    intermediates = min(len(lengths), MOST_INTERMEDIATES, int(np.sqrt(max(pairs, 0))))
    if intermediates < min(len(lengths), 2) or intermediates == 0:
        return 0, 0
    return min(len(lengths), MOST_REPRESENTATIVES, int(pairs / intermediates)), intermediates


def _set_for_fast(lengths: Array) -> tuple[int, int]:
    """Errors pile up at the top of a very large tree, where a few representatives cost little."""
    representatives, intermediates = affordable_set(lengths, FAST_CELLS)
    representatives = min(representatives, (len(lengths) - 2000) // 25, 300)
    return (representatives, 8) if min(representatives, intermediates) >= 8 else (0, 0)


def _check_size(plan: Plan, lengths: Array, has_tree: bool) -> None:
    count = len(lengths)
    require_memory(RESIDUE_BYTES * int(lengths.sum()), f"aligning {int(lengths.sum()):,} residues")
    if has_tree or (plan.guide == "single" and not plan.gotoh):
        return
    advice = "use --mode fast or auto, with --guide single"
    if count > MOST_FOR_MATRIX[plan.guide]:
        raise PmsaError(
            f"{count:,} sequences are too many for a {plan.guide} tree from a full distance matrix "
            f"(the limit is {MOST_FOR_MATRIX[plan.guide]:,}); {advice}"
        )
    require_memory(MATRIX_BYTES * count**2, f"a distance matrix of {count:,} sequences", advice)


def make_plan(lengths: Array, method: Method, has_custom_scores: bool = False) -> Plan:
    """`lengths` are those of the distinct sequences."""
    pair_cells = (float(lengths.sum()) ** 2 - float((lengths.astype(float) ** 2).sum())) / 2
    mode = method.mode
    if mode == "auto" and has_custom_scores:
        # Posteriors would ignore the scores that the user asked for.
        mode = "classic" if pair_cells <= CLASSIC_CELLS and len(lengths) <= 2000 else "fast"
    representatives = intermediates = 0
    if mode == "accurate":
        representatives, intermediates = affordable_set(lengths, ACCURATE_CELLS)
        if not representatives:
            raise PmsaError(
                "these sequences are too long for --mode accurate in this memory; use --mode fast"
            )
    elif mode == "auto":
        representatives, intermediates = affordable_set(lengths, AUTO_CELLS)
        mode = "accurate" if representatives and np.median(lengths) <= 2 * WIDEST_WINDOW else "fast"
    if mode == "fast":
        representatives, intermediates = (0, 0) if has_custom_scores else _set_for_fast(lengths)
    gotoh = mode == "classic" or (
        mode == "accurate" and pair_cells <= GOTOH_CELLS and len(lengths) <= 2000
    )
    plan = Plan(
        mode,
        method.guide or ("nj" if mode == "classic" else "single"),
        gotoh,
        representatives,
        intermediates,
    )
    _check_size(plan, lengths, method.tree is not None)
    return plan
