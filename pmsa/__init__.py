"""pmsa: progressive multiple sequence alignment, and the distribution of its answers.

The names in `__all__` are the whole public interface. Each is loaded on first use, so that
importing pmsa costs neither NumPy nor Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

from pmsa.core.forks import fork_barrier

if TYPE_CHECKING:
    from pmsa.aligning.add import add
    from pmsa.aligning.align import align
    from pmsa.aligning.guide_tree import distances, guide_tree
    from pmsa.aligning.merge import merge
    from pmsa.aligning.posteriors import posteriors
    from pmsa.core.errors import PmsaError
    from pmsa.core.sequences import Alignment, Sequences
    from pmsa.core.trees import GuideTree
    from pmsa.ensemble.moves import Moves, Part, Strategy
    from pmsa.ensemble.refine import refine
    from pmsa.ensemble.sample import Sample, sample
    from pmsa.ensemble.search import search
    from pmsa.ensemble.search_loop import SearchResult, Step
    from pmsa.ensemble.summarize import Summary, summarize
    from pmsa.experiments.simulate import Simulation, simulate
    from pmsa.io.ensembles import read_ensemble, write_ensemble
    from pmsa.io.reading import read
    from pmsa.io.writing import write
    from pmsa.pairwise.gapless import find, hamming
    from pmsa.pairwise.pair import PairResult, pair
    from pmsa.pairwise.pair_alignment import PairAlignment
    from pmsa.pairwise.tie_counts import TieCounts
    from pmsa.report.write_report import write_report
    from pmsa.tools.compare import Comparison, Stretch, compare
    from pmsa.tools.concat import Supermatrix, concat
    from pmsa.tools.confidence import confidence
    from pmsa.tools.consensus import consensus
    from pmsa.tools.objective import objective
    from pmsa.tools.residue_features import Confidence
    from pmsa.tools.score import Accuracy, score
    from pmsa.tools.trim import trim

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
    "tools.residue_features": ["Confidence"],
    "core.errors": ["PmsaError"],
    "core.sequences": ["Alignment", "Sequences"],
    "core.tree": ["GuideTree"],
    "ensemble.summarize": ["Summary", "summarize"],
    "ensemble.moves": ["Moves", "Part", "Strategy"],
    "ensemble.search_loop": ["SearchResult", "Step"],
    "tools.consensus": ["consensus"],
    "tools.score": ["Accuracy", "score"],
    "io.ensembles": ["read_ensemble", "write_ensemble"],
    "io.reading": ["read"],
    "io.writing": ["write"],
    "aligning.add": ["add"],
    "aligning.align": ["align"],
    "tools.compare": ["Comparison", "Stretch", "compare"],
    "tools.concat": ["Supermatrix", "concat"],
    "tools.confidence": ["confidence"],
    "aligning.guide_tree": ["distances", "guide_tree"],
    "aligning.merge": ["merge"],
    "tools.objective": ["objective"],
    "aligning.posteriors": ["posteriors"],
    "ensemble.refine": ["refine"],
    "ensemble.sample": ["Sample", "sample"],
    "ensemble.search": ["search"],
    "tools.trim": ["trim"],
    "pairwise.pair_alignment": ["PairAlignment"],
    "pairwise.gapless": ["find", "hamming"],
    "pairwise.pair": ["PairResult", "pair"],
    "pairwise.tie_counts": ["TieCounts"],
    "report.write_report": ["write_report"],
    "experiments.simulate": ["Simulation", "simulate"],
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
