"""The likelihoods and features of single sequences, from which ancestors are built."""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.letters import Encoded
from pmsa.kernels.ancestors import PROPENSITY, WEIGHT
from pmsa.likelihood.constants import MOST_KEPT
from pmsa.likelihood.family_model import FamilyModel


class Leaves:
    def __init__(self, encoded: Encoded, weights: Array, model: FamilyModel) -> None:
        self.sites, self.model = model.sites, model
        self._encoded, self._weights, self._index = encoded, weights, encoded.plain_index()
        self._letters = self.sites.likelihoods(encoded.letters)
        self._kept: dict[int, Array] = {}

    def likelihoods(self, member: int) -> Array:
        return self._letters.take(self._encoded[member], axis=0)

    def sums(self, member: int) -> Array:
        """For each residue: its features, the gap propensity after it, and 1.

        All are multiplied by the sequence's weight, so that adding up a column gives weighted sums
        and their total weight. The fields are padded to a multiple of 8 for vector instructions.
        """
        if (sums := self._kept.get(member)) is None:
            codes = self._index[self._encoded[member]]
            features, propensity, _ = self.model.features.describe(codes)
            count = features.shape[1]
            sums = np.zeros((len(features), count + 2 + -(count + 2) % 8), np.float32)
            sums[:, :count], sums[:, PROPENSITY], sums[:, WEIGHT] = features, propensity[1:], 1
            sums[:, count - 1] = codes < self._encoded.plain_letters
            sums *= np.float32(self._weights[member])
            if len(self._encoded.codes) <= MOST_KEPT:
                self._kept[member] = sums
        return sums
