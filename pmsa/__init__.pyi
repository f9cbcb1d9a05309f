# The public interface. `__init__.py` loads each name on first use.
from .aligning.add import add
from .aligning.align import align
from .aligning.guide_tree import distances, guide_tree
from .aligning.merge import merge
from .aligning.posteriors import posteriors
from .core.errors import PmsaError
from .core.sequences import Alignment, Sequences
from .core.trees import GuideTree
from .ensemble.moves import Moves, Part, Strategy
from .ensemble.refine import refine
from .ensemble.sample import Sample, sample
from .ensemble.search import search
from .ensemble.search_loop import SearchResult, Step
from .ensemble.summarize import Summary, summarize
from .experiments.simulate import Simulation, simulate
from .io.ensembles import read_ensemble, write_ensemble
from .io.reading import read
from .io.writing import write
from .pairwise.gapless import find, hamming
from .pairwise.pair import PairResult, pair
from .pairwise.pair_alignment import PairAlignment
from .pairwise.tie_counts import TieCounts
from .report.write_report import write_report
from .tools.compare import Comparison, Stretch, compare
from .tools.concat import Supermatrix, concat
from .tools.confidence import confidence
from .tools.consensus import consensus
from .tools.conservation import Conservation, conservation
from .tools.mutations.variants import Variant, variants
from .tools.objective import objective
from .tools.residue_features import Confidence
from .tools.score import Accuracy, score
from .tools.trim import trim

__version__: str

__all__ = [
    "Accuracy",
    "Alignment",
    "Comparison",
    "Confidence",
    "Conservation",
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
    "Variant",
    "add",
    "align",
    "compare",
    "concat",
    "confidence",
    "consensus",
    "conservation",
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
    "variants",
    "write",
    "write_ensemble",
    "write_report",
]
