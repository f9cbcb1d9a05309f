"""Simulated families of the kinds that people align, each drawn with rates of its own."""

import itertools
from dataclasses import replace

import numpy as np
from Bio.Data.CodonTable import standard_dna_table
from scipy.stats import gamma

from pmsa.core.letters import AMINO_ACIDS, BASES
from pmsa.experiments.simulate import Evolution, evolve, random_tree, scaled_to
from pmsa.pairwise.scoring.matrices import named_matrix
from pmsa.pairwise.scoring.substitution import empirical_protein, hky, reversible

CODONS = standard_dna_table.forward_table
CODON_LETTERS = "".join(map(chr, range(48, 48 + len(CODONS))))  # one character for each
# Matrices of close proteins, and their units in a bit. The aligner itself uses only the first.
MATRICES = {"VTML20": 2, "VTML40": 2, "BENNER6": 3, "BENNER22": 3, "PAM30": 2}
CLASSES = 8  # of rates among sites

Rows = list[str]  # a true alignment


def log_uniform(dice: np.random.Generator, low: float, high: float) -> float:
    return low * (high / low) ** dice.random()


class Lineage(Evolution):
    """Indel lengths follow a power law, and each class of site may have a model of its own."""

    def __init__(self, models: list, indel_rate: float, dice: np.random.Generator) -> None:
        super().__init__(models[0], indel_rate, 1, dice, (1.0,) * len(models))
        self.models, sizes = models, np.arange(1, dice.choice([10, 30, 60]) + 1.0)
        chances = sizes ** -dice.uniform(1.2, 2.2)
        self.sizes = chances / chances.sum()

    def changes(self, time: float) -> np.ndarray:
        return np.array([model.transitions(time) for model in self.models])

    def indel_size(self) -> int:
        return 1 + self._dice.choice(len(self.sizes), p=self.sizes)


def _site_rates(dice: np.random.Generator) -> np.ndarray:
    rates = gamma.ppf((np.arange(CLASSES) + 0.5) / CLASSES, log_uniform(dice, 0.4, 4))
    return rates / rates.mean()


def _exchanges(dice: np.random.Generator) -> np.ndarray:
    scores = named_matrix(name := str(dice.choice(list(MATRICES)))).scores
    table = np.array([[float(scores[a, b]) for b in AMINO_ACIDS] for a in AMINO_ACIDS])
    return 2 ** (table / MATRICES[name])


def _base_model(dice: np.random.Generator):
    return hky(dice.dirichlet([20] * 4), log_uniform(dice, 1, 8))


def _codon_models(dice: np.random.Generator) -> list:
    """Bases mutate alike everywhere, and selection lets through a share of amino acid changes."""
    bases, exchanges = _base_model(dice), _exchanges(dice)
    usual = empirical_protein().frequencies
    acids = np.array([AMINO_ACIDS.index(acid) for acid in CODONS.values()])
    spelled = np.array([[BASES.index(base) for base in codon] for codon in CODONS])
    weights = bases.frequencies[spelled].prod(axis=1) * dice.lognormal(0, 0.3, len(CODONS))
    frequencies = np.sqrt(weights * weights * usual[acids] / np.bincount(acids, weights)[acids])
    mutations = np.zeros((len(CODONS), len(CODONS)))
    for (x, a), (y, b) in itertools.permutations(enumerate(spelled), 2):
        if len(places := np.flatnonzero(a != b)) == 1:
            mutations[x, y] = (
                bases.rates[a[places[0]], b[places[0]]] / bases.frequencies[b[places[0]]]
            )
    is_silent, accepted = acids[:, None] == acids, exchanges[np.ix_(acids, acids)] ** 0.5
    accepted *= log_uniform(dice, 0.05, 0.8) / accepted[~is_silent & (mutations > 0)].mean()
    frequencies /= frequencies.sum()
    exchange = [mutations * np.where(is_silent, 1, accepted * rate) for rate in _site_rates(dice)]
    speeds = np.array([frequencies @ one @ frequencies for one in exchange])
    models = (reversible(CODON_LETTERS, frequencies, one) for one in exchange)
    # Time is in substitutions a base, so a codon changes three times as fast.
    return [
        replace(m, rates=m.rates * 3 * s / speeds.mean())
        for m, s in zip(models, speeds, strict=True)
    ]


def evolved(
    kind: str, dice: np.random.Generator, rows: int, length: int, divergence: float, indels: float
) -> Rows:
    """A family of "protein", "dna" or "gene", on a tree with no clock."""
    if kind == "gene":
        models, length, indels = _codon_models(dice), length // 3, 3 * indels
    else:
        model = _base_model(dice)
        if kind == "protein":
            frequencies = dice.dirichlet(400 * empirical_protein().frequencies)
            model = reversible(AMINO_ACIDS, frequencies, _exchanges(dice))
        models = [replace(model, rates=model.rates * rate) for rate in _site_rates(dice)]
    tree = random_tree(rows, dice)
    evened = tree.lengths ** dice.uniform(0.2, 1)
    tree = replace(tree, lengths=evened * dice.lognormal(0, dice.uniform(0.2, 0.8), len(evened)))
    family = evolve(
        Lineage(models, indels, dice), scaled_to(tree, divergence), length, models[0].letters
    )
    spelling = dict(zip(CODON_LETTERS, CODONS, strict=True)) | {"-": "---"}
    return [
        row.translate(str.maketrans(spelling)) if kind == "gene" else row
        for row in family.alignment.rows
    ]


def back_translated(rows: Rows, dice: np.random.Generator) -> Rows:
    """Real proteins as DNA. Within a column, an amino acid often keeps its codon."""
    synonyms = {acid: [c for c in CODONS if CODONS[c] == acid] for acid in AMINO_ACIDS}
    loyalty, favourites = dice.uniform(0, 0.7), dice.integers(12, size=len(rows[0]))

    def codon(letter: str, column: int) -> str:
        options = synonyms.get(letter.upper(), ["---" if letter == "-" else "NNN"])
        pick = favourites[column] if dice.random() < loyalty else dice.integers(12)
        return (
            options[pick % len(options)].lower()
            if letter.islower()
            else options[pick % len(options)]
        )

    return ["".join(map(codon, row, range(len(row)))) for row in rows]
