#!/usr/bin/env python3
"""The model behind pmsa's default mode in plain NumPy, to be read from top to bottom.

    python scripts/default_mode.py GATTTTCAGGCA GATTCAGGCA GACTTCAGCA

Read scripts/textbook.py first. Here the sum of pairs gives way to a model of evolution: a group of
rows is summed up by its ancestor, two columns score the log odds of a common ancestor, and a gap
costs the negative log of its rate. This file has that, and the likelihood of a whole alignment,
which the merges approximate. It is slow, and takes only a few short sequences. The tests hold the
real engine to it. protein_evidence.py adds what is known of proteins; last_check.py, the last step.

    Felsenstein (1981), Evolutionary trees from DNA sequences: a maximum likelihood approach
    Hasegawa, Kishino and Yano (1985), Dating of the human-ape splitting
    Yang (1994), Maximum likelihood phylogenetic estimation with variable rates over sites
    Felsenstein and Churchill (1996), A hidden Markov model approach to variation among sites
    Gotoh (1990), Optimal sequence alignment allowing for long gaps
    Loytynoja and Goldman (2005), Progressive multiple alignment of sequences with insertions
    Do, Mahabhashyam, Brudno and Batzoglou (2005), ProbCons
"""

import functools
import itertools
import math
import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

BASES = "ACGT"
MATCH, UP, LEFT = range(3)  # a move takes a column of both sides, of A alone, or of B alone


# 1. How a family evolves. pmsa estimates these rates from the family; see model/estimation.py.


def speeds_of(spread):
    """Four equally common speeds with a mean of 1: the quarters of a log-normal distribution."""
    speeds = np.exp(spread * np.array([-1.27, -0.32, 0.32, 1.27]))
    return speeds / speeds.mean()


class Rates(NamedTuple):
    """Time is in substitutions per site."""

    base_frequencies: tuple = (0.25,) * 4
    transition_bias: float = 2.4
    speed_spread: float = 0.9  # of the sites
    indel_rate: float = 0.06  # for each substitution
    short_extension: float = 0.5  # the chance that a short indel goes on
    long_share: float = 0.12  # of the indels

    letters = BASES

    @property
    def prior(self):
        """At [speed, base]: the chance of each state of a site."""
        return np.tile(self.base_frequencies, (4, 1)) / 4

    def changes(self, time):
        """At [speed, x, y]: the chance that base x has become y."""
        time = rounded(time)
        is_transition = [[x + y in ("AG", "GA", "CT", "TC") for y in BASES] for x in BASES]
        rates = np.where(is_transition, self.transition_bias, 1.0) * self.base_frequencies
        rates -= np.diag(rates.sum(axis=1))
        rates /= -(self.base_frequencies @ rates.diagonal())
        return np.array([expm(rates * time * speed) for speed in speeds_of(self.speed_spread)])


class ProteinRates(NamedTuple):
    """Amino acids change at rates that were measured once for all families, and at one speed."""

    frequencies: np.ndarray
    exact_changes: Callable  # gives [speed, x, y] for a time
    letters = "ARNDCQEGHILKMFPSTWYV"

    @property
    def prior(self):
        return self.frequencies[None]

    def changes(self, time):
        return self.exact_changes(rounded(time))


def rounded(time):
    """The engine rounds times to eight steps for each doubling, to keep their tables."""
    return 2 ** (round(8 * math.log2(max(time, 1e-3))) / 8)


def carried(likelihoods, rates, time):
    """Likelihoods at the top of a branch: sum over y of P(x becomes y) * likelihood(y)."""
    return np.einsum("sxy,...sy->...sx", rates.changes(time), likelihoods)


class Weights(NamedTuple):
    """Some of what scripts/fit.py fits, with round values. `fitted_weights` explains each."""

    time_floor: float = 0.1
    time_scale: float = 1
    depth_share: float = 0.04
    lasting_share: float = 1
    turnover: float = 0.05
    tree_weight: float = 1
    absent_weight: float = 0.9
    occupancy: float = 0.1
    absence: float = 0.5
    match_bonus: float = 0
    remote_bonus: float = 0.5
    gap_open: float = 4
    gap_open_slope: float = 1
    gap_extend: float = 0.4
    long_open: float = 8
    swap_discount: float = 0.6
    end_open: float = 5
    step_cost: float = 0.7
    gap_discount: float = 0.1
    fast_share: float = 0.4
    fast_slope: float = 0.4
    indel_crowding: float = 0.1
    feature_weight: float = 0
    loop_discount: float = 0
    exactness: float = 1


