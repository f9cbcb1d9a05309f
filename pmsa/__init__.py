"""pmsa: progressive multiple sequence alignment, and the distribution of its answers.

The names in `__all__` are the whole public interface. Each is loaded on first use, so that
importing pmsa costs neither NumPy nor Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

from pmsa.core.forks import fork_barrier

if TYPE_CHECKING:
    from pmsa.core.errors import PmsaError
    from pmsa.core.sequences import Alignment, Sequences
    from pmsa.core.tree import GuideTree
    from pmsa.ensemble.refining import refine
    from pmsa.ensemble.running import SearchResult, Step
    from pmsa.ensemble.sampling import Sample, sample
    from pmsa.ensemble.searching import search
    from pmsa.ensemble.support import Summary, summarize
    from pmsa.ensemble.trimming import trim
    from pmsa.evaluate.consensus import consensus
    from pmsa.evaluate.objective import objective
    from pmsa.evaluate.reference import Accuracy, score
    from pmsa.io.ensembles import read_ensemble, write_ensemble
    from pmsa.io.reading import read
    from pmsa.io.writing import write
    from pmsa.pairwise.alignment import PairAlignment
    from pmsa.pairwise.matching import find, hamming
    from pmsa.pairwise.pair import PairResult, pair
    from pmsa.pairwise.ties import TieCounts
    from pmsa.pipeline.adding import add
    from pmsa.pipeline.align import align
    from pmsa.pipeline.confidence import Confidence, confidence
    from pmsa.pipeline.merging import merge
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
    "ensemble.sampling": ["Sample", "sample"],
    "ensemble.refining": ["refine"],
    "ensemble.running": ["SearchResult", "Step"],
    "ensemble.searching": ["search"],
    "ensemble.support": ["Summary", "summarize"],
    "ensemble.trimming": ["trim"],
    "evaluate.consensus": ["consensus"],
    "evaluate.objective": ["objective"],
    "evaluate.reference": ["Accuracy", "score"],
    "io.ensembles": ["read_ensemble", "write_ensemble"],
    "io.reading": ["read"],
    "io.writing": ["write"],
    "pairwise.alignment": ["PairAlignment"],
    "pairwise.matching": ["find", "hamming"],
    "pairwise.pair": ["PairResult", "pair"],
    "pairwise.ties": ["TieCounts"],
    "pipeline.align": ["align"],
    "pipeline.confidence": ["Confidence", "confidence"],
    "pipeline.adding": ["add"],
    "pipeline.merging": ["merge"],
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
