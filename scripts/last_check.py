"""The heart of the default mode's last step in plain Python, to be read from top to bottom.

Read scripts/default_mode.py first. A merge sees two ancestors, so it can part what two of their
rows plainly share. With all rows in place, each is aligned alone with its closest relative. Where
that scores clearly better, the row's move is proposed, and a judge takes it or leaves it.

The engine does this stretch by stretch, moves whole groups of rows, and has further repairs. The
tests hold its pairings and its judge to this file.
"""

import functools
import itertools

from scripts.default_mode import log_likelihood

PAIR_GAIN, CLEAR_GAIN, COLUMN_COST = 7, 8, 0.5  # nats


def letter_score(x, y):
    if x == y:
        return 1.375  # ln 4, to the nearest eighth
    return -0.75 if x + y in ("AG", "GA", "CT", "TC") else -1.375


def gap_cost(length):
    """No gap costs over 13 nats, so that an unrelated stretch can be left apart."""
    return min(5.5 + 0.625 * length, 13) if length else 0


def pair_score(a, b):
    """Of two gapped rows. A gap before or after all of its row is free."""
    paired = [k for k, pair in enumerate(zip(a, b, strict=True)) if "-" not in pair]
    total = sum(letter_score(a[k], b[k]) for k in paired)
    for left, right in itertools.pairwise(paired):
        total -= sum(gap_cost(len(row[left + 1 : right].replace("-", ""))) for row in (a, b))
    return total


def aligned_alone(a, b):
    """The best alignment of two sequences that start together and end together."""

    @functools.cache
    def best_from(i, j):
        if i == len(a) and j == len(b):
            return 0, "", ""
        steps = []
        if i < len(a) and j < len(b):
            steps.append((letter_score(a[i], b[j]), a[i], b[j]))
        steps += [(-gap_cost(k), a[i : i + k], "-" * k) for k in range(1, len(a) - i + 1)]
        steps += [(-gap_cost(k), "-" * k, b[j : j + k]) for k in range(1, len(b) - j + 1)]
        ways = []
        for gain, ours, theirs in steps:
            rest = best_from(i + len(ours.strip("-")), j + len(theirs.strip("-")))
            ways.append((gain + rest[0], ours + rest[1], theirs + rest[2]))
        return max(ways)

    return best_from(0, 0)


def following(rows, mover, leader, alone):
    """The rows with one of them moved, so that it pairs with its leader as the two do `alone`."""
    columns = iter(zip(*rows, strict=True))
    new = []

    def add(column, letter):
        new.append((*column[:mover], letter, *column[mover + 1 :]))

    for ours, theirs in zip(*alone, strict=True):
        if theirs == "-":
            add(("-",) * len(rows), ours)
            continue
        for column in columns:  # up to the leader's next residue
            add(column, "-" if column[leader] == "-" else ours)
            if column[leader] != "-":
                break
    for column in columns:
        add(column, "-")
    filled = [column for column in new if set(column) != {"-"}]
    return ["".join(row) for row in zip(*filled, strict=True)]


def gain(rows, proposal, relatives, tree, rates):
    """The judge adds two views: the likelihood on a tree, and each row with its close relatives."""

    def worth(rows):
        by_pairs = sum(pair_score(rows[a], rows[b]) for a, b in relatives)
        return by_pairs + log_likelihood(rows, tree, rates)

    added_columns = max(len(proposal[0]) - len(rows[0]), 0)
    return worth(proposal) - worth(rows) - COLUMN_COST * added_columns


def repaired(rows, relatives, tree, rates):
    for a, b in relatives:
        score, *alone = aligned_alone(rows[a].replace("-", ""), rows[b].replace("-", ""))
        if score < pair_score(rows[a], rows[b]) + PAIR_GAIN:
            continue
        proposals = following(rows, a, b, alone), following(rows, b, a, alone[::-1])
        gains = [gain(rows, proposal, relatives, tree, rates) for proposal in proposals]
        if max(gains) > CLEAR_GAIN:
            rows = proposals[gains.index(max(gains))]
    return rows
