"""The options that every aligning function and command shares."""

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypedDict

from pmsa.core.errors import PmsaError, check_choice, check_integer, check_number
from pmsa.core.letters import TYPES
from pmsa.core.machine import parse_size, usable_cores
from pmsa.core.scoring import END_GAP_RATES, Matrix
from pmsa.core.tree import GuideTree
from pmsa.core.workers import Workers

MODES = ("auto", "classic", "fast", "accurate")
GUIDES = ("nj", "rnj", "upgma", "single")
PAIR_MODES = ("global", "semiglobal", "local")
PAIR_ENDS = ("a-start", "a-end", "b-start", "b-end")
ORDERS = ("input", "tree")
STRATEGIES = ("anneal", "beam", "best-of", "subtree", "tree")
TIE_RULES = ("uniform", "coin", "first")
MOST_THREADS = 1024

FilePath = str | os.PathLike[str]


class CommonKeywords(TypedDict, total=False):
    """The keywords of every function that aligns. Each is the flag of the same name."""

    type: str | None
    matrix: FilePath | None
    match: float | None
    mismatch: float | None
    gap_open: float | None
    gap_extend: float | None
    end_gaps: str | None
    seed: int
    threads: int | None
    max_memory: int | str | None


class ModeKeywords(CommonKeywords, total=False):
    """The keywords of every function that merges profiles."""

    mode: str


class Keywords(ModeKeywords, total=False):
    """The keywords of every function that walks a guide tree."""

    guide: str | None
    tree: GuideTree | FilePath | None


@dataclass(frozen=True)
class Options:
    """`Keywords`, checked. None means the default for the mode and the sequence type."""

    type: str | None = None
    matrix: FilePath | Matrix | None = None
    match: float | None = None
    mismatch: float | None = None
    gap_open: float | None = None
    gap_extend: float | None = None
    end_gaps: str | None = None
    seed: int = 0
    threads: int | None = None
    max_memory: int | str | None = None
    mode: str = "auto"
    guide: str | None = None
    tree: GuideTree | FilePath | None = None

    def __post_init__(self) -> None:
        check_choice("mode", self.mode, MODES)
        check_integer("seed", self.seed)
        for name, choices in ("type", TYPES), ("end_gaps", END_GAP_RATES), ("guide", GUIDES):
            if getattr(self, name) is not None:
                check_choice(name.replace("_", "-"), getattr(self, name), choices)
        for name in "match", "mismatch":
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name))
        for name in "gap_open", "gap_extend":
            if getattr(self, name) is not None:
                check_number(f"{name.replace('_', '-')} is a cost: it", getattr(self, name), 0)
        if self.threads is not None:
            check_integer("threads", self.threads, 1, MOST_THREADS)
        if self.max_memory is not None:
            parse_size(self.max_memory)
        if (self.match is None) != (self.mismatch is None):
            raise PmsaError("--match and --mismatch go together: give both")
        if self.matrix is not None and self.match is not None:
            raise PmsaError("give either --matrix or --match and --mismatch, not both")
        if self.tree is not None and self.guide is not None:
            raise PmsaError("give either --tree or --guide, not both")

    @property
    def sets_scores(self) -> bool:
        given = self.matrix, self.match, self.gap_open, self.gap_extend, self.end_gaps
        return any(value is not None for value in given)

    @property
    def workers(self) -> Workers:
        return Workers(int(self.threads or usable_cores()))

    def but(self, **changes: Any) -> "Options":
        return dataclasses.replace(self, **changes)


def options_from(keywords: Mapping[str, Any], allowed: Any = Keywords) -> Options:
    if unknown := keywords.keys() - allowed.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    return Options(**keywords)
