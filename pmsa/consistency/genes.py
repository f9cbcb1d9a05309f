"""A pair model for coding DNA, which adds the evidence of amino acids to that of the bases.

No reading frame is ever fixed. A hidden Markov model gives each base a posterior for each codon
position on each strand, and its features are weighted by those posteriors. So untranslated ends,
several genes in one sequence and frameshifts need no special handling.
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

# The probabilities of the first base's state: codon positions 1 to 3 on the forward strand, the
# three on the reverse strand, and non-coding.
FIRST_STATES = np.array([0.3, 0.04, 0.04, 0.007, 0.007, 0.006, 0.6])

# The number of each codon's reverse complement.
_COMPLEMENTS = np.array([63 - (16 * (k % 4) + k // 4 % 4 * 4 + k // 16) for k in range(64)])


def _transition_probabilities() -> Array:
    """At [x, y], the probability that a base in state x is followed by one in state y."""
    steps = np.zeros((STATES, STATES))
    for strand in FORWARD, REVERSE:
        for place in range(3):
            steps[strand + place, strand : strand + 3] = FRAMESHIFT
            steps[strand + place, strand + (place + 1) % 3] = 1
    steps[:NOT_CODING, NOT_CODING], steps[NOT_CODING] = GENE_EDGE, GENE_EDGE / 6
    steps[NOT_CODING, NOT_CODING] = 1
    return steps / steps.sum(axis=1, keepdims=True)


STEPS = _transition_probabilities()


def without_last(codons: Array) -> Array:
    """The codons with the last marked unknown, so that a gene's final stop is not penalised."""
    return np.r_[codons[:-2], [UNKNOWN_CODON] * len(codons[-2:])].astype(np.uint8)


@dataclass(frozen=True, eq=False)
class FrameFinder:
    """The hidden Markov model that finds reading frames; see `kernels.reading_frames`."""

    base_frequencies: tuple[float, ...]
    genetic_code: str  # the amino acid of each codon, from AAA to TTT
    is_gene: bool = False  # whether the user has declared each sequence a forward-strand gene

    @classmethod
    def for_rows(cls, encoded: Encoded, genetic_code: str, is_gene: bool = False) -> "FrameFinder":
        counts = np.bincount(encoded.plain_codes(), minlength=5)[:4] + EVEN_BASES * len(encoded)
        return cls(tuple((counts / counts.sum()).tolist()), genetic_code, is_gene)

    @lazy
    def amino_acids(self) -> Array:
        """The amino acid at [strand, codon]. Stop codons and unknown codons give X."""
        forward = np.array(
            [(AMINO_ACIDS + "*").index(acid) for acid in self.genetic_code], np.uint8
        )
        both = np.array([forward, forward[_COMPLEMENTS]])
        return np.pad(both, [(0, 0), (0, 1)], constant_values=len(AMINO_ACIDS))

    @lazy
    def odds(self) -> Array:
        """At [strand, codon], how much likelier the codon is in a gene than in random DNA.

        A gene is taken to use each amino acid in proportion to f^0.7 r^0.3, where f is its
        frequency in typical proteins and r its frequency in random codons of this base composition.
        """
        odds = np.ones((2, UNKNOWN_CODON + 1))
        by_chance = np.einsum("x,y,z->xyz", *[np.array(self.base_frequencies)] * 3).ravel()
        for strand, acids in enumerate(self.amino_acids[:, :UNKNOWN_CODON]):
            chances = np.bincount(acids, by_chance, len(AMINO_ACIDS) + 1)[:-1]
            usage = AMINO_ACID_FREQUENCIES**0.7 * chances**0.3
            odds[strand, :-1] = np.r_[usage / usage.sum() / chances, INNER_STOP][acids]
        return odds

    def __call__(self, codons: Array) -> tuple[Array, float]:
        """Each base's state posteriors, and the log odds of the sequence against random DNA."""
        steps, first = STEPS, FIRST_STATES
        if self.is_gene:
            steps, first = (
                steps * (np.arange(STATES) < REVERSE),
                first * (np.arange(STATES) < REVERSE),
            )
        return frame_chances(without_last(codons), self.odds, steps, first)

    def translation(self, plain_codes: Array) -> Array:
        """The amino acids of the codons with a posterior above 0.5, then X so it is never empty."""
        chances, _ = self(codons := codons_around(plain_codes))
        middles, strands = np.nonzero(chances[:, [FORWARD + 1, REVERSE + 1]] > 0.5)
        return np.append(self.amino_acids[strands, codons[middles]], np.uint8(len(AMINO_ACIDS)))


class GeneWeights(NamedTuple):
    """Fitted scores for coding DNA, in nats."""

    in_frame: float  # the bonus for matching two bases at the same codon position
    out_of_frame: float  # the penalty for matching two at different codon positions
    codon_bonus: float  # added to the log odds of two amino acids
    inside_codon: float  # the penalty for a gap that opens or closes inside a codon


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
        """The features and gap propensities of a DNA sequence.

        A base's features are those of its amino acid, then the posteriors of the six coding states,
        then their sum, and last 1. All are 0 for an unknown base.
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
                    codon_propensity = (
                        shares * protein.propensity[1:] * self._protein_rates.propensity_power
                    )
                    np.add.at(
                        propensity,
                        np.clip(middles + (2 if direction > 0 else -1), 0, len(codons)),
                        codon_propensity,
                    )
        features[plain_codes > 3] = 0
        return Description(features, propensity)

    def rates(self, similarity: Any, partial: Any, lengths: tuple[Any, Any]) -> NetworkRates:
        """The protein model's rates, converted from per codon to per base.

        The proteins' similarity is capped, so close genes get the weights of remoter proteins.
        Their identical bases are already scored, and would otherwise count twice.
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
