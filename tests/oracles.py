"""Slow, obvious implementations that share no code with the product."""

import functools
import itertools
from fractions import Fraction

END_RATES = {"charged": 1, "reduced": Fraction(1, 2), "free": 0}


def exact(number):
    return Fraction(str(number))


@functools.cache
def all_alignments(a, b):
    """Every global alignment, as two gapped rows."""
    if not a or not b:
        return [(a + "-" * len(b), "-" * len(a) + b)]
    steps = (a[0], b[0], a[1:], b[1:]), (a[0], "-", a[1:], b), ("-", b[0], a, b[1:])
    return [(x + p, y + q) for x, y, *rest in steps for p, q in all_alignments(*rest)]


def all_local_alignments(a, b):
    """Every (rows, start in A, start in B) that begins and ends with a pair of residues."""
    for i, k in itertools.combinations(range(len(a) + 1), 2):
        for j, m in itertools.combinations(range(len(b) + 1), 2):
            for x, y in all_alignments(a[i:k], b[j:m]):
                if "-" not in (x[0], y[0], x[-1], y[-1]):
                    yield (x, y), i, j


def score_rows(a, b, substitute, gap_cost, end_rate=lambda end: 1):
    """gap_cost(side, letters) prices the residues of one side that face a run of gaps."""
    columns = [column for column in zip(a, b, strict=True) if column != ("-", "-")]
    total = sum(substitute(x, y) for x, y in columns if "-" not in (x, y))
    for side, name in enumerate("ab"):
        other, position = [column[1 - side] for column in columns], 0
        for is_gap, run in itertools.groupby(other, lambda letter: letter == "-"):
            end = position + len(list(run))
            if is_gap:
                rates = [end_rate(f"{name}-start")] * (position == 0) + [
                    end_rate(f"{name}-end")
                ] * (end == len(other))
                total -= min(rates, default=1) * gap_cost(
                    side, [c[side] for c in columns[position:end]]
                )
            position = end
    return total


def affine_score(a, b, match, mismatch, gap_open, gap_extend, end_gaps="charged"):
    return score_rows(
        a,
        b,
        lambda x, y: exact(match if x == y else mismatch),
        lambda _, letters: exact(gap_open) + len(letters) * exact(gap_extend),
        lambda _: END_RATES[end_gaps],
    )


def sum_of_pairs(rows, **scores):
    return sum(affine_score(a, b, **scores) for a, b in itertools.combinations(rows, 2))


def residue_pairs(rows, counts=lambda letter: True):
    """Every ((row, residue), (row, residue)) that shares a column, and the columns themselves."""
    seen, columns = [0] * len(rows), []
    for letters in zip(*rows, strict=True):
        columns.append(
            [
                (row, seen[row])
                for row, letter in enumerate(letters)
                if letter != "-" and counts(letter)
            ]
        )
        seen = [count + (letter != "-") for count, letter in zip(seen, letters, strict=True)]
    return {pair for column in columns for pair in itertools.combinations(column, 2)}, columns


def fits(observed, chances):
    """Whether tallied draws pass a chi-square test against their exact probabilities."""
    from scipy.stats import chisquare

    draws = sum(observed.values())
    common = [key for key, chance in chances.items() if chance * draws >= 5]
    seen, expected = (
        [observed[key] for key in common],
        [float(chances[key] * draws) for key in common],
    )
    if len(common) < len(chances):
        seen, expected = [*seen, draws - sum(seen)], [*expected, draws - sum(expected)]
    assert len(seen) > 2
    return observed.keys() <= chances.keys() and chisquare(seen, expected).pvalue > 1e-3


def projection(rows):
    """The rows without the columns where all have gaps."""
    columns = [column for column in zip(*rows, strict=True) if set(column) != {"-"}]
    return tuple("".join(column[k] for column in columns) for k in range(len(rows)))