# 2. A group of aligned rows, and what it says about their ancestor.


class Group(NamedTuple):
    rows: list  # with - for gaps
    likelihoods: np.ndarray  # [column, speed, base]: P(the column's letters | the ancestor's state)
    present: np.ndarray  # [column]: the chance that the ancestor had a residue there
    indels: np.ndarray  # [column]: how many have been seen beside it
    depth: float  # the mean time from the ancestor down to its rows
    branch: float  # the time from the ancestor up to its next merge
    evidence: np.ndarray  # [column]: the sums of its residues' features, gap propensities, and of 1

    @property
    def means(self):
        """Each column's mean features, and its mean gap propensity."""
        means = self.evidence / self.evidence[:, -1:]
        return means[:, :-2], means[:, -2]

    def time(self, weights):
        """The branch, made longer to allow for errors in the tree and in the merges below."""
        allowance = weights.time_floor / 2 + weights.depth_share * self.depth
        return weights.time_scale * self.branch + allowance


def leaf(row, branch, rates, features=None, propensity=None):
    """Letters are all that is known of plain DNA, so it has no features and no gap propensities."""
    ones = np.ones(len(row))
    evidence = [ones, 0 * ones] if features is None else [features, propensity]
    # Likelihoods are scaled to a mean of 1 under the prior. A product of two is then their odds.
    is_letter = np.array([[[x == letter for x in rates.letters]] for letter in row])
    likelihoods = is_letter / rates.prior / len(rates.prior)
    return Group([row], likelihoods, ones, 0 * ones, 0, branch, np.column_stack([*evidence, ones]))


def join(a, b, moves, branch, rates, weights):
    """The parent of two groups whose columns are aligned by `moves`."""
    rows = []
    likelihoods = np.ones((len(moves), *rates.prior.shape))
    indels = np.zeros(len(moves))
    evidence = np.zeros((len(moves), a.evidence.shape[1]))
    yes, no = np.ones((2, len(moves)))  # the likelihoods that the parent had a residue, or had none
    for side, absent in (a, LEFT), (b, UP):
        own = [k for k, move in enumerate(moves) if move != absent]
        for row in side.rows:
            letters = dict(zip(own, row, strict=True))
            rows.append("".join(letters.get(k, "-") for k in range(len(moves))))
        # If every join of a long ladder kept its whole allowance, the first rows would be lost.
        exact = weights.time_scale * side.branch
        time = exact + (side.time(weights) - exact) * (weights.lasting_share if side.depth else 1)
        likelihoods[own] *= carried(side.likelihoods, rates, time)
        indels[own] += side.indels
        evidence[own] += side.evidence
        # Beyond a group's ends nothing is known. Between them, a gap says "absent".
        present = np.array([0 if own[0] < k < own[-1] else 0.5 for k in range(len(moves))])
        present[own], flip = side.present, min(weights.turnover * time, 0.4)
        present = present * (1 - flip) + (1 - present) * flip
        yes, no = yes * present, no * (1 - present)
    for left, right in itertools.pairwise(k for k, move in enumerate(moves) if move == MATCH):
        indels[[left, right]] += 0.5 * (right > left + 1)
    likelihoods /= (likelihoods * rates.prior).sum(axis=(1, 2), keepdims=True)
    depth = (a.depth + a.branch + b.depth + b.branch) / 2
    return Group(rows, likelihoods, yes / (yes + no), indels, depth, branch, evidence)


def log_speeds(group, reach=12):
    """How much more often than the rest each column's stretch has had indels, as a log."""
    width, keeps = len(group.present), 1 - group.present / reach
    # near[i, j] falls by a factor of e in `reach` sites, which rare columns hardly are.
    near = np.array(
        [[keeps[min(i, j) + 1 : max(i, j) + 1].prod() for j in range(width)] for i in range(width)]
    )
    counts = near @ group.indels
    expected = near @ group.present * group.indels.sum() / group.present.sum()
    # Evenly spread indels would have a variance of half their mean. Only the rest is believed.
    variance, by_chance = group.present @ (counts - expected) ** 2, group.present @ expected / 2
    if variance <= by_chance:
        return np.zeros(width)
    return np.log(1 + (1 - by_chance / variance) * (counts / expected - 1))


