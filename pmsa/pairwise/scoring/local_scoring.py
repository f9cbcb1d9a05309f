"""Scoring for local alignments, and converting their scores to significance and to distance.

"Time" is evolutionary distance, in substitutions per site. "Similarity" is the mean score per site
as a fraction of that of identical sequences.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from pmsa.core.arrays import Array, narrowest_type
from pmsa.core.lazy import lazy
from pmsa.core.letters import AMINO_ACIDS, BASES
from pmsa.core.tuning import tuning
from pmsa.pairwise.best_pairing import PairScores
from pmsa.pairwise.scoring.default_scores import base_matrix
from pmsa.pairwise.scoring.matrices import named_matrix
from pmsa.pairwise.scoring.substitution import site_model

PAIR_DISTANCE = 0.5  # two proteins alone score their log odds at this distance
PAIR_GAP_COSTS = 5.5, 0.625, 13.0  # to open a gap, for each residue, and at most


@dataclass(frozen=True, eq=False)
class LocalScoring:
    """A scoring system whose expected score on random letters is negative.

    By Karlin and Altschul (1990), random sequences of m and n letters are expected to have K m n
    exp(-lambda * S) local alignments that score S or more. `nats` is lambda and `k` is K.
    """

    table: Array
    gap_open: int
    gap_extend: int
    nats: float  # nats per unit of score; this and `k` were measured on random sequences
    k: float
    is_protein: bool

    def lane_table(self, longest_overlap: int) -> Array:
        """The table for `local_scores`, in the narrowest integer type that cannot overflow.

        Two letters are added: the unknown letter, and the padding of shorter targets.
        """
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
        """How score and identity decay with time under the substitution model.

        Returns the expected score per site, the expected identity and the time, at 60 times from
        `longest_time` down to 0. The scores therefore rise, as `np.interp` needs.
        """
        sites = site_model(self.is_protein)
        times = np.linspace(tuning().longest_time ** 0.5, 0, 60) ** 2
        joint = sites.model.frequencies[:, None] * sites.changes(times).mean(axis=1)
        return (joint * self.table).sum(axis=(1, 2)), joint.trace(axis1=1, axis2=2), times

    @property
    def identical_score(self) -> float:
        """The mean score of a letter against itself."""
        return self.decay[0][-1]

    @lazy
    def exact_nats(self) -> float:
        """The nats of significance per unit of score in an exact match, for use in place of lambda.

        It is the entropy of a letter divided by the mean score of a letter against itself.
        """
        frequencies = site_model(self.is_protein).model.frequencies
        return float(-(frequencies * np.log(frequencies)).sum() / self.identical_score)

    def significance(self, scores: Array, cells: Array) -> Array:
        """Minus the natural log of the E-value of each score, where `cells` is m * n."""
        return self.nats * scores - np.log(np.maximum(self.k * cells, 1))

    def similarity(self, time: float) -> float:
        """The expected similarity after `time` substitutions per site: the inverse of `times`."""
        scores, _, times = self.decay
        return max(float(np.interp(-time, -times, scores) / scores[-1]), 0)

    def times(self, similarity: Array) -> Array:
        """The distance, in substitutions per site, at which each similarity is expected."""
        scores, _, times = self.decay
        return np.interp(similarity * scores[-1], scores, times)


@functools.cache
def local_scoring(is_protein: bool) -> LocalScoring:
    letters = AMINO_ACIDS if is_protein else BASES
    scores = (named_matrix("PFASUM43") if is_protein else base_matrix(4, -2, -4)).scores
    table = np.array([[round(scores[a, b]) for b in letters] for a in letters])
    if is_protein:
        return LocalScoring(table, gap_open=14, gap_extend=2, nats=0.2, k=0.03, is_protein=True)
    return LocalScoring(table, gap_open=16, gap_extend=2, nats=0.22, k=0.07, is_protein=False)


@functools.cache
def pair_scores(is_protein: bool) -> PairScores:
    """The scores of two rows alone, in nats. An unknown letter scores 0."""
    if is_protein:
        nats = site_model(True).log2_odds(PAIR_DISTANCE).astype(float) * math.log(2)
    else:  # as the guide scores bases, so that an exact match earns what it says
        scoring = local_scoring(False)
        nats = np.pad(scoring.table, (0, 1)) * scoring.exact_nats
    # Eighths add up exactly, so that ties fall the same way on every machine.
    return PairScores(np.round(8 * nats) / 8, *PAIR_GAP_COSTS)
