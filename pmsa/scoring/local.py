"""The scores of local alignments, and what they mean in evidence and in time."""

import functools
from dataclasses import dataclass

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.lazy import lazy
from pmsa.core.letters import AMINO_ACIDS, BASES
from pmsa.scoring.defaults import base_matrix
from pmsa.scoring.integers import narrowest_type
from pmsa.scoring.matrices import named_matrix
from pmsa.scoring.substitution import site_model

LONGEST_TIME = 3.0


@dataclass(frozen=True, eq=False)
class LocalScoring:
    """Scores that are negative on random letters. By Karlin and Altschul (1990), chance gives
    K m n exp(-nats * score) local alignments of a score between sequences of m and n letters.
    """

    table: Array
    gap_open: int
    gap_extend: int
    nats: float  # this and K were measured on random sequences
    k: float
    is_protein: bool

    def lane_table(self, longest_overlap: int) -> Array:
        """The table, with an unknown letter and one for padding, in the narrowest safe type."""
        return self._padded.astype(narrowest_type(self._best * longest_overlap // 2))

    @lazy
    def _best(self) -> int:
        return int(self.table.max())

    @lazy
    def _padded(self) -> Array:
        table = np.pad(self.table, (0, 2))
        table[:, -1] = -1
        return table

    @lazy
    def decay(self) -> tuple[Array, Array, Array]:
        """Rising mean scores of a site, and the identity and the time that go with each."""
        sites, times = site_model(self.is_protein), np.linspace(LONGEST_TIME**0.5, 0, 60) ** 2
        joint = sites.model.frequencies[:, None] * sites.changes(times).mean(axis=1)
        return (joint * self.table).sum(axis=(1, 2)), joint.trace(axis1=1, axis2=2), times

    @lazy
    def exact_nats(self) -> float:
        """What a unit of score is worth in an exact match, which chance seldom gives."""
        frequencies = site_model(self.is_protein).model.frequencies
        return float(-(frequencies * np.log(frequencies)).sum() / self.decay[0][-1])

    def evidence(self, scores: Array, cells: Array) -> Array:
        """Nats above the level of chance: minus the log of the E-value."""
        return self.nats * scores - np.log(np.maximum(self.k * cells, 1))

    def similarity(self, time: float) -> float:
        """The inverse of `times`."""
        scores, _, times = self.decay
        return max(float(np.interp(-time, -times, scores) / scores[-1]), 0)

    def times(self, similarity: Array) -> Array:
        """The substitutions a site after which sequences are expected to be this similar."""
        scores, _, times = self.decay
        return np.interp(similarity * scores[-1], scores, times)


@functools.cache
def local_scoring(is_protein: bool) -> LocalScoring:
    letters = AMINO_ACIDS if is_protein else BASES
    scores = (named_matrix("PFASUM43") if is_protein else base_matrix(4, -2, -4)).scores
    table = np.array([[round(scores[a, b]) for b in letters] for a in letters])
    if is_protein:
        return LocalScoring(table, 14, 2, 0.2, 0.03, is_protein)
    return LocalScoring(table, 16, 2, 0.22, 0.07, is_protein)
