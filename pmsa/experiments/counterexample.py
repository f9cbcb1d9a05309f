"""Three sequences whose best progressive alignment needs a first merge that is not optimal."""

import functools
import itertools
import random
from collections.abc import Iterator
from typing import Any

from pmsa.core.errors import PmsaError
from pmsa.core.sequences import GAP
from pmsa.core.views import letter_colours
from pmsa.core.workers import derive_seed
from pmsa.ensemble.sample import Sample, sample
from pmsa.experiments.setup import Findings, Setup
from pmsa.pairwise.pair import pair
from pmsa.report.plots import figure
from pmsa.tools.objective import objective

FLAGS = ()
MOST_TRIED = 3000
TREE = "((a,b),c);"
MARGIN = 1  # how far below its optimal score a merge may be
LENGTHS = 3, 4  # short enough to list every three-way alignment

Rows = tuple[str, ...]


def every_alignment(rows: Rows) -> list[Rows]:
    """Every alignment of `rows`: each column takes the next letter of some of them."""

    @functools.cache
    def from_here(rest: Rows) -> list[Rows]:
        found = [] if any(rest) else [rest]
        for taken in itertools.product(*([0, 1] if row else [0] for row in rest)):
            if any(taken):
                column = [row[:take] or GAP for row, take in zip(rest, taken, strict=True)]
                later = from_here(tuple(row[take:] for row, take in zip(rest, taken, strict=True)))
                found += [tuple(map(str.__add__, column, aligned)) for aligned in later]
        return found

    return from_here(rows)


def _three_way_optimum(rows: Rows, scores: dict[str, Any]) -> tuple[float, int]:
    """The best objective of any alignment, and how many alignments were tried."""

    @functools.cache
    def pair_score(a: str, b: str) -> float:
        return objective([a, b], **scores)

    @functools.cache
    def projected_score(a: str, b: str) -> float:
        columns = (column for column in zip(a, b, strict=True) if column != (GAP, GAP))
        return pair_score(*map("".join, zip(*columns, strict=True)))

    totals = [
        sum(projected_score(a, b) for a, b in itertools.combinations(aligned, 2))
        for aligned in every_alignment(rows)
    ]
    return round(max(totals), 6), len(totals)


def _best_progressive(rows: Rows, **keywords: Any) -> Sample:
    outcomes = sample(
        dict(zip("abc", rows, strict=True)), exhaustive=True, tree=TREE, threads=1, **keywords
    )
    return max(outcomes, key=lambda one: one.objective)


def _find(dice: random.Random, scores: dict[str, Any]) -> tuple[Sample, Sample, int]:
    """Try random triples until one is a counterexample.

    Returns the best alignment from optimal merges, the better one from near-optimal merges, and the
    number of three-way alignments that were checked.
    """
    for _ in range(MOST_TRIED):
        a, b, c = rows = tuple(
            "".join(dice.choices("ACGT", k=dice.choice(LENGTHS))) for _ in range(3)
        )
        first = pair(a, b, **scores)
        # A guide tree would join a and b first only if they are the closest pair.
        if first.count != 1 or first.score < max(
            pair(a, c, **scores).score, pair(b, c, **scores).score
        ):
            continue
        greedy = _best_progressive(rows, **scores)
        better = _best_progressive(rows, within=MARGIN, **scores)
        if (
            better.objective > greedy.objective
            and objective(better.alignment.rows[:2], **scores) < first.score
        ):
            optimum, tried = _three_way_optimum(rows, scores)
            # Check every way of adding c to the optimal pair, so that the result does not depend on
            # how profiles are scored.
            if better.objective == optimum and all(
                objective(aligned, **scores) < optimum
                for aligned in _with_pair(first.alignment.rows, c)
            ):
                return greedy, better, tried
    raise PmsaError(f"none of {MOST_TRIED:,} short triples is a counterexample under these scores")


def _with_pair(pair_rows: Rows, third: str) -> Iterator[Rows]:
    """Every alignment that keeps `pair_rows` intact."""
    for frame, row in every_alignment(("x" * len(pair_rows[0]), third)):
        yield (
            *(
                "".join(GAP if mark == GAP else next(letters) for mark in frame)
                for letters in map(iter, pair_rows)
            ),
            row,
        )


def run(setup: Setup) -> Findings:
    scores = setup.scores()
    greedy, better, tried = _find(random.Random(derive_seed(setup.seed)), scores)
    routes = {"optimal first merge": greedy, "worse first merge": better}
    rows = [
        (name, *one.alignment.rows, objective(one.alignment.rows[:2], **scores), one.objective)
        for name, one in routes.items()
    ]
    with figure(setup.picture, columns=2, size=(4.0, 2.6)) as panels:
        for axes, (name, *aligned, pair_score, total) in zip(panels, rows, strict=True):
            colours = letter_colours("dna")
            for y, row in enumerate(map(str, aligned)):
                for x, letter in enumerate(row):
                    box = {"facecolor": colours.get(letter, "white"), "edgecolor": "none", "pad": 7}
                    axes.text(
                        x,
                        y,
                        letter,
                        ha="center",
                        va="center",
                        family="monospace",
                        size=16,
                        bbox=box,
                    )
            axes.set_yticks(range(3), list("abc"))
            axes.set(
                xlim=(-0.7, 6),
                ylim=(2.6, -0.6),
                xticks=[],
                title=f"{name}\na with b: {pair_score}    all pairs: {total}",
            )
            axes.spines[:].set_visible(False)
    lines = [
        f"{name}: {' '.join(map(str, aligned))}; a with b scores {pair_score}, all pairs {total}"
        for name, *aligned, pair_score, total in rows
    ]
    lines.append(
        f"none of all {tried:,} three-way alignments beats {better.objective}, and none "
        "with the optimal pair reaches it"
    )
    settings = {"scores": scores, "tree": TREE, "margin": MARGIN, "lengths": LENGTHS}
    return Findings(
        settings, ["route", "a", "b", "c", "first_pair_score", "objective"], rows, "\n".join(lines)
    )
