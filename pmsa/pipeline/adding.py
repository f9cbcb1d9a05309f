"""`pmsa.add`: one step of the walk for each new sequence, on an alignment that stays intact."""

import itertools
from dataclasses import replace

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import log
from pmsa.core.files import FilePath
from pmsa.core.machine import require_memory
from pmsa.core.sequences import GAP, Alignment, Sequences, spread_row
from pmsa.core.settings import Method, Resources
from pmsa.core.tree import add_siblings, relabel
from pmsa.core.workers import Workers
from pmsa.io.reading import Source, load_alignment, load_unaligned
from pmsa.likelihood.aligner import fitted_walker
from pmsa.likelihood.shortcuts import Anchored
from pmsa.pipeline.merging import gather_both
from pmsa.pipeline.placing import Target
from pmsa.pipeline.preparing import as_fitted, prepare
from pmsa.pipeline.strands import directed_like, require_nucleotides
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.family import Family, gather_family
from pmsa.progressive.sum_of_pairs import SumOfPairs
from pmsa.scoring.settings import Scores


def _aligner_for_adding(
    family: Family, existing: Alignment, scores: Scores, method: Method, workers: Workers
) -> Aligner:
    """Unless posteriors are asked for, the new sequences have no say in the model or the tree."""
    if scores.end_gaps is None:  # a fragment should not pay for what it lacks
        family = replace(family, scoring=replace(family.scoring, end_gaps="free"))
    if method.mode == "accurate":
        return prepare(family, method, workers)
    method = replace(method, mode="classic" if method.mode == "classic" else "fast")
    old = gather_family(existing.ungapped(), replace(scores, type=family.type))
    aligner = prepare(old, method, workers, with_consistency=False)
    member_at = {row: member for member, row in enumerate(family.rows)}
    members = [member_at.pop(row) for row in old.rows]
    members += member_at.values()
    weights = np.ones(len(family), np.int64)
    weights[members[: len(old)]] = aligner.weights
    root = len(aligner.tree.lengths) - 1
    tree = relabel(add_siblings(aligner.tree, [root] * len(member_at)), members)
    if fitted := as_fitted(aligner):
        model = fitted.ancestry.model
        return fitted_walker(family, tree, weights, model, fitted.chooser)
    plain = SumOfPairs(family.scoring)
    scorer = plain if method.mode == "classic" else Anchored(plain, family.encoded)
    return replace(aligner, family=family, tree=tree, weights=weights, scorer=scorer)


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


class Addition:
    """Where each residue of some new sequences goes in an alignment."""

    def __init__(
        self, existing: Alignment, new: Sequences, scores: Scores, method: Method, workers: Workers
    ) -> None:
        self._existing = existing
        self._family, old, joining = gather_both(existing, new, scores)
        aligner = _aligner_for_adding(self._family, existing, scores, method, workers)
        self._target = Target(aligner, old, existing.width, method.seed)
        self._slots = self._target.slots(list(joining), workers)

    def slots_by_row(self) -> dict[int, Array]:
        """As `Target.slots` gives them, for each new row of the result that has residues."""
        return dict(
            sorted((self._family.rows[member], slots) for member, slots in self._slots.items())
        )

    def whole(self) -> Alignment:
        placement, columns, width = self._target.extended(self._slots)
        annotation = self._existing._annotation.widened(columns, width)
        return replace(self._family.alignment(placement, width), _annotation=annotation)

    def at_old_length(self) -> Alignment:
        """Without the residues that would need a new column. Each run of them is reported."""
        sequences, width = self._family.sequences, self._existing.width
        require_memory(width * len(sequences), "the extended alignment")
        rows = [*self._existing.rows, *[GAP * width] * (len(sequences) - len(self._existing))]
        for row, slots in self.slots_by_row().items():
            _report_dropped(sequences.names[row], sequences.rows[row], slots)
            kept = "".join(
                itertools.compress(sequences.rows[row], (fits := slots % 2 == 1).tolist())
            )
            rows[row] = spread_row(kept, slots[fits] // 2, width)
        annotation = self._existing._annotation
        return Alignment(sequences.names, tuple(rows), sequences.source, _annotation=annotation)


def add(
    sequences: Source,
    to: Source,
    *,
    keep_length: bool = False,
    adjust_direction: bool = False,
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
    """Add sequences or fragments to an alignment whose columns stay as they are.

    Parameters
    ----------
    sequences
        A path, an open file, strings, a mapping of names to strings, or Biopython records.
    to
        The alignment to extend.
    keep_length
        Drop the residues that would need a new column, and report each.
    adjust_direction
        Reverse-complement the new sequences that run against the alignment.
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
        if adjust_direction:
            require_nucleotides(existing, type, "--adjust-direction")
            new = directed_like(existing, new)
        addition = Addition(existing, new, scores, method, resources.workers)
        return addition.at_old_length() if keep_length else addition.whole()
