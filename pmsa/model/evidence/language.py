"""What a protein language model knows of each residue, for --language-model.

The model stays as it was published. A small *head*, which scripts/fit.py trains, turns the outputs
of some of its layers into features, and takes the place of the protein network in the posteriors.
So only the representatives are read, and the merges still describe every row by the quick network.
"""

import functools
import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError
from pmsa.core.forks import fork_barrier
from pmsa.model.evidence.codon_evidence import CodonEvidence
from pmsa.model.evidence.descriptions import ClosePairs, Description
from pmsa.model.evidence.language_weights import Tensors, weights_file
from pmsa.model.evidence.network import Network
from pmsa.model.evidence.protein import ProteinEvidence
from pmsa.model.evidence.source import FITTED, Evidence, Fitted, shipped
from pmsa.model.evidence.transformer import Transformer
from pmsa.progressive.family import Family


@dataclass(frozen=True, eq=False)
class Head(Network):
    """A network whose further inputs are a language model's outputs."""

    windows: Callable[[Array], Iterable[Array]]  # as `Transformer` gives them

    def __post_init__(self) -> None:
        vars(self)["first"] = self  # there is no cheaper part of it

    def describe(self, plain_codes: Array, further: Sequence[Array] = ()) -> Description:
        projection, shift = self.arrays["projection"][0], self.arrays["shift"][0]
        parts = [np.einsum("ik,jk->ij", x, projection) for x in self.windows(plain_codes)]
        return super().describe(plain_codes, [np.vstack(parts) + shift])


class LanguageEvidence(Evidence):
    is_slow = True

    def __init__(self, usual: Evidence, own: Evidence, kinds: tuple[str, str]) -> None:
        """Both are the same source: with the protein network, and with the head in its place."""
        self._usual, self._own = usual, own
        self.head, self.claim, self.kinds = own.head, usual.claim, kinds

    @classmethod
    def for_family(cls, family: Family, fitted: Fitted) -> Self | None:
        with_head = fitted._replace(networks={"protein": fitted.networks["language"]})
        source = ProteinEvidence if family.encoded.is_protein else CodonEvidence
        usual, own = (source.for_family(family, one) for one in (fitted, with_head))
        if not usual or not own:
            return None
        remote = "language" if family.encoded.is_protein else usual.kinds[1]
        return cls(usual, own, (usual.kinds[0], remote))

    def describe(self, plain_codes: Array) -> Description:
        return self._own.describe(plain_codes)

    def log_odds(self, close: ClosePairs) -> float:
        return self._usual.log_odds(close)

    @property
    def for_profiles(self) -> Evidence:
        return self._usual.for_profiles


def head_file(model: str) -> str:
    return f"{model.rpartition('/')[2]}.npz"


def with_head(fitted: Fitted, head: Head, weights: dict) -> Fitted:
    networks = {**fitted.networks, "language": head}
    return Fitted(networks, {**fitted.weights, "language": weights}, (LanguageEvidence,))


@functools.lru_cache(maxsize=2)
def _loaded(model: str) -> Fitted:
    tensors = Tensors(weights_file(model))
    arrays = dict(np.load(FITTED / head_file(tensors.model)))
    transformer = Transformer(tensors, arrays.pop("layers").tolist())
    weights = json.loads(str(arrays.pop("tuned")))
    return with_head(shipped(), Head(arrays, transformer.windows), weights)


def with_language_model(model: str, family: Family, mode: str) -> Fitted:
    """The shipped models and this one, once it is clear that the family can use it."""
    source = family.sequences.source
    if not family.encoded.is_protein and not family.are_genes:
        raise PmsaError(
            f"{source}: --language-model reads proteins, and these are nucleotides; if they are "
            "coding sequences, align or add them with --codon"
        )
    if mode != "accurate":
        raise PmsaError(
            f"{source}: --language-model needs --mode accurate, and this is the {mode} mode"
        )
    with fork_barrier:  # so that one thread loads it
        return _loaded(model)
