"""What the tie experiments share."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pmsa.core.errors import PmsaError
from pmsa.core.settings import Method
from pmsa.core.workers import Workers
from pmsa.experiments.simulate import Simulation, simulate
from pmsa.pairwise.scoring.matrices import load_matrix

# Sheneman and Foster's scores: a gap's first residue costs 1, and each further one 0.1.
SCORES: dict[str, Any] = {
    "match": 1,
    "mismatch": 0,
    "gap_open": 0.9,
    "gap_extend": 0.1,
    "end_gaps": "charged",
    "type": "dna",
}


SCORING_FLAGS = ("type", "matrix", "match", "mismatch", "gap_open", "gap_extend", "end_gaps")
SIMULATION_FLAGS = (
    "identities",
    "length",
    "replicates",
    "indel_rate",
    "indel_length",
    "gc",
    "ts_tv",
)


@dataclass(frozen=True)
class Setup:
    quick: bool
    seed: int
    workers: Workers
    picture: Path
    flags: dict[str, Any]  # those that the user gave

    def value(self, flag: str, usual: Any, quick: Any = None) -> Any:
        """The user's value for `flag`, else `quick` under --quick if there is one, else `usual`."""
        return self.flags.get(flag, quick if self.quick and quick is not None else usual)

    def scores(self, **changes: Any) -> dict[str, Any]:
        """Sheneman and Foster's scores, overridden by `changes` and then by the user's flags.

        Their scores suit only DNA, so the user's own families start from pmsa's defaults instead.
        """
        scores = {} if "families" in self.flags else SCORES | changes
        scores |= {k: v for k, v in self.flags.items() if k in SCORING_FLAGS}
        if "matrix" in scores:  # the paper's gap costs assume a match of 1, so drop them too
            unused = {"match", "mismatch", "gap_open", "gap_extend"} - self.flags.keys()
            scores = {name: value for name, value in scores.items() if name not in unused}
            scores["matrix"] = load_matrix(scores["matrix"])
        return scores

    @property
    def folder(self) -> str | None:
        """The folder of the user's own families, if one was given."""
        if "families" in self.flags and self.flags.keys() & {*SIMULATION_FLAGS, "rows"}:
            raise PmsaError("--families cannot go with the flags that shape simulated ones")
        return self.flags.get("families")

    @property
    def method(self) -> Method:
        return Method("classic", seed=self.seed, weights=self.value("weights", "tree"))

    def simulator(self, rows: int, length: int) -> Callable[..., Simulation]:
        """`simulate` with all but `identity` and `seed` filled in. It can be sent to a cluster."""
        given = {k: v for k, v in self.flags.items() if k in ("type", *SIMULATION_FLAGS[3:])}
        return functools.partial(simulate, rows, length, **given)


@dataclass(frozen=True)
class Findings:
    """An experiment's result: its settings, the header and rows of its table, and a summary."""

    settings: dict[str, Any]
    header: list[str]
    rows: list[tuple[Any, ...]]
    summary: str


def mean_and_error(values: Any) -> str:
    """A signed mean, and its standard error."""
    values = np.asarray(values, float)
    return f"{values.mean():+.4f} ± {values.std() / max(len(values) - 1, 1) ** 0.5:.4f}"
