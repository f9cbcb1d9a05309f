"""What real data does to a family: missing parts, foreign parts and errors.

Each function takes a true alignment, and what makes further ones, and gives a true alignment.
"""

from collections.abc import Callable

import numpy as np

from fitting.families import Rows

Maker = Callable[[int], Rows]  # an unrelated family of as many rows, of about the length given


def _window(row: str, start: int, end: int) -> str:
    return ("-" * start + row[start:end]).ljust(len(row), "-")


def _some(rows: Rows, dice: np.random.Generator) -> np.ndarray:
    """At least one row, and not all."""
    return dice.permutation(len(rows)) < dice.integers(1, len(rows))


def fragments(rows: Rows, dice: np.random.Generator, _: Maker) -> Rows:
    width, pieces = len(rows[0]), []
    for row in dice.choice(rows, 2 * len(rows)):
        size = int(width * dice.uniform(0.1, 0.5)) + 15
        pieces.append(_window(row, start := dice.integers(max(width - size, 1)), start + size))
    return rows + pieces


def tiles(rows: Rows, dice: np.random.Generator, _: Maker) -> Rows:
    count, width = min(len(rows), dice.integers(2, 6)), len(rows[0])
    step, overlap = width // count, max(int(width * dice.uniform(0.04, 0.12)), 25)
    return [_window(rows[k], k * step, (k + 1) * step + overlap) for k in range(count)]


def ragged(rows: Rows, dice: np.random.Generator, _: Maker) -> Rows:
    cuts = (dice.random((len(rows), 2)) ** 2 * 0.35 * len(rows[0])).astype(int)
    return [_window(row, a, len(row) - b) for row, (a, b) in zip(rows, cuts, strict=True)]


def _inserted(rows: Rows, at: int, stretch: Rows, takers: np.ndarray) -> Rows:
    return [
        row[:at] + (own if takes else "-" * len(own)) + row[at:]
        for row, own, takes in zip(rows, stretch, takers, strict=True)
    ]


def long_insertions(rows: Rows, dice: np.random.Generator, make: Maker) -> Rows:
    for _ in range(dice.integers(1, 4)):
        stretch = make(int(len(rows[0]) * dice.uniform(0.05, 0.4)))
        rows = _inserted(rows, dice.integers(len(rows[0])), stretch, _some(rows, dice))
    return rows


def rival_stretches(rows: Rows, dice: np.random.Generator, make: Maker) -> Rows:
    """Some rows have one stretch where the others have an unrelated one."""
    at, takers = int(len(rows[0]) * dice.uniform(0.15, 0.85)), _some(rows, dice)
    size = len(rows[0]) * dice.uniform(0.15, 0.45)
    for side in takers, ~takers:
        rows = _inserted(rows, at, make(int(size * dice.uniform(0.8, 1.25))), side)
    return rows


def foreign_flanks(rows: Rows, dice: np.random.Generator, make: Maker) -> Rows:
    for taker in dice.integers(len(rows), size=4):
        stretch, at = make(int(dice.integers(20, 150))), dice.choice([0, len(rows[0])])
        rows = _inserted(rows, at, stretch, np.arange(len(rows)) == taker)
    return rows


def lost_letters(rows: Rows, dice: np.random.Generator, _: Maker) -> Rows:
    """Errors of sequencing, which shift a gene's frame."""
    grid = np.array([list(row) for row in rows])
    for row in dice.integers(len(rows), size=dice.integers(1, 6)):
        at = dice.integers(grid.shape[1])
        grid[row, at : at + dice.integers(1, 3)] = "-"
    return ["".join(row) for row in grid]


DAMAGES = [fragments, tiles, ragged, long_insertions, rival_stretches, foreign_flanks, lost_letters]
