"""The last step: checking an alignment, and repairing what is plainly wrong.

Each merge took its best path, but saw only two ancestors. With all rows in place, a path that was
not the best for its merge can be the best for the family. So the step looks where the alignment
fails a cheap check, proposes other paths there, and takes those that the `judge` clearly prefers.

    1. Groups that share nothing are set side by side.              strangers.py
    2. Stretches that two close rows share are paired.              shared_stretches.py
    3. Sites that imply many indels are realigned.                  crowded_sites.py
    4. Pieces that are left between long gaps join a neighbour.     model/likelihood/shreds.py
    5. Mismatches that another gap would explain are removed.       false_substitutions.py
    6. Equal indels in a repeat get the same columns.               equal_indels.py

Steps 2 and 3 work on one `neighbourhood` at a time, so the time is linear in the family's size.
"""

import numpy as np

from pmsa.aligning.repair.crowded_sites import realign_crowded_sites
from pmsa.aligning.repair.draft import Draft
from pmsa.aligning.repair.equal_indels import share_equal_indels
from pmsa.aligning.repair.false_substitutions import remove_false_substitutions
from pmsa.aligning.repair.judge import trust_in_letters
from pmsa.aligning.repair.neighbourhood import Members, Neighbourhood, divide
from pmsa.aligning.repair.shared_stretches import pair_shared_stretches
from pmsa.aligning.repair.strangers import set_strangers_apart
from pmsa.aligning.rows.inversions import with_inversions_apart
from pmsa.core.arrays import Array, evenly_spaced
from pmsa.core.errors import listed, log
from pmsa.core.sequences import Placement
from pmsa.core.trees import GuideTree, restrict
from pmsa.core.tuning import tuning
from pmsa.core.workers import SERIAL, Workers, derive_seed, tracked
from pmsa.model.fitted_aligner import FittedAligner
from pmsa.model.likelihood.shreds import with_shreds_joined
from pmsa.progressive.aligner import FEWEST_ROWS_FORKED
from pmsa.progressive.guide.corrected_distances import corrected_distances, count_identical


def _typical_distance(draft: Draft) -> float:
    """The mean distance of rows from all over the family, in substitutions per site."""
    grid = draft.grid(list(evenly_spaced(range(len(draft)), tuning().sampled_rows)))
    identical, overlap = count_identical(grid.T, np.arange(draft.encoded.plain_letters))
    distances = corrected_distances(identical, overlap, draft.encoded.is_protein)
    return float(np.average(distances, weights=overlap + 1e-9))


class Check:
    """What the last step knows of an aligner's family. Call it on an alignment of that family."""

    def __init__(self, aligner: FittedAligner, is_quick: bool = False) -> None:
        """If it `is_quick`, it leaves out step 3, which takes longest and mends the least."""
        self.is_quick = is_quick
        self.aligner = aligner.scoring_with(consistency=None)  # so that the posteriors can be freed
        self.family, self.tree = aligner.family, aligner.ancestry.tree
        self.model = model = aligner.ancestry.model
        stems = aligner.consistency and aligner.consistency.stems
        self.has_stems = bool(stems) and model.evidence_chance > 0.5
        # Where the letters alone have half of the judge's trust. Base pairs soon say more.
        self.trusted_distance = (
            model.by_network.half_time if self.has_stems else tuning().trusted_distance
        )

    def __call__(self, placement: Placement, seed: int, workers: Workers = SERIAL) -> Placement:
        """The repaired alignment. It takes over `placement`, so that no row is held twice."""
        family = self.family
        members = [leaf for leaf in self.tree.leaf_order() if family.duplicate_of[leaf] == leaf]
        if len(members) < 2:
            return placement
        # Base pairs can relate rows whose letters share nothing, and hold a lone base in its place.
        if not self.has_stems and (strangers := set_strangers_apart(self.aligner, placement)):
            log.warning(
                "%s: %s seem unrelated to the other rows, and lie beside them",
                family.sequences.source,
                listed(family.sequences.names[family.rows[member]] for member in strangers),
            )
        names = [family.sequences.names[family.rows[member]] for member in members]
        draft = Draft(family.encoded.take(members), names, [placement[k] for k in members])
        placement.clear()
        row_of = np.zeros(len(family), np.int64)
        row_of[members] = np.arange(len(members))
        trust = trust_in_letters(_typical_distance(draft), self.trusted_distance)

        if trust > 0.5 or not self.has_stems:
            self._repair(draft, members, row_of[self.aligner.relatives], trust, seed, workers)
        rows = draft.columns
        repaired = {member: rows[row_of[first]] for member, first in enumerate(family.duplicate_of)}
        return with_inversions_apart(repaired, family.inverted)

    def _repair(
        self,
        draft: Draft,
        members: list[int],
        relatives: Array,
        trust: float,
        seed: int,
        workers: Workers,
    ) -> None:
        self._check_neighbourhoods(draft, relatives, trust, seed, workers)
        if not self.has_stems:
            self._join_shreds(draft, restrict(self.tree, members))
        if moved := remove_false_substitutions(draft, workers):
            self.say(f"removed false substitutions from {listed(moved)}")
        if trust > tuning().least_trust and (moved := share_equal_indels(draft)):
            self.say(f"slid gaps of {listed(moved)} to where other rows have them")

    def _join_shreds(self, draft: Draft, tree: GuideTree) -> None:
        rows = with_shreds_joined(draft.encoded, draft.columns, tree, self.model)
        if rows is draft.columns:
            return
        joined = [
            name
            for name, old, new in zip(draft.names, draft.columns, rows, strict=True)
            if np.count_nonzero(np.diff(new) > 1) < np.count_nonzero(np.diff(old) > 1)
        ]
        draft.take(rows)
        if joined:
            self.say(f"joined stray pieces of {listed(joined)} to their neighbours")

    def _check_neighbourhoods(
        self, draft: Draft, relatives: Array, trust: float, seed: int, workers: Workers
    ) -> None:
        def check(members: Members) -> tuple[dict[int, Array], list[str]]:
            near = Neighbourhood(draft, members, self.model, self.trusted_distance)
            changes = pair_shared_stretches(near)
            if trust > tuning().least_trust and not self.is_quick:
                changes += realign_crowded_sites(near, trust, derive_seed(seed, members.own[0]))
            return near.moves(), changes

        parts = divide(len(draft), relatives)
        moves: dict[int, Array] = {}
        workers = workers.forking(len(draft) >= FEWEST_ROWS_FORKED) if len(parts) > 1 else SERIAL
        found = workers.map(check, parts)
        for own_moves, changes in tracked(found, len(parts), "checking"):
            moves |= own_moves
            for change in changes:
                self.say(change)
        draft.move(moves)

    def say(self, change: str) -> None:
        log.debug("%s: the last check %s", self.family.sequences.source, change)
