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
    from pmsa.ensemble.moves import Moves, Part, Strategy
    from pmsa.ensemble.search import SearchResult, Step
    from pmsa.evaluate.consensus import consensus
    from pmsa.evaluate.reference import Accuracy, score
    from pmsa.io.ensembles import read_ensemble, write_ensemble
    from pmsa.io.reading import read
    from pmsa.io.writing import write
    from pmsa.operations.add import add
    from pmsa.operations.align import align
    from pmsa.operations.compare import Comparison, Stretch, compare
    from pmsa.operations.concat import Supermatrix, concat
    from pmsa.operations.confidence import confidence
    from pmsa.operations.guide_tree import distances, guide_tree
    from pmsa.operations.merge import merge
    from pmsa.operations.objective import objective
    from pmsa.operations.posteriors import posteriors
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

__version__ = "0.3.0"

__all__ = [
    "Accuracy",
    "Alignment",
    "Comparison",
    "Confidence",
    "GuideTree",
    "Moves",
    "PairAlignment",
    "PairResult",
    "Part",
    "PmsaError",
    "Sample",
    "SearchResult",
    "Sequences",
    "Simulation",
    "Step",
    "Strategy",
    "Stretch",
    "Summary",
    "Supermatrix",
    "TieCounts",
    "add",
    "align",
    "compare",
    "concat",
    "confidence",
    "consensus",
    "distances",
    "find",
    "guide_tree",
    "hamming",
    "merge",
    "objective",
    "pair",
    "posteriors",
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
    "consistency.confidence": ["Confidence"],
    "core.errors": ["PmsaError"],
    "core.sequences": ["Alignment", "Sequences"],
    "core.tree": ["GuideTree"],
    "ensemble.agreement": ["Summary", "summarize"],
    "ensemble.moves": ["Moves", "Part", "Strategy"],
    "ensemble.search": ["SearchResult", "Step"],
    "evaluate.consensus": ["consensus"],
    "evaluate.reference": ["Accuracy", "score"],
    "io.ensembles": ["read_ensemble", "write_ensemble"],
    "io.reading": ["read"],
    "io.writing": ["write"],
    "operations.add": ["add"],
    "operations.align": ["align"],
    "operations.compare": ["Comparison", "Stretch", "compare"],
    "operations.concat": ["Supermatrix", "concat"],
    "operations.confidence": ["confidence"],
    "operations.guide_tree": ["distances", "guide_tree"],
    "operations.merge": ["merge"],
    "operations.objective": ["objective"],
    "operations.posteriors": ["posteriors"],
    "operations.refine": ["refine"],
    "operations.sample": ["Sample", "sample"],
    "operations.search": ["search"],
    "operations.trim": ["trim"],
    "pairwise.alignment": ["PairAlignment"],
    "pairwise.matching": ["find", "hamming"],
    "pairwise.pair": ["PairResult", "pair"],
    "pairwise.ties": ["TieCounts"],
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
