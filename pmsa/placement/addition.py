"""Adding named rows to a user's alignment, with warnings of those that do not belong."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from pmsa.checks.relatives import is_long_enough
from pmsa.constants import CHUNK_LETTERS
from pmsa.core.arrays import Array
from pmsa.core.errors import log, notices_kept
from pmsa.core.forks import fork_barrier
from pmsa.core.letters import reverse_complement
from pmsa.core.sequences import Alignment, Placement, Sequences, residue_columns
from pmsa.core.settings import Method, RowSettings
from pmsa.core.workers import SERIAL, Workers
from pmsa.genes.codons import Codons, amino_acids_of
from pmsa.guide.comparing import chance_related
from pmsa.io.reading import warn_of_repeated_names
from pmsa.placement.extending import extended
from pmsa.placement.streaming import PlacedRow, placed_row
from pmsa.placement.target import Found, Target
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.family import Family, gather_family
from pmsa.progressive.profile import Extended, slots_of_columns
from pmsa.scoring.settings import Scores


@dataclass(frozen=True, eq=False)
class Addition:
    """An alignment and the settings for adding to it. It can be sent to a cluster."""

    alignment: Alignment
    scores: Scores  # its `type` is set
    method: Method
    settings: RowSettings
    prepare: Callable[..., Aligner]  # as in `operations.align`
    keeps_length: bool

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker makes its own target.
        return Addition, tuple(getattr(self, one.name) for one in fields(self))

    @property
    def chunk_letters(self) -> float:
        """The accurate mode needs all sequences for its posteriors, so it takes a single chunk."""
        return math.inf if self.method.mode == "accurate" else CHUNK_LETTERS

    def _family(self, new: Sequences | None, is_open: bool = False) -> tuple[Family, Placement]:
        """The family of the old rows and then the new, and the columns of the old members."""
        old, new = self.alignment, new or Sequences((), (), self.alignment.source)
        both = Sequences(old.names + new.names, old.ungapped().rows + new.rows, new.source)
        family = gather_family(both, self.scores, is_open)
        if self.settings.codon:
            family = replace(
                family, genetic_code=amino_acids_of(self.settings.genetic_code), are_genes=True
            )
        members = ((member, row) for member, row in enumerate(family.rows) if row < len(old))
        return family, {member: residue_columns(old.rows[row]) for member, row in members}

    def _target_among(self, new: Sequences | None, workers: Workers) -> tuple[Target, Family]:
        family, old = self._family(new, is_open=True)
        if self.scores.end_gaps is None:  # a fragment should not pay for its missing ends
            family = replace(family, scoring=replace(family.scoring, end_gaps="free"))
        method = replace(self.method, mode="fast") if self.method.mode == "auto" else self.method
        aligner = self.prepare(
            family, method, workers, with_consistency=bool(new), longest_gene=math.inf
        )
        return Target(
            aligner, old, self.alignment.width, self.method.seed, self.keeps_length
        ), family

    def target_for(self, new: Sequences, workers: Workers) -> tuple[Target, Family]:
        """Except in the accurate mode, new rows affect neither the model nor the tree."""
        if self.method.mode == "accurate":
            return self._target_among(new, workers)
        with fork_barrier:  # so that one thread makes it
            if "_target" not in vars(self):
                vars(self)["_target"] = self._target_among(None, SERIAL)
        return vars(self)["_target"]

    def _placed(
        self, new: Sequences, workers: Workers
    ) -> tuple[Target, Sequences, Iterator[Array], list[Array]]:
        """The target, and the new rows as they were turned, with their codes and their slots."""
        target, family = self.target_for(new, workers)
        has_strands, is_turning = family.type != "protein", self.settings.adjust_direction

        def place(row: str) -> tuple[str, Found, bool]:
            """Also whether the row fits better on the other strand."""
            found = target.place(family.codes_of(row)) if row else Found(np.empty(0, int), math.inf)
            if (
                has_strands
                and found.evidence < math.inf
                and (is_turning or chance_related(found.evidence) < 0.5)
            ):
                turned = reverse_complement(row, is_rna="U" in row.upper())
                if (evidence := target.evidence(family.codes_of(turned))) > max(found.evidence, 0):
                    if is_turning:
                        return turned, target.place(family.codes_of(turned)), True
                    return row, found, chance_related(evidence) > 0.5
            return row, found, False

        distinct = list(dict.fromkeys(new.rows))
        outcomes = dict(zip(distinct, workers.run(place, distinct), strict=True))
        rows, found, are_reversed = zip(*map(outcomes.__getitem__, new.rows), strict=True)
        lengths, evidence = (
            np.array([len(row) for row in rows]),
            np.array([one.evidence for one in found]),
        )
        is_stranger = is_long_enough(lengths, self.alignment.width, 1, not has_strands) & (
            chance_related(evidence) < 0.5
        )
        for name, is_reversed, is_alone in zip(new.names, are_reversed, is_stranger, strict=True):
            if is_reversed and is_turning:
                log.warning("%s: reverse-complemented %r", new.source, name)
            elif is_reversed:
                log.warning(
                    "%s: %r may be on the other strand; see --adjust-direction", new.source, name
                )
            elif is_alone:
                log.warning(
                    "%s: %r seems unrelated to the alignment in %s",
                    new.source,
                    name,
                    self.alignment.source,
                )
        return (
            target,
            replace(new, rows=rows),
            map(family.codes_of, rows),
            [one.slots for one in found],
        )

    def _extended(self, new: Sequences, workers: Workers) -> tuple[Family, Extended]:
        target, new, coded, slots = self._placed(new, workers)
        (family, old), codes = self._family(new), list(coded)
        members = [member for member in range(len(family)) if member not in old]
        rows = [family.rows[member] - len(self.alignment) for member in members]
        columns, old_columns, width = extended(
            target, [codes[k] for k in rows], [slots[k] for k in rows]
        )
        placement = {member: old_columns[own] for member, own in old.items()} | dict(
            zip(members, columns, strict=True)
        )
        if self.settings.codon:
            return family, Codons(family, placement, old).added_to(old_columns)
        return family, Extended(placement, old_columns, width)

    def whole(self, new: Sequences, workers: Workers) -> Alignment:
        """The alignment of the old and new sequences, with new columns for insertions."""
        family, (placement, columns, width) = self._extended(new, workers)
        warn_of_repeated_names(family.sequences)
        annotation = self.alignment._annotation.widened(columns, width)
        return replace(family.alignment(placement, width), _annotation=annotation)

    def __call__(
        self, chunk: Sequences, workers: Workers = SERIAL
    ) -> tuple[list[PlacedRow], list[tuple[int, str]]]:
        """Place a chunk in the alignment's own columns, as a `streaming.Placer`."""
        with notices_kept() as notices:
            if not any(chunk.rows):
                slots = [np.empty(0, int)] * len(chunk)
            elif self.settings.codon:
                family, (placement, old_columns, width) = self._extended(chunk, workers)
                slot_of, chunk = (
                    slots_of_columns(old_columns, width),
                    family.sequences[len(self.alignment) :],
                )
                by_row = {
                    row - len(self.alignment): slot_of[placement[k]]
                    for k, row in enumerate(family.rows)
                }
                slots = [by_row.get(row, np.empty(0, int)) for row in range(len(chunk))]
            else:
                _, chunk, _, slots = self._placed(chunk, workers)
            return [
                placed_row(*row, own, self.alignment.width)
                for row, own in zip(chunk, slots, strict=True)
            ], notices
