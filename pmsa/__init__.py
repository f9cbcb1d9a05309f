"""pmsa: progressive multiple sequence alignment, and the distribution of its answers.

The names in `__all__` are the whole public interface. Each is loaded on first use, so that
importing pmsa costs neither NumPy nor Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pmsa.core.errors import PmsaError
    from pmsa.core.sequences import Alignment, Sequences
    from pmsa.core.tree import GuideTree
    from pmsa.ensemble.sampling import sample
    from pmsa.ensemble.searching import search
    from pmsa.ensemble.support import summarize
    from pmsa.evaluate.objective import objective
    from pmsa.evaluate.reference import score
    from pmsa.experiments.simulator import simulate
    from pmsa.io.reading import read
    from pmsa.io.writing import write
    from pmsa.pairwise.matching import find, hamming
    from pmsa.pairwise.pair import pair
    from pmsa.progressive.align import align
    from pmsa.progressive.confidence import confidence
    from pmsa.progressive.extending import add, merge

__version__ = "0.1.0"

__all__ = [
    "Alignment",
    "GuideTree",
    "PmsaError",
    "Sequences",
    "add",
    "align",
    "confidence",
    "find",
    "hamming",
    "merge",
    "objective",
    "pair",
    "read",
    "sample",
    "score",
    "search",
    "simulate",
    "summarize",
    "write",
]

_HOMES = {
    "core.errors": ["PmsaError"],
    "core.sequences": ["Alignment", "Sequences"],
    "core.tree": ["GuideTree"],
    "ensemble.sampling": ["sample"],
    "ensemble.searching": ["search"],
    "ensemble.support": ["summarize"],
    "evaluate.objective": ["objective"],
    "evaluate.reference": ["score"],
    "experiments.simulator": ["simulate"],
    "io.reading": ["read"],
    "io.writing": ["write"],
    "pairwise.matching": ["find", "hamming"],
    "pairwise.pair": ["pair"],
    "progressive.align": ["align"],
    "progressive.confidence": ["confidence"],
    "progressive.extending": ["add", "merge"],
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = value = getattr(importlib.import_module(f"pmsa.{home}"), name)
            return value
    raise AttributeError(f"module 'pmsa' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
