"""The numbers that weigh the parts of a merge's score. scripts/fit.py makes them."""

import functools
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pmsa.consistency.genes import GeneWeights
from pmsa.consistency.pair_model import PairModel, shipped_model
from pmsa.consistency.pair_scoring import PairWeights

WEIGHTS_FILE = Path(__file__).with_name("models") / "weights.json"


@dataclass(frozen=True)
class MergeModel:
    """Scores and costs are in nats, and times in substitutions a site."""

    time_floor: float  # added to the time between any two ancestors
    time_scale: float  # the factor on the tree's branches
    depth_share: float  # of the time below an ancestor, added to its branch
    indel_rate: float  # at a site, for each substitution
    absent_weight: float  # of a column's score, if the ancestor surely had no residue there
    tree_weight: float  # of the log odds of a common ancestor
    feature_weight: float  # of the pair model's log odds for the two columns' mean features
    match_bonus: float
    remote_bonus: float  # on top of match_bonus, times the profiles' `remoteness`
    gap_open: float  # at a time of 1
    gap_open_slope: float  # what a gap costs more when the time is e times shorter
    gap_extend: float
    long_open: float  # on top of gap_open
    long_extend: float
    swap_discount: float  # the share of its opening that a long gap saves straight after another
    end_open: float
    steps: float  # this and the next two are as `price_skips` describes
    relief: float
    ease: float
    worth: float  # of a certain match by consistency, between rows at a distance of 1
    worth_slope: float  # the power of the distance by which that grows
    nearness: float  # as `ConsistencyScores.links` takes it
    fading: float = 1  # how far floor and depth lengthen a branch above a profile when it is joined
    occupancy: float = 0  # this and the next are as `blended_presence` describes
    coverage: float = 0
    stem_weight: float = 0  # as `ConsistencyScores.links` takes it
    parsimony: float = 0  # as `price_skips` describes
    absence: float = 0  # of the log chance that the ancestor had a residue, added to a match
    rate_power: float = 0  # how far gap costs follow the family's indel rate
    length_power: float = 0  # how far they follow the lengths of its indels
    time_power: float = 0  # how far the tree's branches follow its own distances


class Weights(NamedTuple):
    """The fitted weights for one kind of evidence."""

    pair: PairWeights
    joined: MergeModel  # for merges with consistency scores
    alone: MergeModel  # for those without
    half_time: float = 0  # as `PairScoring` takes it


class Fitted(NamedTuple):
    """All that scripts/fit.py makes for aligning."""

    protein: PairModel
    rna: PairModel
    genes: GeneWeights
    weights: dict[str, Weights]  # by kind, such as "dna" or "remote gene"

    @classmethod
    def of(cls, protein: PairModel, rna: PairModel, numbers: dict[str, Any]) -> "Fitted":
        weights = {
            kind: Weights(
                PairWeights(**own["pair"]),
                MergeModel(**own["joined"]),
                MergeModel(**own["alone"]),
                own["mixing"]["half_time"],
            )
            for kind, own in numbers.items()
        }
        return cls(protein, rna, GeneWeights(**numbers["gene"]["codons"]), weights)


@functools.cache
def shipped() -> Fitted:
    numbers = json.loads(WEIGHTS_FILE.read_text())
    return Fitted.of(shipped_model("protein"), shipped_model("nucleotide"), numbers)
