"""The sets that are generated for a fit, to supply what public references lack.

Those hold whole, remote sequences, and score only their cores. These hold ordinary orthologues,
genes, partial and foreign sequence, and columns with gaps, so that false pairs count too.
"""

import functools
import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

import pmsa
from fitting.damage import (
    DAMAGES,
    foreign_flanks,
    fragments,
    long_insertions,
    lost_letters,
    ragged,
    rival_stretches,
)
from fitting.families import Rows, back_translated, evolved, log_uniform
from measuring.sets import cases_in

LENGTHS = {"protein": (100, 450), "dna": (150, 900), "gene": (180, 900)}
INDEL_RATES = {"protein": (0.008, 0.15), "dna": (0.01, 0.25), "gene": (0.002, 0.04)}
DIVERGENCES = {"protein": (0.3, 2.0), "dna": (0.15, 1.2), "gene": (0.15, 1.0)}


def _orthologues(kind: str, dice: np.random.Generator, _: int) -> Rows:
    rows, length = int(log_uniform(dice, 4, 48)), int(dice.integers(*LENGTHS[kind]))
    divergence, indels = (
        log_uniform(dice, *DIVERGENCES[kind]),
        log_uniform(dice, *INDEL_RATES[kind]),
    )
    return evolved(kind, dice, rows, length, divergence, indels)


def _gappy(kind: str, dice: np.random.Generator, _: int) -> Rows:
    """The upper end of both ranges, where most errors are made."""
    divergence, indels = (
        dice.uniform(0.45, 1) * ranges[kind][1] for ranges in (DIVERGENCES, INDEL_RATES)
    )
    return evolved(kind, dice, int(dice.integers(6, 30)), LENGTHS[kind][1] // 2, divergence, indels)


def _deep(dice: np.random.Generator, _: int) -> Rows:
    rows, divergence = int(dice.integers(40, 120)), dice.uniform(1.5, 5)
    return evolved("dna", dice, rows, 400, divergence, log_uniform(dice, 0.002, 0.04))


def _damaged(kind: str, dice: np.random.Generator, number: int) -> Rows:
    count, divergence = int(dice.integers(3, 13)), log_uniform(dice, 0.02, 0.4)

    def make(length: int) -> Rows:
        return evolved(kind, dice, count, max(length, 9), divergence, INDEL_RATES[kind][0] * 3)

    return DAMAGES[number % len(DAMAGES)](make(LENGTHS[kind][1] * 2 // 3), dice, make)


def _messy_genes(dice: np.random.Generator, number: int) -> Rows:
    """With untranslated ends, a second gene, missing ends or frameshifts."""
    count, divergence = int(dice.integers(4, 17)), log_uniform(dice, 0.02, 0.6)

    def make(length: int, kind: str = "dna") -> Rows:
        return evolved(kind, dice, count, length, divergence, 0.1 if kind == "dna" else 0.01)

    parts = [make(int(dice.integers(240, 600)), "gene")]
    if number % 7 == 0:
        parts = [make(100), *parts, make(80), make(300, "gene"), make(60)]
    rows = ["".join(pieces) for pieces in zip(*parts, strict=True)]
    damages = [ragged, lost_letters, foreign_flanks, rival_stretches, long_insertions, fragments]
    return damages[number % 7 - 1](rows, dice, make) if number % 7 else rows


RECIPES: dict[str, tuple[int, Callable[[np.random.Generator, int], Rows]]] = {
    **{f"simulated-{kind}": (48, functools.partial(_orthologues, kind)) for kind in LENGTHS},
    **{f"damaged-{kind}": (42, functools.partial(_damaged, kind)) for kind in ("protein", "dna")},
    **{f"gappy-{kind}": (36, functools.partial(_gappy, kind)) for kind in ("protein", "dna")},
    "damaged-gene": (42, _messy_genes),
    "simulated-deep": (16, _deep),
}
TRANSLATED = {"sabre-as-dna": ("sabre", 5), "ox-as-dna": ("ox", 5)}  # a set, and every how many
SETS = [*RECIPES, *TRANSLATED]


def write_simulated(name: str, folder: Path, benchmarks: Path) -> None:
    """A family that was translated back keeps its name, and so its fold."""
    dice = np.random.default_rng(zlib.crc32(name.encode()))
    if name in RECIPES:
        count, recipe = RECIPES[name]
        families = {f"{number:02}": recipe(dice, number) for number in range(count)}
    else:
        cases = cases_in(benchmarks / TRANSLATED[name][0], TRANSLATED[name][1])
        families = {
            c.input.stem: back_translated(pmsa.read(c.reference, "fasta").rows, dice) for c in cases
        }
    for part in "in", "ref":
        (folder / part).mkdir(parents=True, exist_ok=True)
    for stem, rows in families.items():
        truth = pmsa.read([row for row in rows if row.strip("-")], "fasta").without_empty_columns()
        pmsa.write(
            [(n, row.upper()) for n, row in truth.ungapped()], folder / "in" / f"{stem}.fasta"
        )
        pmsa.write(truth, folder / "ref" / f"{stem}.fasta")
