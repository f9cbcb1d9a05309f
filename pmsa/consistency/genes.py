"""Reading the protein in DNA, so that its amino acids and codons add to the evidence of its bases.

No frame is ever decided. Each base has a chance of being in each place of a codon, and its features
are weighed by those chances. So untranslated ends, further genes and frameshifts need no cases.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pmsa.consistency.constants import (
    EVEN_BASES,
    FAINTEST_FRAME,
    FRAMESHIFT,
    GENE_EDGE,
    INNER_STOP,
    REMOTE_PROTEINS,
)
from pmsa.consistency.pair_model import Description, NetworkRates, PairModel
from pmsa.core.arrays import Array
from pmsa.core.lazy import lazy
from pmsa.core.letters import AMINO_ACIDS, Encoded
from pmsa.guide.constants import GENE_SIMILARITY
from pmsa.kernels.odds import EXTEND_LONG, EXTEND_SHORT, OPEN_LONG, OPEN_SHORT
from pmsa.kernels.reading_frames import (
    FORWARD,
    NOT_CODING,
    REVERSE,
    STATES,
    UNKNOWN_CODON,
    codons_around,
    frame_chances,
)
from pmsa.scoring.substitution import AMINO_ACID_FREQUENCIES

# The first base of a row: at a codon's start, inside a codon, on the other strand, or not coding.
FIRST_STATES = np.array([0.3, 0.04, 0.04, 0.007, 0.007, 0.006, 0.6])

_COMPLEMENTS = np.array([63 - (16 * (k % 4) + k // 4 % 4 * 4 + k // 16) for k in range(64)])


def _steps() -> Array:
    steps = np.zeros((STATES, STATES))
    for strand in FORWARD, REVERSE:
        for place in range(3):
            steps[strand + place, strand : strand + 3] = FRAMESHIFT
            steps[strand + place, strand + (place + 1) % 3] = 1
    steps[:NOT_CODING, NOT_CODING], steps[NOT_CODING] = GENE_EDGE, GENE_EDGE / 6
    steps[NOT_CODING, NOT_CODING] = 1
    return steps / steps.sum(axis=1, keepdims=True)


STEPS = _steps()


def without_last(codons: Array) -> Array:
    """A gene's own stop codon is no fault, so a row's last codon counts as unknown."""
    return np.r_[codons[:-2], [UNKNOWN_CODON] * len(codons[-2:])].astype(np.uint8)


@dataclass(frozen=True, eq=False)
class FrameFinder:
    base_frequencies: tuple[float, ...]
    genetic_code: str  # the amino acid of each codon, from AAA to TTT
    is_gene: bool = False  # whether the user has said that each row is one, on the forward strand

    @classmethod
    def for_rows(cls, encoded: Encoded, genetic_code: str, is_gene: bool = False) -> "FrameFinder":
        counts = np.bincount(encoded.plain_codes(), minlength=5)[:4] + EVEN_BASES * len(encoded)
        return cls(tuple((counts / counts.sum()).tolist()), genetic_code, is_gene)

    @lazy
    def amino_acids(self) -> Array:
        """For each strand and codon. A stop codon and an unknown one are the unknown amino acid."""
        forward = np.array(
            [(AMINO_ACIDS + "*").index(acid) for acid in self.genetic_code], np.uint8
        )
        both = np.array([forward, forward[_COMPLEMENTS]])
        return np.pad(both, [(0, 0), (0, 1)], constant_values=len(AMINO_ACIDS))

    @lazy
    def odds(self) -> Array:
        """Genes are taken to use amino acids halfway between usual proteins and random codons."""
        odds = np.ones((2, UNKNOWN_CODON + 1))
        by_chance = np.einsum("x,y,z->xyz", *[np.array(self.base_frequencies)] * 3).ravel()
        for strand, acids in enumerate(self.amino_acids[:, :UNKNOWN_CODON]):
            chances = np.bincount(acids, by_chance, len(AMINO_ACIDS) + 1)[:-1]
            usage = AMINO_ACID_FREQUENCIES**0.7 * chances**0.3
            odds[strand, :-1] = np.r_[usage / usage.sum() / chances, INNER_STOP][acids]
        return odds

    def __call__(self, codons: Array) -> tuple[Array, float]:
        """As `frame_chances` gives them."""
        steps, first = STEPS, FIRST_STATES
        if self.is_gene:
            steps, first = (
                steps * (np.arange(STATES) < REVERSE),
                first * (np.arange(STATES) < REVERSE),
            )
        return frame_chances(without_last(codons), self.odds, steps, first)

    def translation(self, plain_codes: Array) -> Array:
        """The amino acids of the likely codons, and an unknown one so that there is always some."""
        chances, _ = self(codons := codons_around(plain_codes))
        middles, strands = np.nonzero(chances[:, [FORWARD + 1, REVERSE + 1]] > 0.5)
        return np.append(self.amino_acids[strands, codons[middles]], np.uint8(len(AMINO_ACIDS)))


class GeneWeights(NamedTuple):
    """In nats, and fitted."""

    in_frame: float  # gained by two bases in the same place of their codons
    out_of_frame: float  # lost by two in different places
    codon_bonus: float  # added to the log odds of two amino acids
    inside_codon: float  # lost by a gap that opens or closes inside a codon


@dataclass(frozen=True, eq=False)
class GeneModel:
    """A pair model for DNA. A codon's middle base has the features of its amino acid."""

    frames: FrameFinder
    protein: PairModel
    weights: GeneWeights

    @lazy
    def _protein_rates(self) -> NetworkRates:
        return self.protein.rates(REMOTE_PROTEINS)

    def describe(self, plain_codes: Array) -> Description:
        """The features are the amino acid's, then the chances of the six coding states, their sum,
        and 1 for a known base.
        """
        chances, _ = self.frames(codons := codons_around(plain_codes))
        count = len(self._protein_rates.factors)
        features = np.zeros((len(codons), count + STATES + 1), np.float32)
        features[:, count:-2], features[:, -2] = chances[:, :NOT_CODING], 1 - chances[:, NOT_CODING]
        features[:, -1] = 1
        propensity = np.zeros(len(codons) + 1, np.float32)
        codon_ends = chances[:-1, FORWARD + 2] + chances[:-1, REVERSE + 2]
        propensity[1:-1] = self.weights.inside_codon * (codon_ends - features[:-1, -2])
        for strand, direction in enumerate((1, -1)):
            for frame in range(3):
                middles = np.arange(frame, len(codons), 3)[::direction]
                shares = chances[middles, 3 * strand + 1]
                if len(likely := np.flatnonzero(shares > FAINTEST_FRAME)):
                    gene = slice(likely[0], likely[-1] + 1)
                    middles, shares = middles[gene], shares[gene]
                    protein = self.protein.describe(
                        self.frames.amino_acids[strand, codons[middles]]
                    )
                    features[middles, :count] += shares[:, None] * protein.features
                    ease = shares * protein.propensity[1:] * self._protein_rates.propensity_power
                    np.add.at(
                        propensity,
                        np.clip(middles + (2 if direction > 0 else -1), 0, len(codons)),
                        ease,
                    )
        features[plain_codes > 3] = 0
        return Description(features, propensity)

    def rates(self, similarity: Any, partial: Any, lengths: tuple[Any, Any]) -> NetworkRates:
        """Those of the two proteins, by the base. Close genes get the weights of remoter proteins,
        since their bases already count what is the same.
        """
        alike = np.minimum(similarity / GENE_SIMILARITY, 2 * REMOTE_PROTEINS)
        factors, powers, transitions = self.protein.rates(
            alike, partial, (lengths[0] / 3, lengths[1] / 3)
        )
        in_frame, out_of_frame, codon_bonus, _ = (x / math.log(2) for x in self.weights)
        factors[..., -1] += codon_bonus
        own = np.tile(
            [in_frame + out_of_frame] * NOT_CODING + [-out_of_frame, 0], (*powers.shape, 1)
        )
        transitions[..., [OPEN_SHORT, OPEN_LONG]] /= 3
        transitions[..., [EXTEND_SHORT, EXTEND_LONG]] **= 1 / 3
        factors = np.concatenate([factors, own], axis=-1, dtype=np.float32)
        return NetworkRates(factors, np.ones_like(powers), transitions)
