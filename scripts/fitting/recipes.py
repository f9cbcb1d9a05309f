"""What is fitted for each sequence type, on what, and how."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pmsa.core.letters import AMINO_ACIDS
from pmsa.scoring.matrices import named_matrix


@dataclass(frozen=True)
class Recipe:
    """Wider networks, and longer training with less decay, did worse on unseen families."""

    features: int = 24
    channels: int = 32  # 0 leaves out the network over each residue's neighbours
    folds_rna: bool = False
    fits_letters: bool = True  # five RNA families are too few: it would learn their composition
    window: int = 11
    layers: int = 2
    steps: int = 3500
    batch: int = 8
    rate: float = 8e-3
    decay: float = 0.7
    dropout: float = 0.1
    boost: float = 3.0


@dataclass(frozen=True)
class Task:
    recipe: Recipe
    log_odds: Callable[[], np.ndarray]  # where training starts, in nats
    trained_on: dict[str, float]  # each set's weight
    tested_on: dict[str, int]  # every how many families
    calibrated_on: tuple[str, ...]
    folds: int = 3
    pinned: dict[str, dict[int, float]] = field(default_factory=dict)  # confidence coefficients
    close_share: float = 0.0  # simulated close pairs, for each real pair
    adjust: Callable[[np.ndarray], np.ndarray] = np.copy  # the fitted rates, for use in families


def protein_odds() -> np.ndarray:
    third_bits = named_matrix("PFASUM43").scores
    return (
        np.array([[float(third_bits[a, b]) for b in AMINO_ACIDS] for a in AMINO_ACIDS])
        * math.log(2)
        / 3
    )


def for_whole_proteins(rates: np.ndarray) -> np.ndarray:
    """Softer, more local rates. Training sees only what can be aligned, mostly trimmed domains.

    These five numbers were picked on BAliBASE's out-of-fold results.
    """
    rates = rates.copy()
    rates[:, :-3] *= 0.85
    rates[:, -7] += [-0.07, 0.15, -0.1]  # the bias of a match
    rates[0, -1] += 2  # an unaligned end
    return rates


def base_odds() -> np.ndarray:
    return np.log([np.roll([2.4, 0.4, 0.8, 0.4], shift) for shift in range(4)])


TASKS = {
    "protein": Task(
        Recipe(),
        protein_odds,
        trained_on={"balibase": 1, "sabre": 1, "ox": 0.4, "prefab4": 1},
        tested_on={"balibase": 1, "sabre": 1, "ox": 1, "prefab4": 8, "balifam1000": 1},
        calibrated_on=("balibase", "sabre", "ox"),
        close_share=0.1,
        # Core columns have no gaps, so a fit would condemn every gap. Features 2 to 4 count gaps,
        # and feature 1 the doubtful ones.
        pinned={"column_fit": {1: -1.2, 2: 0, 3: 0, 4: 0}, "residue_fit": {2: 0, 3: 0, 4: 0}},
        adjust=for_whole_proteins,
    ),
    "nucleotide": Task(
        Recipe(
            features=8,
            channels=0,
            folds_rna=True,
            fits_letters=False,
            steps=400,
            rate=1.5e-2,
            decay=0.1,
        ),
        base_odds,
        trained_on={"bralibase": 1, "dna": 0.5},
        tested_on={"bralibase": 1, "dna": 1},
        calibrated_on=("bralibase", "dna"),
        folds=5,
    ),
    "dna": Task(
        Recipe(features=5, channels=0, steps=300, batch=4, rate=3e-2),
        base_odds,
        trained_on={"dna": 1},
        tested_on={"dna": 1},
        calibrated_on=("dna",),
    ),
}
