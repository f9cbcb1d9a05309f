"""pmsa: progressive multiple sequence alignment, and the distribution of its answers.

The names in `__all__` are the whole public interface. Each is loaded on first use, so that
importing pmsa costs neither NumPy nor Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

from pmsa.core.forks import fork_barrier

if TYPE_CHECKING:
    from pmsa.consistency.confidence import Confidence
    from pmsa.core.errors import PmsaError
    from pmsa.core.sequences import Alignment, Sequences
    from pmsa.core.tree import GuideTree
    from pmsa.ensemble.agreement import Summary, summarize
    from pmsa.ensemble.search import SearchResult, Step
    from pmsa.evaluate.consensus import consensus
    from pmsa.evaluate.reference import Accuracy, score
    from pmsa.io.ensembles import read_ensemble, write_ensemble
    from pmsa.io.reading import read
    from pmsa.io.writing import write
    from pmsa.operations.add import add
    from pmsa.operations.align import align
    from pmsa.operations.confidence import confidence
    from pmsa.operations.merge import merge
    from pmsa.operations.objective import objective
    from pmsa.operations.refine import refine
    from pmsa.operations.sample import Sample, sample
    from pmsa.operations.search import search
    from pmsa.operations.trim import trim
    from pmsa.pairwise.alignment import PairAlignment
    from pmsa.pairwise.matching import find, hamming
    from pmsa.pairwise.pair import PairResult, pair
    from pmsa.pairwise.ties import TieCounts
    from pmsa.report.writing import write_report
    from pmsa.simulation.evolution import Simulation, simulate

__version__ = "0.2.0"

__all__ = [
    "Accuracy",
    "Alignment",
    "Confidence",
    "GuideTree",
    "PairAlignment",
    "PairResult",
    "PmsaError",
    "Sample",
    "SearchResult",
    "Sequences",
    "Simulation",
    "Step",
    "Summary",
    "TieCounts",
    "add",
    "align",
    "confidence",
    "consensus",
    "find",
    "hamming",
    "merge",
    "objective",
    "pair",
    "read",
    "read_ensemble",
    "refine",
    "sample",
    "score",
    "search",
    "simulate",
    "summarize",
    "trim",
    "write",
    "write_ensemble",
    "write_report",
]

_HOMES = {
    "core.errors": ["PmsaError"],
    "core.sequences": ["Alignment", "Sequences"],
    "core.tree": ["GuideTree"],
    "operations.sample": ["Sample", "sample"],
    "operations.refine": ["refine"],
    "ensemble.search": ["SearchResult", "Step"],
    "operations.search": ["search"],
    "ensemble.agreement": ["Summary", "summarize"],
    "operations.trim": ["trim"],
    "evaluate.consensus": ["consensus"],
    "operations.objective": ["objective"],
    "evaluate.reference": ["Accuracy", "score"],
    "io.ensembles": ["read_ensemble", "write_ensemble"],
    "io.reading": ["read"],
    "io.writing": ["write"],
    "pairwise.alignment": ["PairAlignment"],
    "pairwise.matching": ["find", "hamming"],
    "pairwise.pair": ["PairResult", "pair"],
    "pairwise.ties": ["TieCounts"],
    "operations.align": ["align"],
    "consistency.confidence": ["Confidence"],
    "operations.confidence": ["confidence"],
    "operations.add": ["add"],
    "operations.merge": ["merge"],
    "report.writing": ["write_report"],
    "simulation.evolution": ["Simulation", "simulate"],
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            with fork_barrier:
                globals()[name] = value = getattr(importlib.import_module(f"pmsa.{home}"), name)
            return value
    raise AttributeError(f"module 'pmsa' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
