"""What the tie experiments share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pmsa.core.workers import Workers

# Sheneman and Foster's scores: a gap's first residue costs 1, and each further one 0.1.
SCORES: dict[str, Any] = {
    "match": 1,
    "mismatch": 0,
    "gap_open": 0.9,
    "gap_extend": 0.1,
    "end_gaps": "charged",
    "type": "dna",
}


@dataclass(frozen=True)
class Setup:
    quick: bool
    seed: int
    workers: Workers
    picture: Path


@dataclass(frozen=True)
class Findings:
    settings: dict[str, Any]
    header: list[str]
    rows: list[tuple[Any, ...]]
    summary: str
