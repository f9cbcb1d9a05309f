"""Settings for how to align and with what resources. The scores are in `user_scores`."""

import contextlib
import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from pmsa.core.errors import PmsaError, check_choice, check_integer
from pmsa.core.files import FilePath
from pmsa.core.machine import THREAD_BYTES, memory_capped, parse_size, spare_memory, usable_cores
from pmsa.core.trees import GuideTree
from pmsa.core.workers import Workers

MODES = ("auto", "classic", "fast", "accurate")
GUIDES = ("nj", "rnj", "upgma", "single")
PAIR_MODES = ("global", "semiglobal", "local")
PAIR_ENDS = ("a-start", "a-end", "b-start", "b-end")
WEIGHTINGS = ("tree", "equal")
STOP_RULES = ("keep", "mask")
COLORINGS = ("letters", "conservation", "confidence")  # of a report
ORDERS = ("input", "tree")
STRATEGIES = ("anneal", "beam", "best-of", "consensus", "subtree", "tree")
OBJECTIVES = ("sum-of-pairs", "accuracy", "likelihood")  # of a search
SCORED_BY = ("sum-of-pairs", "likelihood")  # the objectives that any alignment has, in any mode
TIE_RULES = ("uniform", "coin", "first")
MOST_THREADS = 1024

Settings = TypeVar("Settings")


@dataclass(frozen=True)
class Method:
    """How to align: the mode, the guide tree, the random seed and the sequence weights."""

    mode: str = "auto"
    guide: str | None = None  # how to build the guide tree; None for the mode's default
    tree: GuideTree | FilePath | None = None
    seed: int = 0
    weights: str = "tree"
    compact: bool = False  # whether what cannot be aligned is stacked anyway
    language_model: FilePath | None = None  # a name on the hub, or a folder

    def __post_init__(self) -> None:
        check_choice("weights", self.weights, WEIGHTINGS)
        check_choice("mode", self.mode, MODES)
        check_integer("seed", self.seed)
        if self.guide is not None:
            check_choice("guide", self.guide, GUIDES)
            if self.tree is not None:
                raise PmsaError("give either --tree or --guide, not both")
        if self.language_model and self.mode == "classic":
            raise PmsaError("--language-model cannot go with --mode classic")


@dataclass(frozen=True)
class Resources:
    """Limits on threads and memory. None means all that the machine allows."""

    threads: int | None = None
    max_memory: int | str | None = None

    def __post_init__(self) -> None:
        if self.threads is not None:
            check_integer("threads", self.threads, 1, MOST_THREADS)
        if self.max_memory is not None:
            parse_size(self.max_memory)

    @property
    def workers(self) -> Workers:
        """The threads to use, limited so that their working space fits in half the memory.

        That is half of what remains of the limit after Python and NumPy have taken their share.
        """
        with self.capped():
            affordable = max(spare_memory() // 2 // THREAD_BYTES, 1)
        return Workers(min(int(self.threads or usable_cores()), affordable))

    def capped(self) -> contextlib.AbstractContextManager[None]:
        """A context manager that applies the memory limit to its `with` block."""
        return memory_capped(self.max_memory)


@dataclass(frozen=True)
class RowSettings:
    """The order, codons and strands of the rows, and ties, as `pmsa.align` describes them."""

    order: str = "input"
    codon: bool = False
    genetic_code: int | None = None
    adjust_direction: bool = False
    ties: str | None = None
    stops: str = "keep"
    as_given: bool = False

    def __post_init__(self) -> None:
        check_choice("order", self.order, ORDERS)
        check_choice("stops", self.stops, STOP_RULES)
        if self.genetic_code not in (None, 1) and not self.codon:
            raise PmsaError("--genetic-code needs --codon")
        if self.stops != "keep" and not self.codon:
            raise PmsaError("--stops needs --codon")
        if self.as_given and self.adjust_direction:
            raise PmsaError("give either --as-given or --adjust-direction, not both")

    def may_rotate(self, method: Method) -> bool:
        return not self.as_given and method.mode != "classic"

    def may_turn(self, method: Method) -> bool:
        return self.adjust_direction or self.may_rotate(method)


def picked(kind: type[Settings], flags: Mapping[str, Any]) -> Settings:
    """Build the settings dataclass `kind` from those of a command's flags that are its fields."""
    names = [field.name for field in dataclasses.fields(kind)]  # type: ignore[arg-type]
    return kind(**{name: flags[name] for name in names if name in flags})
