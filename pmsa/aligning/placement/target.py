"""Putting a row into an alignment. Every route, streaming too, goes through `Target.place`.

    1. Leave out the long runs in which the row is nearly identical to the consensus.
    2. Find the row's closest relative in the alignment, which weighs more than the other rows.
    3. Merge what is left of the row with what is left of the profile.
    4. Unalign foreign ends, stack fast patches, and put gaps of whole codons in frame.
    5. Pair what is left over, where the row and the consensus plainly share it.

A residue's *slot* is 2c + 1 if it goes in column c, and 2c if it is inserted before that column.
"""

import functools
import math
import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pmsa.aligning.placement.corrections import (
    fitting_part,
    loose_tail,
    move_scores,
    slots_along,
    stacked_stretches,
    with_shared_stretches,
    with_single_gaps,
)
from pmsa.core.arrays import Array, offsets
from pmsa.core.lazy import lazy
from pmsa.core.sequences import Placement
from pmsa.core.tuning import tuning
from pmsa.core.workers import derive_seed
from pmsa.model.evidence.reading_frames import frames_of
from pmsa.model.fitted_aligner import FittedAligner, posteriors_of
from pmsa.model.group_ancestor import near_row
from pmsa.pairwise.scoring.local_scoring import local_scoring
from pmsa.pairwise.words import first_places, kmer_words
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.bands.abridging import RunFinder, only, outside
from pmsa.progressive.bands.exact_runs import consensus_codes
from pmsa.progressive.bands.shortcuts import QuickAligner
from pmsa.progressive.guide.hits import Comparer, chance_related, strength
from pmsa.progressive.guide.sequence_weights import spread_over_tree
from pmsa.progressive.guide.sketches import Sketches
from pmsa.progressive.profile import (
    Profile,
    gapless_columns,
    profile_of,
    slots_of_columns,
    without_empty_columns,
)
from pmsa.progressive.profile_counts import moves_between, split_columns

MOST_RESTS = 2000  # placings of what lies between a row's runs that are remembered


class Found(NamedTuple):
    slots: Array
    significance: float  # -ln(E-value) of the row's best hit in the alignment


class Closest(NamedTuple):
    """A new row's closest relative in an alignment."""

    place: int  # among the rows that are searched
    hit: Array  # of one item
    significance: float  # the greatest of all its hits


