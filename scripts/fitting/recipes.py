"""What is fitted for each sequence type, on what, and how."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pmsa.core.letters import AMINO_ACIDS
from pmsa.pairwise.scoring.matrices import named_matrix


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
    input_scale: float = 4.0  # of a language model's outputs, which sets how fast they are learned


@dataclass(frozen=True)
class Task:
    """How one network is trained."""

    recipe: Recipe
    log_odds: Callable[[], np.ndarray]  # where training starts, in nats
    trained_on: dict[str, float]  # each set's weight
    also_clustered: tuple[str, ...]  # real sets that may share families with those
    calibrated_on: tuple[str, ...]  # for the confidence of this type of sequence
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


TASKS = {
    "protein": Task(
        Recipe(),
        protein_odds,
        trained_on={"balibase": 1, "sabre": 1, "ox": 0.4, "prefab4": 1},
        also_clustered=("rv10", "balifam1000", "balifam10000"),
        calibrated_on=(
            "balibase", "sabre", "ox", "simulated-protein", "gappy-protein", "damaged-protein",
        ),
    ),
    "nucleotide": Task(
        Recipe(features=12, channels=16, layers=1, window=7, folds_rna=True, steps=2000, rate=1e-2),
        base_odds,
        trained_on={"bralibase": 1, "rfam": 1},
        also_clustered=(),
        calibrated_on=(
            "bralibase", "rfam", "simulated-dna", "gappy-dna", "damaged-dna", "simulated-gene",
            "damaged-gene", "ox-as-dna",
        ),
    ),
}  # fmt: skip
FOLDS = 3


# The sets to which the weights are fitted: how much each counts, and how many of its families one
# pass takes. Those without a reference are judged by their likelihood; see `tuning.Merit`.
TUNED_ON = {
    "gappy-dna": (1.2, 36), "simulated-dna": (2, 48), "damaged-dna": (1, 42),
    "simulated-deep": (0.3, 4), "rfam": (1, 110), "bralibase": (1, 80),
    "gappy-protein": (1.2, 36), "simulated-protein": (1.2, 48), "damaged-protein": (1.2, 42),
    "simulated-gene": (1, 32), "damaged-gene": (1, 42), "ox-as-dna": (0.5, 24),
    "sabre-as-dna": (0.5, 24), "balibase": (2, 110), "sabre": (1.5, 212), "ox": (1, 198),
    "hiv": (1, 4), "treebase": (0.7, 12), "loci": (1.5, 10), "orthologues": (1.5, 30),
}  # fmt: skip
# The sets that are aligned out of fold, and every how many families.
TESTED_ON = {
    **{name: 1 for task in TASKS.values() for name in task.calibrated_on},
    "hiv": 1, "imgtv": 1, "treebase": 1, "loci": 1, "orthologues": 1,
    "prefab4": 8, "rv10": 1, "balifam1000": 1, "balifam10000": 1,
}  # fmt: skip


# The head of a language model. Reading a row is slow, so it is trained on few rows of each family.
HEAD = Recipe(networks=1, features=48, channels=0, steps=2000)
HEAD_ROWS, HEAD_VARIANTS = 8, 400
HEAD_LAYERS = {
    "facebook/esm2_t6_8M_UR50D": (5, 6),
    "facebook/esm2_t12_35M_UR50D": (10, 12),
}
# The weights that are tuned for a head, each from the protein network's value.
HEAD_WEIGHTS = {
    "pair": ("feature_weight", "letter_weight"),
    "linked": ("gap_open", "consistency_weight", "consistency_slope", "feature_weight"),
    "mixing": ("half_time",),
}
HEAD_TUNED_ON = {"balibase": (2, 55), "sabre": (1.5, 212), "ox": (1, 130)}
