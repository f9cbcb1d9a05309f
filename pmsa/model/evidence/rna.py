"""The base pairs that a short nucleotide sequence is likely to form."""

from typing import Self

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.tuning import tuning
from pmsa.model.evidence.descriptions import NO_RESIDUE, ClosePairs, Description
from pmsa.model.evidence.folding import pairing_chances
from pmsa.model.evidence.network import Excess, Network
from pmsa.model.evidence.plain_letters import LetterEvidence
from pmsa.model.evidence.source import Evidence, Fitted
from pmsa.progressive.family import Family

CAN_PAIR = np.array([[0, 0, 0, 1], [0, 0, 1, 0], [0, 1, 0, 1], [1, 0, 1, 0]])  # A-U, C-G and G-U


def folded(plain_codes: Array) -> Array | None:
    """Base-pairing probabilities, or None for a sequence too long to fold in cubic time."""
    return pairing_chances(plain_codes) if len(plain_codes) <= tuning().longest_folded else None


def pairing_profile(length: int, chances: Array | None) -> Array:
    """Three features for each base: pairs downstream, pairs upstream, and lies inside a stem.

    They are probabilities minus 0.3, which roughly centres them. Without `chances` they are 0.
    """
    if chances is None:
        return np.zeros((length, 3), np.float32)
    paired = np.column_stack([chances.sum(axis=1), chances.sum(axis=0)])
    in_stem = (paired * np.roll(paired, -1, axis=0)).sum(axis=1)
    return np.column_stack([paired, in_stem]) - np.float32(0.3)


class PairingEvidence(Evidence):
    claim, kinds = "bases pair", ("dna", "rna")

    def __init__(self, network: Network, prior: float) -> None:
        self._network, self.head, self._prior = network, network.rates, prior

    @classmethod
    def for_family(cls, family: Family, fitted: Fitted) -> Self | None:
        if family.type != "rna" and np.median(family.encoded.lengths) > tuning().longest_folded:
            return None
        return cls(fitted.networks["nucleotide"], tuning().pairing_prior[family.type])

    def describe(self, plain_codes: Array) -> Description:
        chances = folded(plain_codes)
        profile = pairing_profile(len(plain_codes), chances)
        further = [np.einsum("ik,kj->ij", profile, own) for own in self._network.arrays["pairing"]]
        return self._network.describe(plain_codes, further)._replace(pairing=chances)

    def log_odds(self, close: ClosePairs) -> float:
        return self._prior + pairing_excess(close).log_odds(*tuning().pairing_strengths)

    @property
    def for_profiles(self) -> Evidence:
        return LetterEvidence()  # folding every row would take too long


def pairing_excess(close: ClosePairs) -> Excess:
    """Test whether substitutions preserve predicted base pairs more often than chance would."""
    stems: list[tuple[Array, Array]] = []
    for row in close.grid:
        columns = np.flatnonzero(row != NO_RESIDUE)
        chances = folded(row[columns])
        chances = np.zeros((0, 0)) if chances is None else chances
        is_likely = chances > tuning().likely_pair
        stems.append((columns[np.argwhere(is_likely)], chances[is_likely]))
    score = variance = 0.0
    for x, y, time in close.both_ways():
        columns, strengths = stems[x]
        changes = close.sites.changes(time).mean(axis=0) * (1 - np.eye(4))
        before, after = close.grid[x, columns], close.grid[y, columns]
        kept = (after < 4).all(axis=1) & (before != after).any(axis=1)
        before, after, strengths = before[kept], after[kept], strengths[kept]
        # What each base would have become, given only whether it changed.
        changes /= changes.sum(axis=1, keepdims=True)
        outcomes = np.where((before == after)[..., None], np.eye(4)[before], changes[before])
        expected = np.einsum("px,xy,py->p", outcomes[:, 0], CAN_PAIR, outcomes[:, 1])
        score += (strengths * (CAN_PAIR[after[:, 0], after[:, 1]] - expected)).sum()
        variance += (strengths**2 * expected * (1 - expected)).sum()
    return Excess(float(score), float(variance))