# 3. The scores of a merge, in nats.


class Side:
    """One group's part in a merge. `replaced` are columns that are taken to be fast."""

    def __init__(self, group, weights, gap_open, replaced):
        filled = np.array([[letter != "-" for letter in row] for row in group.rows])
        spans = (
            np.maximum.accumulate(filled, 1) & np.maximum.accumulate(filled[:, ::-1], 1)[:, ::-1]
        )
        # The last rows to join sway the ancestor, so the share of all rows has a say too.
        spanning = spans.sum(axis=0)
        share = filled.sum(axis=0) / (spanning + weights.occupancy**2 * (spanning.max() - spanning))
        self.present = group.present + weights.occupancy * (share - group.present)

        speeds = log_speeds(group)
        fast = np.maximum(weights.fast_slope * speeds, 0)
        fast[replaced] = weights.fast_share + 5 * fast[replaced]
        self.fast = np.minimum(fast, 1)  # the chance that a site has changed past recognition

        # A gap costs G only if the ancestor had the column, so skipping it costs
        # -ln(1 - p + p exp(-G)). As a share of G, that is `real`. So an insertion is paid for once.
        whole = gap_open + weights.gap_extend
        exact = -np.log(1 - self.present + self.present * math.exp(-whole)) / whole
        # A protein network was fitted with gaps of its own, so it takes less of such corrections.
        self.real = real = self.present + weights.exactness * (exact - self.present)
        # A gap begins beside a matched column, which the ancestor had, however rare it is. The rows
        # that have that column then say whether it had the next one too.
        together = (filled[:, 1:] & filled[:, :-1]).sum(axis=0)
        opening, closing, sizes = real.copy(), real.copy(), filled.sum(axis=0)
        doubt = weights.exactness * (1 - real)
        opening[1:] += doubt[:-1] * np.maximum(together / sizes[:-1] - real[1:], 0)
        closing[:-1] += doubt[1:] * np.maximum(together / sizes[1:] - real[:-1], 0)
        # A gap is cheaper where indels crowd, and in a loop. `ease` is for each boundary.
        saving = weights.loop_discount * group.means[1] + weights.indel_crowding * speeds / gap_open
        ease = np.r_[1, np.clip(1 - saving, 0.25, 2)]
        self.opening, self.closing = (
            gap_open / 2 * x for x in (opening * ease[:-1], closing * ease[1:])
        )
        # A real column among rare ones would need a gap of its own, so it pays part of an opening.
        padded = np.r_[real[0], real, real[-1]]
        steps = np.maximum(real - padded[:-2], 0) + np.maximum(real - padded[2:], 0)
        self.extension = real * weights.gap_extend + weights.step_cost * steps * gap_open / 2

        # The factor on the opening of a gap that is put *into* this group, at each boundary.
        inside = (spans[:, 1:] & spans[:, :-1]).sum(axis=0)
        broken = 1 - together / np.maximum(inside, 1)  # the share of rows with a gap there already
        at_end = min(weights.end_open / gap_open, 1)
        shares = np.r_[at_end, (1 - weights.gap_discount * broken) * ease[1:-1], at_end]
        self.shares = np.round(16 * shares) / 16  # the engine works in sixteenths


