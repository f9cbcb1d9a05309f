"""Column scores for the accurate mode: summed posteriors, made consistent through witnesses."""

from dataclasses import dataclass

import numpy as np

from pmsa.core.arrays import Array, offsets
from pmsa.core.machine import require_memory
from pmsa.core.tree import GuideTree
from pmsa.core.workers import stop_if_abandoned
from pmsa.guide.builders import sequence_weights
from pmsa.kernels.consistency import Evidence, Side, add_votes
from pmsa.kernels.lattice import Lattice
from pmsa.pairwise.lattice import Frame
from pmsa.progressive.evidence import Jury, gather_evidence, select_jury, spread_over_tree
from pmsa.progressive.family import Family
from pmsa.progressive.pair_model import PairModel
from pmsa.progressive.planning import Plan
from pmsa.progressive.profile import Placement, Profile

UNIT = 10_000  # the integer score of a certain match
GAP_OPEN = 10  # only enough to keep unsupported regions in one piece
LEAST_VOTE = 0.01
MOST_VOTERS_A_SIDE = 16


@dataclass(frozen=True, eq=False)
class Votes:
    jury: Jury
    evidence: Evidence
    places: dict[int, int]  # each member that votes, and its place among the jury's voters
    weights: Array  # of all members

    def side(self, placement: Placement) -> Side:
        members = np.array(sorted(placement, key=lambda member: (self.places[member], member)))
        members = spread_over_tree(members, self.weights, MOST_VOTERS_A_SIDE)
        columns, weights = [placement[member] for member in members.tolist()], self.weights[members]
        return Side(
            np.array([self.places[member] for member in members.tolist()]),
            offsets([len(row) for row in columns]),
            np.concatenate(columns),
            (weights / weights.sum()).astype(np.float32),
        )

    def lattice(self, a: Profile, b: Profile) -> tuple[Lattice, int]:
        """The lattice for merging two profiles that both hold voters, and its unit of score."""
        require_memory(
            12 * a.width * b.width,
            f"an accurate merge of {a.width:,} with {b.width:,} columns",
            "use --mode fast",
        )
        frame = Frame.fitting((a.width, b.width), (0, 2 * UNIT), (GAP_OPEN, 0))
        sides = self.side(a.followed), self.side(b.followed)
        table = frame.blank_table(a.width)
        scores = np.zeros((a.width, b.width), np.float32)
        # A pair's own posteriors arrive twice, once through each of them as a witness.
        is_inside = np.isin(self.jury.witnesses, np.concatenate([side.voters for side in sides]))
        trusts = self.jury.trust / (1 + is_inside)
        for witness, trust in enumerate((trusts / trusts.sum()).tolist()):
            stop_if_abandoned()
            add_votes(self.evidence, witness, *sides, LEAST_VOTE, UNIT * trust, scores)
        table[:, 1 : b.width + 1] = scores
        return frame.lattice_of_scores(table, GAP_OPEN), UNIT


def collect_votes(
    family: Family, plan: Plan, tree: GuideTree, model: PairModel, similarities: Array | None = None
) -> Votes:
    weights = sequence_weights(tree)
    jury = select_jury(family, tree, weights, plan.voters, plan.witnesses)
    place_of = {member: place for place, member in enumerate(jury.voters.tolist())}
    places = {
        member: place_of[twin] for member, twin in enumerate(family.twins) if twin in place_of
    }
    return Votes(jury, gather_evidence(family, jury, model, similarities), places, weights)
