"""No evidence but the letters themselves, which the family's substitution model scores."""

import math
from typing import Any, Self

import numpy as np

from pmsa.core.arrays import Array
from pmsa.model.evidence.descriptions import ClosePairs, Description, FeatureRates
from pmsa.model.evidence.source import Evidence, Fitted
from pmsa.progressive.family import Family


def _neutral_rates(similarity: Any, *_: Any) -> FeatureRates:
    pairs = np.shape(similarity)
    return FeatureRates(np.zeros((*pairs, 1), np.float32), np.ones(pairs), np.ones((*pairs, 5)))


class LetterEvidence(Evidence):
    claim = "the letters alone are scored"

    def __init__(self, kind: str = "dna") -> None:
        self.head, self.kinds = _neutral_rates, (kind, kind)

    @classmethod
    def for_family(cls, family: Family, fitted: Fitted) -> Self:
        return cls("protein letters" if family.encoded.is_protein else "dna")

    def describe(self, plain_codes: Array) -> Description:
        features = np.ones((len(plain_codes), 1), np.float32)
        return Description(features, np.zeros(len(plain_codes) + 1, np.float32))

    def log_odds(self, close: ClosePairs) -> float:
        return -math.inf  # there is no network to believe