class Merge:
    """`votes[i, j]` is the consistency of two columns, and `factors` weigh their features."""

    def __init__(self, a, b, rates, weights, votes=0, replaced=([], []), factors=0):
        time, distance = a.time(weights) + b.time(weights), a.depth + a.branch + b.depth + b.branch
        # Indels accumulate with time, so their cost falls with its logarithm.
        gap_open = weights.gap_open - weights.gap_open_slope * math.log(time)
        self.long_open, self.swap_discount = gap_open + weights.long_open, weights.swap_discount
        self.a, self.b = (
            Side(x, weights, gap_open, own) for x, own in zip((a, b), replaced, strict=True)
        )

        # The odds that two columns have one ancestor, against none. The model is reversible, so
        # that ancestor may be put at A. A site that has changed past recognition has odds of 1.
        odds = np.einsum(
            "isx,sx,jsx->ij", a.likelihoods, rates.prior, carried(b.likelihoods, rates, time)
        )
        odds = (1 - self.b.fast) * odds + self.b.fast
        bonus = weights.match_bonus + weights.remote_bonus * distance**2 / (1 + distance**2)
        says, rarities = [], []
        for side in self.a, self.b:
            says.append(weights.absent_weight + (1 - weights.absent_weight) * side.present)
            # A match with a rare column needs the same insertion twice, unless indels crowd there.
            rarity = np.log(np.maximum(side.present, 1e-4)) * np.maximum(1 - 2 * side.fast, 0)
            rarities.append(weights.absence * rarity)
        by_features = weights.feature_weight * (a.means[0] * factors) @ b.means[0].T
        self.matches = np.outer(*says) * (weights.tree_weight * np.log(odds) + by_features + bonus)
        self.matches += np.add.outer(*rarities) + votes

    def long_gap(self, side, first, end):
        return self.long_open + 0.002 * side.real[first:end].sum()

    def gap(self, side, first, end, other, at):
        """The cost of columns `first` to `end` of one side, opposite a boundary of the other."""
        short = (side.opening[first] + side.closing[end - 1]) * other.shares[at]
        if 0 < at < len(other.present):  # a gap at an end pays only for opening
            short += side.extension[first:end].sum()
        return min(short, self.long_gap(side, first, end))

    def best(self):
        """The best score and its moves. Gotoh's recurrence does the same, in fewer steps."""
        a, b = self.a, self.b
        long_a, long_b = (functools.cache(functools.partial(self.long_gap, x)) for x in (a, b))

        @functools.cache
        def up_to(i, j, following):
            """The best way through i columns of A and j of B, before the move `following`."""
            if i == j == 0:
                return 0, ()
            steps = [((i - 1, j - 1), MATCH, self.matches[i - 1, j - 1])] if i and j else []
            for k in range(0 if following == UP else i):
                steps.append(((k, j), UP, -self.gap(a, k, i, b, j)))
            for m in range(0 if following == LEFT else j):
                steps.append(((i, m), LEFT, -self.gap(b, m, j, a, i)))
                # One stretch in place of another is one event, so it costs less than two.
                for k in range(i):
                    cost = long_a(k, i) + long_b(m, j)
                    steps.append(((k, m), UP, self.swap_discount * self.long_open - cost))
            if not steps:
                return -math.inf, ()
            (k, m), move, gain = max(steps, key=lambda x: up_to(*x[0], x[1])[0] + x[2])
            score, moves = up_to(k, m, move)
            own = (MATCH,) if move == MATCH else (UP,) * (i - k) + (LEFT,) * (j - m)
            return score + gain, moves + own

        return up_to(len(a.present), len(b.present), MATCH)


def replaced_stretches(moves, shortest=6):
    """Where both groups have columns opposite gaps, with at most chance matches in between."""
    stretches, i, j, matches = [], 0, 0, 0
    runs = [list(run) for _, run in itertools.groupby(moves, lambda move: move == MATCH)]
    for number, run in enumerate(runs):
        ours, theirs = (len(run) - run.count(absent) for absent in (LEFT, UP))
        if run[0] == MATCH:
            matches = len(run)
        elif 0 < number < len(runs) - 1:
            if not stretches or matches >= min(len(run), len(runs[number - 2])):
                stretches.append([i, j, 0, 0, 0, 0])
            *_, skipped_a, skipped_b = stretches[-1]
            stretches[-1][2:] = i + ours, j + theirs, skipped_a + ours, skipped_b + theirs
        i, j = i + ours, j + theirs
    return [(range(i, k), range(j, m)) for i, j, k, m, *own in stretches if min(own) >= shortest]


def best_moves(a, b, rates, weights, votes=0, word=12):
    """Merge two groups. A stretch stays apart only if most of it does when it is called fast."""

    @functools.cache
    def best_with(fast=(), apart=()):
        marked = [[k for stretch in fast for k in stretch[side]] for side in (0, 1)]
        merge = Merge(a, b, rates, weights, votes, marked)
        merge.matches[:, [k for _, theirs in apart for k in theirs]] = -math.inf
        return merge.best()

    def matches(ours, *fast):
        is_matched = [move == MATCH for move in best_with(*fast)[1] if move != LEFT]
        return sum(is_matched[k] for k in ours)

    every = tuple(replaced_stretches(best_with()[1]))
    fast = tuple((x, y) for x, y in every if 2 * matches(x, every) >= min(len(x), len(y)))
    long = [(x, y) for x, y in every if (x, y) not in fast and min(len(x), len(y)) > 8 * word]
    chance = tuple((x, y) for x, y in long if 0 < matches(x) < word)
    return best_with(fast, chance) if every else best_with()


