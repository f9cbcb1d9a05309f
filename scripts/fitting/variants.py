"""Training pairs that references lack: close relatives, partial overlaps and missing data.

References hold whole, trimmed and remote sequences. A model fitted to them alone would sooner shift
five identical residues than open two gaps, and would force two reads over each other end to end.
"""

import numpy as np

from fitting.examples import Example
from pmsa.core.arrays import offsets
from pmsa.core.letters import AMINO_ACIDS, BASES, Encoded
from pmsa.experiments.simulate import Evolution
from pmsa.pairwise.scoring.substitution import empirical_protein, f84
from pmsa.progressive.guide.hits import Comparer

Labelled = np.ndarray  # shape (2, residues): a label that partners share or -1, and a plain code
LONG_SHARE = 0.1  # of the close pairs; they are slow to train on


def _labelled(example: Example) -> list[Labelled]:
    sides = []
    for codes, paired in zip((example.a, example.b), example.pairs, strict=True):
        sides.append(np.array([np.full(len(codes), -1), codes]))
        sides[-1][0, paired] = np.arange(len(paired))
    return sides


class Variants:
    def __init__(
        self, families: list[list[Example]], chances: list[float], is_protein: bool
    ) -> None:
        self._families, self._chances = families, np.array(chances) / sum(chances)
        self._dice, self._is_protein = np.random.default_rng(0), is_protein
        self._model = empirical_protein() if is_protein else f84(0.5, 1.5)
        self._letters = AMINO_ACIDS + "X" if is_protein else BASES + "N"

    def _real(self) -> Example:
        family = self._families[self._dice.choice(len(self._families), p=self._chances)]
        return family[self._dice.integers(len(family))]

    def _close(self) -> list[Labelled]:
        """Real sequence and a simulated descendant."""
        dice = self._dice
        length = dice.integers(500, 900) if dice.random() < LONG_SHARE else dice.integers(30, 400)
        codes = np.concatenate([self._real().a for _ in range(1 + length // 300)])
        codes = codes[:length] % (len(self._letters) - 1)
        evolution = Evolution(self._model, dice.uniform(0.03, 0.2), dice.choice([0.5, 1, 4]), dice)
        parent = evolution.new_sites(0, len(codes))
        parent[1] = codes
        return [parent, evolution.descend(parent, 0.01 * 50 ** dice.random())]

    def _stray(self, longest: int) -> Labelled:
        codes = self._real().a[::-1][: self._dice.integers(longest)]
        return np.array([np.full(len(codes), -1), codes])

    def _damaged(self, a: Labelled, b: Labelled) -> list[Labelled]:
        dice = self._dice
        start, end = np.sort(dice.integers(b.shape[1] + 1, size=2))
        match dice.integers(5):
            case 0:  # a fragment
                b = b[:, start:end]
            case 1:  # two ends that overlap
                a, b = a[:, :end], b[:, start:]
            case 2:  # a long deletion
                b = np.hstack([b[:, :start], b[:, end:]])
            case 3:  # a run of unknown letters
                b = b.copy()
                b[:, start:end] = [[-1], [len(self._letters) - 1]]
            case 4:  # unrelated flanks
                a, b = (np.hstack([self._stray(100), side, self._stray(100)]) for side in (a, b))
        return [a, b]

    def _example(self, a: Labelled, b: Labelled) -> Example | None:
        shared, i, j = np.intersect1d(a[0], b[0], return_indices=True)
        if (paired := shared >= 0).sum() < 15:
            return None
        ours, theirs = a[1].astype(np.uint8), b[1].astype(np.uint8)
        starts = offsets([len(ours), len(theirs)])
        pair = Encoded(np.r_[ours, theirs], starts, self._letters, self._is_protein)
        hit = Comparer(pair).matrix()[0, 1]
        return Example(ours, theirs, hit, (i[paired], j[paired]))

    def draw(self, count: int) -> list[Example]:
        """A third each of close pairs, damaged close pairs and damaged real ones."""
        examples: list[Example] = []
        while len(examples) < count:
            kind = len(examples) % 3
            pair = _labelled(self._real()) if kind == 2 else self._close()
            if example := self._example(*(self._damaged(*pair) if kind else pair)):
                examples.append(example)
        return examples
