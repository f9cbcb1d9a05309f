"""The judge of all proposals: which of two ways to align a window is better, and by how much.

It adds two views of the same rows. One is their `likelihood` on a tree. The other is the score of
each row with its closest relatives, pair by pair. Where a stretch has a history of its own, as
after recombination, the tree alone would tear apart what two rows plainly share.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pmsa.aligning.repair.windows import score_of_pairs
from pmsa.core.arrays import Array
from pmsa.core.tuning import tuning
from pmsa.model.family_model import USUAL_RATES, FamilyRates
from pmsa.model.likelihood.alignment_likelihood import column_likelihoods
from pmsa.model.likelihood.column_likelihoods import Phylogeny, spans_in
from pmsa.pairwise.best_pairing import PairScores
from pmsa.pairwise.scoring.local_scoring import pair_scores


def trust_in_letters(distance: Any, trusted_distance: float) -> Any:
    """From 1 to 0, how far the letters alone tell how to align rows at this distance.

    The judge reads only letters, while the merges also knew of folds, base pairs and third rows.
    So the less its trust, the more a change must gain.
    """
    return 1 / (1 + (distance / trusted_distance) ** 3)


def scores_in(rates: FamilyRates) -> PairScores:
    """Of two rows alone. An indel that is k times as common as in usual DNA costs ln k less."""
    usual = pair_scores(rates.is_protein)
    saving = max(math.log(rates.indel_rate / USUAL_RATES[False].indel_rate), 0)
    saving = round(8 * saving) / 8  # eighths add up exactly
    return usual._replace(open=usual.open - saving, long=usual.long - saving)


@dataclass(frozen=True, eq=False)
class Judge:
    """`beyond` says of each row whether it has residues before a window, and after it."""

    phylogeny: Phylogeny
    relatives: Array  # pairs of rows
    scores: PairScores  # of a pair
    is_compact: bool

    def by_pairs(self, window: Array, beyond: Array) -> float:
        return score_of_pairs(window, beyond, self.relatives, self.scores)

    def by_tree(self, window: Array, beyond: Array) -> float:
        return float(column_likelihoods(window, spans_in(window, beyond), self.phylogeny).sum())

    def gains(self, window: Array, proposals: list[Array], beyond: Array) -> Array:
        """The nats by which each proposal is better than the window.

        Both views would rather scatter a stretch that changes too fast to align than stack it. The
        merges have weighed that already, so a proposal pays for each column that it adds.
        """
        now, *others = (
            self.by_pairs(one, beyond) + self.by_tree(one, beyond) for one in (window, *proposals)
        )
        added = np.maximum([len(proposal) - len(window) for proposal in proposals], 0)
        costs = np.where(added > 0, np.inf, 0) if self.is_compact else tuning().column_cost * added
        return np.array(others) - now - costs