class Target:
    """An alignment that new rows are placed in. A row is codes, as in the aligner's family."""

    def __init__(
        self,
        aligner: Aligner,
        old: Placement,
        width: int,
        seed: int,
        stacks: bool = False,
        earlier: "Target | None" = None,
    ) -> None:
        """If it `stacks`, what cannot be aligned still takes the columns that are there.

        An `earlier` target of the same alignment has found the rows' closest relatives already.
        """
        self._aligner, self._seed, self.width, self._stacks = aligner, seed, width, stacks
        self._encoded = encoded = aligner.family.encoded
        # Columns that are empty in every row say nothing, so the profile has only the others.
        filled = np.flatnonzero(np.bincount(np.concatenate(list(old.values()))))
        self._slot_of = np.r_[0, np.column_stack([2 * filled + 1, 2 * filled + 2]).ravel()]
        self._slot_of = self._slot_of.astype(np.int32)
        old = without_empty_columns(old)
        self._profile = aligner.group(old)
        order = np.array([leaf for leaf in aligner.tree.leaf_order() if leaf in old])
        searched = spread_over_tree(
            order, aligner.weights * encoded.lengths, tuning().most_searched
        )
        members = searched.tolist()
        if earlier:
            member_of = {encoded[member].tobytes(): member for member in old}
            members = [member_of[codes.tobytes()] for codes in earlier._searched_rows]
        self._searched = [(aligner.leaf(member), old[member]) for member in members]
        self._searched_rows: list[Array] = [encoded[member] for member in members]
        self._closest: Callable[[bytes], Closest] = (
            earlier._closest if earlier else functools.lru_cache(MOST_RESTS)(self._search)
        )
        codes, self._consensus = consensus_codes(
            self._profile.counts, encoded.plain_index(), encoded.plain_letters
        )
        self.consensus_codes = codes
        self._consensus_slots = self._slot_of[2 * self._consensus + 1]
        self._code_in_slot = np.full(2 * width + 1, encoded.plain_letters, np.uint8)
        self._code_in_slot[self._consensus_slots] = codes
        self._runs = RunFinder(codes, encoded.plain_letters)
        self._remembered = functools.lru_cache(MOST_RESTS)(self._slots_of_rest)
        # For each column: whether it is part of the consensus, and its position in a codon.
        self._marks = np.zeros((self._profile.width, 2), np.int8)
        self._marks[self._consensus, 0] = 1
        if aligner.family.genetic_code:
            self._marks[self._consensus, 1] = frames_of(aligner.family).phases(codes)
        # With posteriors, the new rows are members of the family too.
        everyone = range(len(encoded) if posteriors_of(aligner) else 0)
        self._members = {encoded[member].tobytes(): member for member in everyone}

    def _leaf(self, row: Array) -> Profile:
        member = self._members.get(row.tobytes())
        if member is not None:
            return self._aligner.leaf(member)
        aligner = self._aligner
        alone = replace(self._encoded, codes=row, starts=offsets([len(row)]))
        summary = aligner.ancestry.lone_row(row) if isinstance(aligner, FittedAligner) else None
        return profile_of(
            {0: gapless_columns(len(row))}, len(row), alone, np.ones(1, np.int64), summary
        )

    def _hits(self, row: Array, others: Sequence[Array]) -> Array:
        starts = offsets([len(row), *map(len, others)])
        both = replace(
            self._encoded, codes=np.concatenate([row, *others]), starts=starts, translated=None
        )
        return Comparer(both).block(np.arange(1, len(both)), np.arange(1))[0]

    @lazy
    def sketches(self) -> Sketches:
        return Sketches(self._encoded, self._searched_rows, tuning().largest_sketch_bits)

    def _shortlist(self, row: Array) -> list[int]:
        """The searched rows that share the most words with a row; all, if words cannot tell."""
        kinship = self.sketches.kinship(row)
        if kinship.max() < tuning().clear_kinship:
            return list(range(len(kinship)))
        return sorted(np.argsort(-kinship, kind="stable")[: tuning().most_shortlisted].tolist())

    def _search(self, letters: bytes) -> Closest:
        row = np.frombuffer(letters, np.uint8)
        places = self._shortlist(row)
        hits = self._hits(row, [self._searched_rows[place] for place in places])
        best = int(strength(hits).argmax())
        significance = float(hits["significance"].max())
        return Closest(places[best], hits[best : best + 1].copy(), significance)

    def significance(self, row: Array) -> float:
        return self._closest(row.tobytes()).significance

    def count_differences(self, plain_codes: Array, slots: Array) -> int:
        """The known letters of a placed row that are not the consensus's."""
        is_known = plain_codes < self._encoded.plain_letters
        return int(np.count_nonzero(is_known & (self._code_in_slot.take(slots) != plain_codes)))

    def _time(self, hit: Any) -> float:
        return float(local_scoring(self._encoded.is_protein).times(hit["similarity"]))

    def _moves(
        self,
        leaf: Profile,
        whole: Profile,
        marks: Array,
        nearest: tuple[Profile, Array],
        time: float,
    ) -> Array:
        """The row's path, given its closest relative's leaf, columns and distance."""
        aligner = self._aligner
        seed = derive_seed(self._seed, zlib.crc32(leaf.counts.data))
        if not isinstance(aligner, FittedAligner):
            return aligner.paths(leaf, whole).draw(seed).moves
        leaf = replace(leaf, summary=leaf.summary._replace(branch=time / 2))
        whole = replace(
            whole,
            summary=near_row(whole.summary, aligner.ancestry, nearest[0].summary, nearest[1], time),
        )
        moves = aligner.paths(leaf, whole).draw(seed).moves
        if moves.all():  # nothing matches
            return moves
        merge = aligner.likelihood.scores(leaf, whole)
        scores = move_scores(merge, leaf, moves)
        start, end = fitting_part(moves, scores, merge.weights.end_open)
        if end - start < len(moves):
            before = loose_tail(moves[:start])[::-1]
            after = loose_tail(moves[end:])
            scores = np.r_[np.zeros(len(before)), scores[start:end], np.zeros(len(after))]
            moves = np.concatenate([before, moves[start:end], after])
        stretches = stacked_stretches(moves, scores, marks[:, 0] > 0, self._stacks)
        return with_single_gaps(moves, stretches, leaf, whole, marks[:, 1]) if stretches else moves

    def _checked(self, row: Array, slots: Array, consensus_slots: Array) -> Array:
        if not isinstance(self._aligner, FittedAligner):
            return slots
        ours = self._encoded.plain(row)
        is_protein = self._encoded.is_protein
        return with_shared_stretches(slots, ours, self.consensus_codes, consensus_slots, is_protein)

    def place(self, row: Array) -> Found:
        is_long = len(row) * self._profile.width >= tuning().large_matrix
        may_skip = is_long and not self._members and isinstance(self._aligner, QuickAligner)
        if may_skip:
            runs = self._runs(self._encoded.plain(row), to_ends=True)
            slots = self._between(row, runs) if len(runs) else None
            if slots is not None:
                return Found(self._checked(row, slots, self._consensus_slots), math.inf)
        best, hit, significance = self._closest(row.tobytes())
        if may_skip and len(row) > tuning().long_row and chance_related(significance) < 0.5:
            return Found(np.full(len(row), 2 * self.width), significance)
        moves = self._moves(
            self._leaf(row),
            self._profile,
            self._marks,
            self._searched[best],
            self._time(hit[0]),
        )
        slots = self._slot_of[slots_along(moves)]
        return Found(self._checked(row, slots, self._consensus_slots), significance)

    def _between(self, row: Array, runs: Array) -> Array | None:
        """The row's slots with its runs on the consensus, or None if the rest contradicts a run."""
        firsts, places, lengths = runs.T
        starts = self._consensus[places]
        ends = self._consensus[places + lengths - 1] + 1
        has_head = firsts[0] == 0
        has_tail = firsts[-1] + lengths[-1] == len(row)
        slots = np.empty(len(row), np.int32)
        for first, place, length in runs.tolist():
            slots[first : first + length] = self._consensus_slots[place : place + length]
        ours = outside(firsts, lengths, len(row))
        if not len(ours):
            return slots
        # The columns beyond a run that ends the row are of no use to the rest of it.
        theirs = outside(starts, ends - starts, self._profile.width).astype(np.int32)
        if has_head:
            theirs = theirs[theirs >= starts[0]]
        if has_tail:
            theirs = theirs[theirs < ends[-1]]
        # Related genomes have the same indels, so what is left is often the same too.
        merge = (
            self._remembered
            if len(ours) + len(theirs) <= tuning().long_row
            else self._slots_of_rest
        )
        own = merge(row[ours].tobytes(), theirs.tobytes(), float(f"{len(row):.2g}"))
        if own is None:
            return None
        slots[ours] = own
        befores = firsts[int(has_head) :]
        afters = (firsts + lengths)[: len(runs) - has_tail]
        is_in_order = (slots[befores - 1] < slots[befores]).all()
        is_in_order &= (slots[afters] > slots[afters - 1]).all()
        # Beside such a run the rest has no free end, so there it must have been matched.
        is_matched = own[0] % 2 >= has_head and own[-1] % 2 >= has_tail
        return slots if is_in_order and is_matched else None

    def _slots_of_rest(self, letters: bytes, columns: bytes, length: float) -> Array | None:
        """The slots of what lies outside the runs of a row of about this length."""
        left = np.frombuffer(letters, np.uint8).copy()
        theirs = np.frombuffer(columns, np.int32)
        if not (found := self._nearest_outside_runs(left, theirs, length)):
            return None
        leaf = self._leaf(left)
        part = only(self._profile, theirs)
        own = slots_along(self._moves(leaf, part, self._marks.take(theirs, axis=0), *found))
        # Slot 2k of the part lies just after its column k - 1, and slot 2k + 1 in its column k.
        of_part = np.zeros(2 * len(theirs) + 1, np.int64)
        of_part[1::2], of_part[2::2] = 2 * theirs + 1, 2 * theirs + 2
        return self._slot_of[of_part[own]]

    def _nearest_outside_runs(
        self, left: Array, columns: Array, length: float
    ) -> tuple[tuple[Profile, Array], float] | None:
        """A row's closest relative, cut to `columns`, and its distance; None if it has none.

        That relative shares the most words with what is `left` of the row. A word survives with the
        probability identity ** k, and nearly all the row's differences lie in this part.
        """
        k = tuning().shared_word[self._encoded.is_protein]
        letters = self._encoded.plain_letters
        words = kmer_words(self._encoded.plain(left), letters, k)
        words, most = words[words >= 0], 0
        for (leaf, own), codes in zip(self._searched, self._searched_rows, strict=True):
            at = np.minimum(np.searchsorted(own, columns), len(own) - 1)
            is_left = own[at] == columns
            residues = at[is_left]
            theirs = kmer_words(self._encoded.plain(codes[residues]), letters, k)
            firsts = first_places(np.concatenate([theirs, words]))[len(theirs) :]
            shared = int(np.count_nonzero(firsts < len(theirs)))
            if shared > most:
                most, best = shared, (leaf, residues, is_left)
        if not most:
            return None
        nearest = only(best[0], best[1]), np.flatnonzero(best[2]).astype(np.int32)
        return nearest, -math.log(most / len(words)) / k * len(words) / length

    def one_after_another(self, rows: Sequence[Array]) -> tuple[list[Array], Array]:
        """Add rows, each seeing those before it. Gives their columns, and each column's slot."""
        whole = self._profile
        old_columns = gapless_columns(self._profile.width)
        leaves = []
        near = list(self._searched)
        joined: list[Array] = []  # the new rows that are searched too
        for row in rows:
            closest = self._closest(row.tobytes())
            hits = np.r_[closest.hit, self._hits(row, joined)] if joined else closest.hit
            best = int(strength(hits).argmax())
            relative = near[len(self._searched) + best - 1 if best else closest.place]
            leaf = self._leaf(row)
            marks = np.zeros((whole.width, 2), np.int8)
            marks[old_columns] = self._marks
            moves = self._moves(leaf, whole, marks, relative, self._time(hits[best]))
            slots = self._checked(row, slots_along(moves), 2 * old_columns[self._consensus] + 1)
            moves = moves_between(slots, 2 * np.arange(whole.width) + 1)[0]
            whole = self._aligner.join(leaf, whole, moves)
            own, moved = split_columns(gapless_columns(len(moves)), moves)
            old_columns = moved[old_columns]
            near = [(one, moved[columns]) for one, columns in near]
            if len(joined) < tuning().most_joined and not np.isin(own, old_columns).all():
                near.append((leaf, own))
                joined.append(row)
            leaves.append(leaf)
        return whole.columns_of(leaves), self._slot_of[slots_of_columns(old_columns, whole.width)]