# 4. The likelihood of an alignment. A tree is a row's number, or two of (tree, branch length).


def rows_under(tree):
    return [tree] if isinstance(tree, int) else [k for part, _ in tree for k in rows_under(part)]


def along_columns(chances, keeping):
    """The log likelihood of all columns. Each keeps its neighbour's speed with this chance."""
    steps = keeping * np.eye(4) + (1 - keeping) / 4
    total, before = 0, np.full(4, 1 / 4)
    for own in chances:
        total += math.log(before @ own)
        before = (before * own / (before @ own)) @ steps
    return total


def substitution_term(rows, tree, rates):
    def below(tree, column):
        if isinstance(tree, int):  # a gap is missing data
            return np.array([[rows[tree][column] in (x, "-") for x in BASES]] * 4, float)
        return math.prod(carried(below(part, column), rates, time) for part, time in tree)

    by_speed = [below(tree, column) @ rates.base_frequencies for column in range(len(rows[0]))]
    return along_columns(by_speed, keeping=0.5)


def indel_term(rows, tree, rates, median=12):
    """A column is gained once. So a node had it if rows on two of its three sides have it."""
    everyone, width = set(range(len(rows))), len(rows[0])

    def had(tree, column):
        if isinstance(tree, int):
            return rows[tree][column] != "-"
        sides = [rows_under(part) for part, _ in tree] + [everyone - set(rows_under(tree))]
        return sum(any(rows[k][column] != "-" for k in side) for side in sides) >= 2

    def spans(some, column):
        return any(rows[k][: column + 1].strip("-") and rows[k][column:].strip("-") for k in some)

    def branches(tree):
        for part, time in () if isinstance(tree, int) else tree:
            yield tree, part, time
            yield from branches(part)

    (first, one), (second, other) = tree  # the root is no node: its two branches are one
    total, observed, expected = 0, np.zeros(width), np.zeros(width)
    for top, bottom, time in [(first, second, one + other), *branches(first), *branches(second)]:
        inside, rate = set(rows_under(bottom)), rates.indel_rate * time
        seen = [
            (column, had(bottom, column) - had(top, column))
            for column in range(width)
            if (had(bottom, column) or had(top, column))
            and spans(inside, column)
            and spans(everyone - inside, column)
        ]
        for change, run in itertools.groupby(seen, lambda item: item[1]):
            columns = [column for column, _ in run]
            if not change:
                expected[columns] += rate
                continue
            k, more = len(columns), rates.short_extension
            short, long = (1 - more) * more ** (k - 1), median / (k + median - 1) / (k + median)
            total += math.log(rate / 2 * (short + rates.long_share * (long - short)))
            observed[columns[0]] += 1
    speeds = speeds_of(1.5)
    by_speed = speeds ** observed[:, None] * np.exp(-speeds * expected[:, None])
    return total + along_columns(by_speed, keeping=0.95)


def log_likelihood(rows, tree, rates):
    return substitution_term(rows, tree, rates) + indel_term(rows, tree, rates)


def main(sequences, time=0.05):
    """Align on a ladder: each sequence joins all those before it."""
    rates, weights = Rates(), Weights()
    group, tree = leaf(sequences[0], time, rates), 0
    for number, row in enumerate(sequences[1:], 1):
        other = leaf(row, time, rates)
        score, moves = best_moves(group, other, rates, weights)
        group, tree = (
            join(group, other, moves, time, rates, weights),
            ((tree, time), (number, time)),
        )
        print(f"merge {number} scores {score:.1f} nats")
    print(*group.rows, f"log likelihood {log_likelihood(group.rows, tree, rates):.1f}", sep="\n")


if __name__ == "__main__":
    main(sys.argv[1:] if len(sys.argv) > 2 else sys.exit(__doc__))
