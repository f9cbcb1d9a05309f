"""Adding sequences to an alignment that stays intact, by one profile merge for each."""

from dataclasses import dataclass, replace

import numpy as np

from pmsa.bands.merges import Anchored
from pmsa.core.arrays import Array
from pmsa.core.lazy import lazy
from pmsa.core.sequences import Alignment, Sequences
from pmsa.core.settings import Method
from pmsa.core.tree import add_siblings, relabel
from pmsa.core.workers import SERIAL, Workers
from pmsa.genes.codons import Codons
from pmsa.model.aligner import FittedAligner, fitted_aligner
from pmsa.operations.align import prepare
from pmsa.operations.merge import gather_both
from pmsa.placement.target import Target, slots_of_columns
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.family import Family, gather_family
from pmsa.progressive.profile import Extended
from pmsa.progressive.sum_of_pairs import SumOfPairs
from pmsa.scoring.settings import Scores


@dataclass(frozen=True, eq=False)
class Base:
    """An alignment that sequences are added to, with the settings. `scores.type` must be set."""

    alignment: Alignment
    scores: Scores
    method: Method
    genetic_code: str = ""  # the amino acid of each codon, if codons are to stay whole
    workers: Workers = SERIAL

    def with_genes(self, family: Family) -> Family:
        return replace(family, genetic_code=self.genetic_code, are_genes=bool(self.genetic_code))

    @lazy
    def aligner(self) -> Aligner:
        """An aligner of the old sequences alone, so that new ones affect neither model nor tree."""
        method = replace(self.method, mode="classic" if self.method.mode == "classic" else "fast")
        old = self.with_genes(gather_family(self.alignment.ungapped(), self.scores))
        return prepare(old, method, self.workers, with_consistency=False)

    def aligner_for(self, family: Family) -> Aligner:
        """An aligner for `family`, which holds the old sequences and then the new ones."""
        if self.scores.end_gaps is None:  # a fragment should not pay for its missing ends
            family = replace(family, scoring=replace(family.scoring, end_gaps="free"))
        if self.method.mode == "accurate":  # its posteriors need every row
            return prepare(family, self.method, self.workers)
        old, member_at = self.aligner, {row: member for member, row in enumerate(family.rows)}
        members = [member_at.pop(row) for row in old.family.rows]
        weights = np.ones(len(family), np.int64)
        weights[members] = old.weights
        tree = add_siblings(old.tree, [len(old.tree.lengths) - 1] * len(member_at))
        tree = relabel(tree, [*members, *member_at.values()])
        if isinstance(old, FittedAligner):
            return fitted_aligner(family, tree, weights, old.ancestry.model, old.chooser)
        plain = SumOfPairs(family.scoring)
        scorer = plain if self.method.mode == "classic" else Anchored(plain, family.encoded)
        return replace(old, family=family, tree=tree, weights=weights, scorer=scorer)


class Addition:
    """Where each residue of some new sequences goes in an alignment."""

    def __init__(self, base: Base, new: Sequences, workers: Workers) -> None:
        family, self._old, joining = gather_both(base.alignment, new, base.scores)
        self._base, self._family = base, base.with_genes(family)
        aligner, width = base.aligner_for(self._family), base.alignment.width
        self._target = Target(aligner, self._old, width, base.method.seed)
        self._slots = self._target.slots(list(joining), workers)

    def _extended(self) -> Extended:
        extended = self._target.extended(self._slots)
        if not self._base.genetic_code:
            return extended
        return Codons(self._family, extended.placement, self._old).added_to(extended.old_columns)

    def slots_by_row(self) -> dict[int, Array]:
        """The slots (see `placing`) of each non-empty new sequence, by its index among the new."""
        slots = self._slots
        if self._base.genetic_code:
            placement, old_columns, width = self._extended()
            slot_of = slots_of_columns(old_columns, width)
            slots = {member: slot_of[placement[member]] for member in slots}
        return {self._family.rows[k] - len(self._base.alignment): slots[k] for k in slots}

    def whole(self) -> Alignment:
        """The alignment of the old and new sequences, with new columns for insertions."""
        placement, columns, width = self._extended()
        annotation = self._base.alignment._annotation.widened(columns, width)
        return replace(self._family.alignment(placement, width), _annotation=annotation)
