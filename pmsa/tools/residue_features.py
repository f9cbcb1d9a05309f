"""Confidence: the expected share of a residue's pairs that are right.

A residue has a pair with each other residue of its column. Two residues are homologous if both
match one residue of an intermediate, so the posteriors nearly give that share. But they exist only
for representatives, and the model behind them is not the truth. So a logistic function, which
scripts/fit.py calibrates on references, combines them with the letters and gaps around the residue.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.letters import Encoded
from pmsa.core.sequences import Placement
from pmsa.core.tuning import tuning
from pmsa.core.workers import stop_if_abandoned
from pmsa.model.consistency.consistency_scores import ConsistencyScores
from pmsa.model.consistency.posterior_table import BYTE_TO_POSTERIOR, add_agreement
from pmsa.pairwise.scoring.local_scoring import local_scoring


@dataclass(frozen=True, eq=False, repr=False)
class Confidence:
    columns: Array  # (columns,); NaN where there is no pair
    residues: Array  # (rows, columns); NaN at gaps too

    def __repr__(self) -> str:
        rated = self.columns[~np.isnan(self.columns)]
        mean = f"mean {rated.mean():.3f}" if len(rated) else "no pairs"
        return f"Confidence: {len(self.columns)} columns, {mean}"


def logistic(features: Array, coefficients: Array) -> Array:
    return 1 / (1 + np.exp(-np.einsum("ij,j->i", features, coefficients)))


def _logit(share: Array) -> Array:
    share = np.clip(share, 0.002, 0.998)
    return np.log(share / (1 - share))


def _smoothed(values: Array, weights: Array, reach: int) -> Array:
    """The weighted moving average over `reach` positions on each side."""
    window = np.ones(2 * reach + 1)
    total, weight = (np.convolve(x, window)[reach:-reach] for x in (values * weights, weights))
    return total / np.maximum(weight, 1e-9)


def agreement_of(scores: ConsistencyScores, placement: Placement, width: int) -> dict[int, Array]:
    """For each representative in `placement`, the four sums of `add_agreement` at each residue."""
    # Identically aligned duplicates would only agree with each other, so one of each is kept.
    firsts = {
        (scores.places[m], placement[m].tobytes()): m
        for m in sorted(placement, reverse=True)
        if m in scores.places
    }
    chosen = {member: placement[member] for member in firsts.values()}
    side = scores.side(chosen, len(chosen))
    side, sums = (
        side._replace(weights=np.ones_like(side.weights)),
        np.zeros((4, len(side.columns)), np.float32),
    )
    posteriors = scores.posteriors._replace(chances=BYTE_TO_POSTERIOR)
    for intermediate, share in enumerate(scores.chosen.weights.tolist()):
        stop_if_abandoned()
        # Beyond its own ends an intermediate has only chance matches, as one read has with others.
        member = int(scores.chosen.representatives[scores.chosen.intermediates[intermediate]])
        span = int(placement[member][0]), int(placement[member][-1])
        add_agreement(posteriors, intermediate, span, side, share, width, sums)
    return dict(
        zip(scores.in_order(chosen), np.split(sums, side.offsets[1:-1], axis=1), strict=True)
    )


class Features:
    """The inputs of the logistic function, for the residues of one alignment."""

    def __init__(
        self,
        encoded: Encoded,
        placement: Placement,
        width: int,
        agreement: Mapping[int, Array],
        evidence_chance: float,
    ) -> None:
        """`evidence_chance` is the model's: real folds are not rated as simulations are."""
        self._encoded, self._placement, self._agreement = encoded, placement, agreement
        self._index = encoded.plain_index()
        scoring = local_scoring(encoded.is_protein)
        self._table = np.pad(scoring.table, (0, 1)) / scoring.identical_score
        counts = np.zeros((width, len(self._table)))
        spanning, edges = np.zeros((2, width))
        self._by_column = np.zeros((4, width))
        for member, columns in placement.items():
            counts[columns, self._index[encoded[member]]] += 1
            spanning[columns[0] : columns[-1] + 1] += 1
            edges[columns[:-1][np.diff(columns) > 1]] += 1
            self._by_column[:, columns] += agreement.get(member, 0)
        self.sizes = counts.sum(axis=1)
        self._known = counts[:, :-1].sum(axis=1)
        rated = np.bincount(np.concatenate([placement[m] for m in agreement]), minlength=width)
        self._by_column /= np.maximum(rated, 1)
        # The sum of each letter's scores against a column, where identical letters score about 1.
        self._against = np.einsum("cx,xy->cy", counts, self._table)
        pairs = self._known * (self._known - 1)
        alike = (counts * (self._against - self._table.diagonal())).sum(axis=1) / np.maximum(
            pairs, 1
        )
        share = self.sizes / np.maximum(spanning, 1)
        paired = share * (pairs > 0)
        ones = np.ones(width)
        self._columns = np.column_stack([
            ones, evidence_chance * ones, share,
            ones * (alike * paired).sum() / max(paired.sum(), 1e-9),
            *(_smoothed(alike, paired, reach) for reach in (3, 15)),
            *(np.sqrt(_smoothed(edges / np.maximum(spanning, 1), ones, reach)) for reach in (2, 8)),
        ])  # fmt: skip

    def of(self, members: list[int]) -> Array:
        """A row of features for each residue of the members, one member after another.

        A row that is no representative takes its column's agreement.
        """
        own = [self._placement[member] for member in members]
        columns = np.concatenate(own)
        codes = self._index[np.concatenate([self._encoded[m] for m in members])]
        others = (self._known[columns] - 1) * (codes < len(self._table) - 1)
        alike = (self._against[columns, codes] - self._table[codes, codes]) / np.maximum(others, 1)
        is_paired = 1.0 * (others > 0)
        ones = np.ones(len(columns))
        is_edge = np.concatenate([np.diff(row, append=row[-1]) > 1 for row in own])
        letters = np.column_stack([
            self._columns[columns], alike, *(_smoothed(alike, is_paired, k) for k in (3, 12)),
            np.sqrt(_smoothed(is_edge, ones, 3)),
        ])  # fmt: skip

        sums = [
            self._agreement.get(m, self._by_column[:, row])
            for m, row in zip(members, own, strict=True)
        ]
        here, possible, anywhere, heard = np.hstack(sums)
        whole = self._by_column[:, columns]
        share = here / np.maximum(possible, 1e-9)
        # Where no intermediate matches the residue and its partners, the letters alone decide.
        say = possible / (possible + tuning().faint_coverage)
        posteriors = np.column_stack([
            share, _logit(share), _logit(here / np.maximum(anywhere, 1e-9)),
            _logit(whole[0] / np.maximum(whole[1], 1e-9)),
            np.log(np.minimum(heard, 1) + tuning().faint_coverage),
            *(_smoothed(_logit(share), say, reach) for reach in (2, 8)),
        ])  # fmt: skip
        # Posteriors mean more in some families than in others: in folds, and among close rows.
        _, evidence_chance, _, closeness = self._columns[0, :4]
        # Borrowed ones cannot show that the row itself is out of place, so its letters count more.
        is_borrowed = np.repeat([m not in self._agreement for m in members], [*map(len, own)])
        borrowed = letters * is_borrowed[:, None]
        # A profile of many rows is right more often than its pairs' posteriors say.
        size = letters[:, :2] * np.log(
            min(len(self._placement), tuning().many_rows) / tuning().many_rows
        )
        posteriors = np.hstack(
            [posteriors, posteriors * evidence_chance, posteriors * closeness, borrowed, size]
        )
        return np.hstack(
            [np.hstack([letters, posteriors]) * say[:, None], letters * (1 - say[:, None])]
        )
