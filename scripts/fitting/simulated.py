"""Simulated sets, for what the references lack: deep trees, and columns with gaps to score."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.stats import gamma

import pmsa
from pmsa.scoring.substitution import empirical_protein, f84
from pmsa.simulation.evolution import Evolution, evolve, random_tree, scaled_to

# Each set's number of families, and the ranges of their sizes, lengths and divergences.
SETS = {
    "simulated-deep": (30, (40, 120), (400, 450), (1.5, 4.0)),
    "simulated-rna": (30, (4, 20), (80, 250), (0.1, 1.0)),
    "simulated-protein": (45, (4, 25), (80, 300), (0.2, 2.5)),
}


def write_simulated(name: str, folder: Path) -> None:
    families, sizes, lengths, divergences = SETS[name]
    dice = np.random.default_rng(0)
    for part in "in", "ref":
        (folder / part).mkdir(parents=True, exist_ok=True)
    for number in range(families):
        bases = f84(dice.uniform(0.35, 0.6), dice.uniform(0.7, 2.5))
        model = empirical_protein() if name.endswith("protein") else bases
        rates = gamma.ppf((np.arange(8) + 0.5) / 8, dice.uniform(0.7, 2))
        tree = random_tree(int(dice.integers(*sizes)), dice)
        tree = replace(tree, lengths=tree.lengths * dice.lognormal(0, 0.4, len(tree.lengths)))
        indels = dice.uniform(0.015, 0.06), dice.uniform(1, 5)
        evolution = Evolution(model, *indels, dice, tuple(rates / rates.mean()))
        tree = scaled_to(tree, dice.uniform(*divergences))
        family = evolve(evolution, tree, int(dice.integers(*lengths)), model.letters)
        pmsa.write(family.sequences, folder / "in" / f"{number}.fasta")
        pmsa.write(family.alignment, folder / "ref" / f"{number}.fasta")
