"""The amino acids that DNA codes for, as the protein network describes them.

A codon's middle base has the features of its amino acid, weighted by the posterior of that frame.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.tuning import tuning
from pmsa.model.consistency.match_odds import EXTEND_LONG, EXTEND_SHORT, OPEN_LONG, OPEN_SHORT
from pmsa.model.evidence.descriptions import Description, FeatureRates
from pmsa.model.evidence.frame_chances import FORWARD, NOT_CODING, REVERSE, STATES, codons_around
from pmsa.model.evidence.network import Network
from pmsa.model.evidence.reading_frames import FrameFinder, frames_of
from pmsa.model.evidence.source import Evidence, Fitted
from pmsa.progressive.family import Family


class GeneWeights(NamedTuple):
    """Fitted penalties for coding DNA, in nats."""

    out_of_frame: float  # for matching two bases at different codon positions
    inside_codon: float  # for a gap that opens or closes inside a codon


class CodonEvidence(Evidence):
    claim, kinds = "the rows are protein-coding", ("gene", "remote gene")

    def __init__(self, frames: FrameFinder, protein: Network, weights: GeneWeights) -> None:
        self.frames, self.protein, self.weights = frames, protein, weights
        self._protein_rates = protein.rates(tuning().remote_proteins)
        self.head = self._per_base

    @classmethod
    def for_family(cls, family: Family, fitted: Fitted) -> Self | None:
        if not family.genetic_code:
            return None
        weights = GeneWeights(**fitted.weights["gene"]["codons"])
        return cls(frames_of(family), fitted.networks["protein"].first, weights)

    def describe(self, plain_codes: Array) -> Description:
        """The features and gap propensities of a DNA sequence.

        A base's features are those of its amino acid, then the posteriors of the six coding states,
        then their sum, and last 1. All are 0 for an unknown base.
        """
        codons = codons_around(plain_codes)
        chances, _ = self.frames(codons)
        count = len(self._protein_rates.factors)
        features = np.zeros((len(codons), count + STATES + 1), np.float32)
        features[:, count:-2] = chances[:, :NOT_CODING]
        features[:, -2] = 1 - chances[:, NOT_CODING]
        features[:, -1] = 1
        propensity = np.zeros(len(codons) + 1, np.float32)
        codon_ends = chances[:-1, FORWARD + 2] + chances[:-1, REVERSE + 2]
        propensity[1:-1] = self.weights.inside_codon * (codon_ends - features[:-1, -2])
        is_likely = chances[:, FORWARD + 1 : NOT_CODING : 3] > tuning().faintest_frame
        for strand, direction in enumerate((1, -1)):
            likely = is_likely[:, strand].nonzero()[0]
            frames = likely % 3
            for frame in np.bincount(frames).nonzero()[0].tolist():
                own = likely[frames == frame]
                middles = np.arange(own[0], own[-1] + 1, 3)[::direction]
                shares = chances[middles, 3 * strand + 1]
                protein = self.protein.describe(self.frames.amino_acids[strand, codons[middles]])
                features[middles, :count] += shares[:, None] * protein.features
                ends = np.minimum(
                    np.maximum(middles + (2 if direction > 0 else -1), 0), len(codons)
                )
                power = self._protein_rates.propensity_power
                propensity[ends] += shares * protein.propensity[1:] * power
        features[plain_codes > 3] = 0
        return Description(features, propensity)

    def _per_base(self, similarity: Any, partial: Any, lengths: tuple[Any, Any]) -> FeatureRates:
        """The protein model's rates, converted from per codon to per base.

        The proteins' similarity is capped, so close genes get the weights of remoter proteins.
        Their identical bases are already scored, and would otherwise count twice.
        """
        alike = np.minimum(similarity / tuning().gene_similarity, 2 * tuning().remote_proteins)
        factors, powers, transitions = self.protein.rates(
            alike, partial, (lengths[0] / 3, lengths[1] / 3)
        )
        shift = self.weights.out_of_frame / math.log(2)
        own = np.tile([shift] * NOT_CODING + [-shift, 0], (*powers.shape, 1))
        transitions[..., [OPEN_SHORT, OPEN_LONG]] /= 3
        transitions[..., [EXTEND_SHORT, EXTEND_LONG]] **= 1 / 3
        factors = np.concatenate([factors, own], axis=-1, dtype=np.float32)
        return FeatureRates(factors, np.ones_like(powers), transitions)
