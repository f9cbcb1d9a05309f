"""What is fitted for each sequence type, on what, and how."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from pmsa.core.letters import AMINO_ACIDS
from pmsa.likelihood.merge_model import MergeModel
from pmsa.scoring.matrices import named_matrix


@dataclass(frozen=True)
class Recipe:
    """Wider networks, and longer training with less decay, did worse on unseen families."""

    networks: int = 2  # trained apart and averaged
    features: int = 24
    channels: int = 32  # 0 leaves out the network over each residue's neighbours
    folds_rna: bool = False
    window: int = 11
    layers: int = 2
    steps: int = 5000
    batch: int = 8
    rate: float = 8e-3
    decay: float = 0.5
    dropout: float = 0.1
    boost: float = 3.0


@dataclass(frozen=True)
class Task:
    """Sets whose families are of another kind, as in `everyday`, give only those of this kind."""

    recipe: Recipe
    log_odds: Callable[[], np.ndarray]  # where training starts, in nats
    trained_on: dict[str, float]  # each set's weight, for the pair model
    also_clustered: tuple[str, ...]  # real sets that may share families with those
    merges_fitted_on: dict[str, float]
    calibrated_on: tuple[str, ...]
    joined: MergeModel  # where fitting starts
    alone: MergeModel
    large_sets: dict[str, float] = field(default_factory=dict)  # for `alone` too
    variant_share: float = 0.18  # simulated pairs, for each real pair


def protein_odds() -> np.ndarray:
    third_bits = named_matrix("PFASUM43").scores
    return (
        np.array([[float(third_bits[a, b]) for b in AMINO_ACIDS] for a in AMINO_ACIDS])
        * math.log(2)
        / 3
    )


def base_odds() -> np.ndarray:
    return np.log([np.roll([2.4, 0.4, 0.8, 0.4], shift) for shift in range(4)])


PROTEIN_START = MergeModel(
    time_floor=0.1, time_scale=1, depth_share=0.1, indel_rate=0.08, absent_weight=0.3,
    tree_weight=0.5, feature_weight=0.6, match_bonus=0.1, gap_open=3.3, gap_open_slope=0.5,
    gap_extend=0.2, long_open=6, long_extend=0.002, end_open=2, steps=0.15, relief=0.25, ease=0.2,
    worth=16, worth_slope=1, nearness=1,
)  # fmt: skip
DNA_START = replace(
    PROTEIN_START, time_floor=0.06, depth_share=0.12, tree_weight=1, feature_weight=0.05,
    match_bonus=0.15, gap_open=5.5, gap_extend=0.2, steps=0.08, worth=8, worth_slope=0.5,
    nearness=2,
)  # fmt: skip

TASKS = {
    "protein": Task(
        Recipe(),
        protein_odds,
        trained_on={"balibase": 1, "sabre": 1, "ox": 0.4, "prefab4": 1},
        also_clustered=("rv10", "balifam1000", "balifam10000"),
        merges_fitted_on={
            "balibase": 2,
            "sabre": 1,
            "ox": 0.7,
            "everyday": 1.5,
            "simulated-protein": 0.3,
        },
        calibrated_on=("balibase", "sabre", "ox", "everyday", "simulated-protein"),
        joined=replace(
            PROTEIN_START, time_scale=0.8, indel_rate=0.06, tree_weight=0.7, match_bonus=0.05,
            gap_open=2.6, gap_extend=0.1, long_open=7, end_open=1.5, worth=8.5, worth_slope=0.6,
            nearness=0.3, fading=0.5, occupancy=0.7, coverage=0.3,
        ),
        alone=replace(
            PROTEIN_START, time_scale=1.2, indel_rate=0.15, absent_weight=0.1, tree_weight=0.4,
            feature_weight=1.1, match_bonus=0.22, gap_open=4.4, long_open=4.5, end_open=2.8,
            relief=0.6, ease=0.35, fading=0.2, occupancy=0.85, coverage=0.6,
        ),
        large_sets={"balifam1000": 3},
    ),
    "dna": Task(
        Recipe(networks=1, features=5, channels=0, steps=400, batch=6, rate=3e-2),
        base_odds,
        trained_on={"dna": 1},
        also_clustered=(),
        merges_fitted_on={"dna": 1, "simulated-deep": 1, "everyday": 2},
        calibrated_on=("dna", "everyday", "simulated-deep"),
        joined=DNA_START,
        alone=DNA_START,
    ),
    "nucleotide": Task(
        Recipe(features=12, channels=16, layers=1, window=7, folds_rna=True, steps=2000, rate=1e-2),
        base_odds,
        trained_on={"bralibase": 1, "rfam": 1, "dna": 0.5},
        also_clustered=(),
        merges_fitted_on={"rfam": 1, "bralibase": 1, "everyday": 0.5, "simulated-rna": 0.3},
        calibrated_on=("bralibase", "rfam", "everyday", "simulated-rna"),
        joined=replace(DNA_START, end_open=3, worth=30, worth_slope=1, nearness=1, stem_weight=2),
        alone=replace(DNA_START, end_open=3.5),
    ),
}  # fmt: skip
FOLDS = 3
# The sets that are aligned out of fold, and every how many families.
TESTED_ON = {
    "balibase": 1, "sabre": 1, "ox": 1, "prefab4": 8, "rv10": 1, "bralibase": 1, "rfam": 1,
    "dna": 1, "everyday": 1, "simulated-protein": 1, "simulated-rna": 1, "simulated-deep": 1,
    "rose": 1, "balifam1000": 1, "balifam10000": 1,
}  # fmt: skip
