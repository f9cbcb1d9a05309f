"""Column scores for the accurate mode: summed posteriors, made consistent through witnesses."""

from dataclasses import dataclass

import numpy as np

from pmsa.core.arrays import Array, offsets
from pmsa.core.machine import require_memory
from pmsa.core.scoring import Scoring
from pmsa.core.tree import GuideTree
from pmsa.core.workers import stop_if_abandoned
from pmsa.kernels.consistency import Evidence, Side, add_votes
from pmsa.kernels.lattice import Lattice
from pmsa.pairwise.lattice import Frame
from pmsa.progressive.evidence import Jury, gather_evidence, select_jury, spread_over_tree
from pmsa.progressive.family import Family
from pmsa.progressive.pair_model import PairModel
from pmsa.progressive.planning import Plan
from pmsa.progressive.profile import Placement, Profile
from pmsa.progressive.sum_of_pairs import sum_of_pairs_lattice

UNIT = 10_000  # the integer score of a certain match
GAP_OPEN = 10  # only enough to keep unsupported regions in one piece
LEAST_VOTE = 0.01
MOST_VOTERS_A_SIDE = 16
VOTE_WORTH = 2  # a certain match, next to the best substitution score


@dataclass(frozen=True, eq=False)
class Votes:
    jury: Jury
    evidence: Evidence
    places: dict[int, int]  # each member that votes, and its place among the jury's voters
    weights: Array  # of all members
    never_alone: bool = False  # always add the votes to the sum of pairs

    def _side(self, placement: Placement) -> Side:
        members = np.array(sorted(placement, key=lambda member: (self.places[member], member)))
        members = spread_over_tree(members, self.weights, MOST_VOTERS_A_SIDE)
        columns, weights = [placement[member] for member in members.tolist()], self.weights[members]
        return Side(
            np.array([self.places[member] for member in members.tolist()]),
            offsets([len(row) for row in columns]),
            np.concatenate(columns),
            (weights / weights.sum()).astype(np.float32),
        )

    def _chances(self, a: Profile, b: Profile) -> Array:
        """For each pair of columns, the witnesses' mean belief that their residues match."""
        require_memory(
            24 * a.width * b.width,
            f"an accurate merge of {a.width:,} with {b.width:,} columns",
            "use --mode fast",
        )
        sides = self._side(a.followed), self._side(b.followed)
        # A pair's own posteriors arrive twice, once through each of them as a witness.
        inside = {voter for side in sides for voter in side.voters.tolist()}
        trusts = self.jury.trust / [1 + (place in inside) for place in self.jury.witnesses.tolist()]
        chances = np.zeros((a.width, b.width), np.float32)
        for witness, trust in enumerate((trusts / trusts.sum()).tolist()):
            stop_if_abandoned()
            add_votes(self.evidence, witness, *sides, LEAST_VOTE, trust, chances)
        return chances

    def lattice(self, a: Profile, b: Profile, scoring: Scoring) -> tuple[Lattice, int]:
        """The lattice for merging two profiles that both hold voters, and its unit of score."""
        chances = self._chances(a, b)
        if self.never_alone or len(a.followed) + len(b.followed) < a.size + b.size:
            # The voters say nothing of columns that only others fill, so the sum of pairs must.
            worth = VOTE_WORTH * scoring.score_range[1] / scoring.scale
            return sum_of_pairs_lattice(a, b, scoring, bonus=np.float32(worth) * chances)
        frame = Frame.fitting((a.width, b.width), (0, 2 * UNIT), (GAP_OPEN, 0))
        table = frame.blank_table(a.width)
        np.multiply(chances, UNIT, out=table[:, 1 : b.width + 1], casting="unsafe")
        return frame.lattice_of_scores(table, GAP_OPEN), UNIT


def collect_votes(
    family: Family,
    plan: Plan,
    tree: GuideTree,
    weights: Array,
    model: PairModel,
    similarities: Array | None = None,
) -> Votes:
    jury = select_jury(family, tree, weights, plan.voters, plan.witnesses)
    place_of = {member: place for place, member in enumerate(jury.voters.tolist())}
    places = {
        member: place_of[twin] for member, twin in enumerate(family.twins) if twin in place_of
    }
    return Votes(jury, gather_evidence(family, jury, model, similarities), places, weights)
