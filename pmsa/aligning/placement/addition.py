"""Adding named rows to a user's alignment, with warnings of those that do not belong."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from pmsa.aligning.genes.codons import Codons
from pmsa.aligning.genes.genetic_codes import amino_acids_of
from pmsa.aligning.placement.extending import extended
from pmsa.aligning.placement.keep_length import PlacedRow, placed_row
from pmsa.aligning.placement.target import Target
from pmsa.aligning.placement.turning import Placed, RowPlacer
from pmsa.aligning.rows.inspection import is_long_enough
from pmsa.aligning.rows.orientation import UNCHANGED, Change, Notice
from pmsa.core.errors import log, notices_kept
from pmsa.core.forks import fork_barrier
from pmsa.core.sequences import Alignment, Placement, Sequences, residue_columns
from pmsa.core.settings import Method, RowSettings
from pmsa.core.tuning import tuning
from pmsa.core.workers import SERIAL, Workers
from pmsa.io.reading import warn_of_repeated_names
from pmsa.pairwise.paths.choosers import Chooser
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.family import Family, gather_family
from pmsa.progressive.guide.hits import chance_related
from pmsa.progressive.profile import Extended, slots_of_columns

CHUNK_LETTERS = 2_000_000  # with --keep-length, rows stream through in chunks of so many letters


@dataclass(frozen=True, eq=False)
class Addition:
    """An alignment and the settings for adding to it. It can be sent to a cluster."""

    alignment: Alignment
    scores: Scores  # its `type` is set
    method: Method
    settings: RowSettings
    prepare: Callable[..., Aligner]  # as in `pipeline`
    keeps_length: bool
    is_circle: bool = False  # whether the alignment is known to be one

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker makes its own target.
        return Addition, tuple(getattr(self, one.name) for one in fields(self))

    @property
    def chunk_letters(self) -> float:
        """The accurate mode needs all sequences for its posteriors, so it takes a single chunk."""
        return math.inf if self.method.mode == "accurate" else CHUNK_LETTERS

    def _family(self, new: Sequences | None, is_open: bool = False) -> tuple[Family, Placement]:
        """The family of the old rows and then the new, and the columns of the old members."""
        old = self.alignment
        new = new or Sequences((), (), self.alignment.source)
        both = Sequences(old.names + new.names, old.ungapped().rows + new.rows, new.source)
        family = gather_family(both, self.scores, is_open)
        if self.settings.codon:
            family = replace(
                family, genetic_code=amino_acids_of(self.settings.genetic_code or 1), are_genes=True
            )
        members = ((member, row) for member, row in enumerate(family.rows) if row < len(old))
        return family, {member: residue_columns(old.rows[row]) for member, row in members}

    def _target_among(self, new: Sequences | None, workers: Workers) -> tuple[Target, Family]:
        family, old = self._family(new, is_open=True)
        if self.scores.end_gaps is None:  # a fragment should not pay for its missing ends
            family = replace(family, scoring=replace(family.scoring, end_gaps="free"))
        method = self.method
        if not new and method.mode != "classic":
            method = replace(method, mode="fast", language_model=None)
        # An indel in a repeat must get one place, whichever rows are added with it.
        chooser = None if method.mode == "classic" else Chooser("first")
        aligner = self.prepare(
            family, method, workers, chooser, with_consistency=bool(new), longest_gene=math.inf
        )
        earlier = self.target_for(None, workers)[0] if new else None
        width = self.alignment.width
        return Target(aligner, old, width, self.method.seed, self.keeps_length, earlier), family

    def target_for(self, new: Sequences | None, workers: Workers) -> tuple[Target, Family]:
        """Only the accurate mode gives `new` rows, which then affect the model and the tree."""
        if new:
            return self._target_among(new, workers)
        with fork_barrier:  # so that one thread makes it
            if "_target" not in vars(self):
                vars(self)["_target"] = self._target_among(None, SERIAL)
        return vars(self)["_target"]

    def suited_to(self, new: Sequences) -> "Addition":
        """With `auto` settled, given that these are all the new rows."""
        lengths = np.array(
            [len(row) for rows in (self.alignment.ungapped().rows, new.rows) for row in rows]
        )
        is_affordable = (
            len(lengths) <= tuning().most_added_accurately and lengths.max() <= tuning().long_row
        )
        if self.method.mode == "auto" and is_affordable and not self.scores.are_custom:
            return replace(self, method=replace(self.method, mode="accurate"))
        return self

    def _oriented(self, new: Sequences, workers: Workers) -> list[Placed]:
        """Each row as the fast mode places it, or the classic one."""
        target, family = self.target_for(None, workers)
        placer = RowPlacer(target, family, self.method, self.settings, self.is_circle)
        distinct = list(dict.fromkeys(new.rows))
        outcomes = dict(zip(distinct, workers.run(placer, distinct), strict=True))
        return [outcomes[row] for row in new.rows]

    def _warn(self, new: Sequences, placed: list[Placed]) -> None:
        lengths = np.array([len(row) for row in new.rows])
        is_protein = self.scores.type == "protein"
        can_tell = is_long_enough(lengths, self.alignment.width, 1, is_protein)
        for name, one, is_long in zip(new.names, placed, can_tell, strict=True):
            if one.seems_reversed:
                log.warning("%s: %r may be on the other strand", new.source, name)
            elif is_long and chance_related(one.significance) < 0.5:
                old = self.alignment.source
                log.warning("%s: %r seems unrelated to the alignment in %s", new.source, name, old)

    def _placed(
        self, new: Sequences, workers: Workers
    ) -> tuple[Target, Family, Sequences, list[Placed]]:
        """The target and its family, the new rows as they were turned, and their places."""
        placed = self._oriented(new, workers)
        self._warn(new, placed)
        new = replace(new, rows=tuple(one.row for one in placed))
        if self.method.mode != "accurate" or all(one.is_plain for one in placed):
            return *self.target_for(None, workers), new, placed
        # The posteriors need the rows as they are to lie, so they come second.
        target, family = self.target_for(new, workers)
        again = RowPlacer(target, family, self.method, self.settings).again
        return target, family, new, workers.run(again, placed)

    def _extended(self, new: Sequences, workers: Workers) -> tuple[Family, Extended, list[Change]]:
        target, coder, new, placed = self._placed(new, workers)
        family, old = self._family(new)
        members = [member for member in range(len(family)) if member not in old]
        rows = [family.rows[member] - len(self.alignment) for member in members]
        columns, old_columns, width = extended(
            target, [coder.codes_of(new.rows[k]) for k in rows], [placed[k].slots for k in rows]
        )
        placement = {member: old_columns[own] for member, own in old.items()} | dict(
            zip(members, columns, strict=True)
        )
        changes = [one.change for one in placed]
        if self.settings.codon:
            return family, Codons(family, placement, old).added_to(old_columns), changes
        return family, Extended(placement, old_columns, width), changes

    def whole(self, new: Sequences, workers: Workers) -> Alignment:
        """The alignment of the old and new sequences, with new columns for insertions."""
        family, (placement, columns, width), changes = self.suited_to(new)._extended(new, workers)
        notice = Notice()
        for name, change in zip(new.names, changes, strict=True):
            notice.add(name, change)
        notice.give(new.source)
        warn_of_repeated_names(family.sequences)
        annotation = self.alignment._annotation.widened(columns, width)
        return replace(family.alignment(placement, width), _annotation=annotation)

    def __call__(
        self, chunk: Sequences, workers: Workers = SERIAL
    ) -> tuple[list[PlacedRow], list[tuple[int, str]]]:
        """Place a chunk in the alignment's own columns, as a `keep_length.Placer`."""
        with notices_kept() as notices:
            changes = [UNCHANGED] * len(chunk)
            if not any(chunk.rows):
                slots = [np.empty(0, int)] * len(chunk)
            elif self.settings.codon:
                family, (placement, old_columns, width), changes = self._extended(chunk, workers)
                slot_of = slots_of_columns(old_columns, width)
                chunk = family.sequences[len(self.alignment) :]
                by_row = {
                    row - len(self.alignment): slot_of[placement[k]]
                    for k, row in enumerate(family.rows)
                }
                slots = [by_row.get(row, np.empty(0, int)) for row in range(len(chunk))]
            else:
                *_, chunk, placed = self._placed(chunk, workers)
                slots = [one.slots for one in placed]
                changes = [one.change for one in placed]
            return [
                placed_row(*row, own, self.alignment.width, change)
                for row, own, change in zip(chunk, slots, changes, strict=True)
            ], notices
