"""The numbers that weigh the parts of a merge's score. scripts/fit.py makes them."""

import functools
import json
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pmsa.consistency.pair_model import PairModel, shipped_model

MERGE_MODELS = Path(__file__).with_name("models") / "merging.json"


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
    gap_open: float  # at a time of 1
    gap_open_slope: float  # what a gap costs more when the time is e times shorter
    gap_extend: float
    long_open: float  # on top of gap_open
    long_extend: float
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


class Models(NamedTuple):
    """All that was fitted for one kind of family."""

    pair: PairModel
    joined: MergeModel  # for merges with consistency scores
    alone: MergeModel  # for those without

    @property
    def features(self) -> PairModel:
        """The model whose features profiles average. Every row needs it, so it is a cheap one."""
        return shipped_model("dna") if "pairing" in self.pair.arrays else self.pair.first


@functools.cache
def shipped_models(name: str) -> Models:
    merging = json.loads(MERGE_MODELS.read_text())[name]
    return Models(
        shipped_model(name), MergeModel(**merging["joined"]), MergeModel(**merging["alone"])
    )
