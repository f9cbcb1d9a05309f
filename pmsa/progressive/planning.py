"""Choosing a mode and a guide that fit the input, or refusing at once."""

from dataclasses import dataclass

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError
from pmsa.core.machine import require_memory, spare_memory
from pmsa.core.options import Options

MOST_WITNESSES = 14
MOST_VOTERS = 1200
AUTO_CELLS = 4e9  # of posteriors that `auto` affords: about ten seconds on one core
FAST_CELLS = 7e8
ACCURATE_CELLS = 1e11
GOTOH_CELLS = 4e9  # of all-pairs distances, outside the classic mode
CLASSIC_CELLS = 1e11  # the same, up to which `auto` honours the user's scores by the classic mode
EVIDENCE_BYTES = 120  # for each residue of a witness against each voter, at the peak
WIDEST_WINDOW = 3000  # posteriors of longer pairs are computed in windows
MOST_FOR_MATRIX = {"nj": 5_000, "rnj": 20_000, "upgma": 20_000, "single": 20_000}
MATRIX_BYTES = 32  # for each pair of sequences, while a tree is built from their distances
RESIDUE_BYTES = 12


@dataclass(frozen=True)
class Plan:
    mode: str
    guide: str
    gotoh: bool  # whether distances come from alignment scores, or from the LCS or k-mers
    voters: int = 0  # sequences whose posteriors score the merges
    witnesses: int = 0  # third sequences through which the voters are compared

    def __str__(self) -> str:
        distances = "Gotoh" if self.gotoh else "quick"
        posteriors = f", posteriors of {self.voters} voters through {self.witnesses} witnesses"
        return (
            f"{self.mode} mode, {self.guide} tree from {distances} "
            f"distances{posteriors * bool(self.voters)}"
        )


def affordable_evidence(lengths: Array, cells: float) -> tuple[int, int]:
    """The most voters and witnesses within a budget. Voters give way first, then both do."""
    length = float(lengths.mean())
    pairs = min(
        cells / (length * min(length, WIDEST_WINDOW)),
        spare_memory() / 2 / (EVIDENCE_BYTES * length),
    )
    witnesses = min(len(lengths), MOST_WITNESSES, int(np.sqrt(max(pairs, 0))))
    if witnesses < min(len(lengths), 2) or witnesses == 0:
        return 0, 0
    return min(len(lengths), MOST_VOTERS, int(pairs / witnesses)), witnesses


def _fast_evidence(lengths: Array) -> tuple[int, int]:
    """Errors pile up at the top of a very large tree, where a few voters cost little."""
    voters, witnesses = affordable_evidence(lengths, FAST_CELLS)
    voters = min(voters, (len(lengths) - 2000) // 25, 300)
    return (voters, 8) if min(voters, witnesses) >= 8 else (0, 0)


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


def make_plan(lengths: Array, options: Options) -> Plan:
    """`lengths` are those of the distinct sequences."""
    pair_cells = (float(lengths.sum()) ** 2 - float((lengths.astype(float) ** 2).sum())) / 2
    mode = options.mode
    if mode == "auto" and options.sets_scores:
        # Posteriors would ignore the scores that the user asked for.
        mode = "classic" if pair_cells <= CLASSIC_CELLS and len(lengths) <= 2000 else "fast"
    voters = witnesses = 0
    if mode == "accurate":
        voters, witnesses = affordable_evidence(lengths, ACCURATE_CELLS)
        if not voters:
            raise PmsaError(
                "these sequences are too long for --mode accurate in this memory; use --mode fast"
            )
    elif mode == "auto":
        voters, witnesses = affordable_evidence(lengths, AUTO_CELLS)
        mode = "accurate" if voters and np.median(lengths) <= 2 * WIDEST_WINDOW else "fast"
    if mode == "fast":
        voters, witnesses = (0, 0) if options.sets_scores else _fast_evidence(lengths)
    gotoh = mode == "classic" or (
        mode == "accurate" and pair_cells <= GOTOH_CELLS and len(lengths) <= 2000
    )
    plan = Plan(
        mode, options.guide or ("nj" if mode == "classic" else "single"), gotoh, voters, witnesses
    )
    _check_size(plan, lengths, options.tree is not None)
    return plan
