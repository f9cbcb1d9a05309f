#!/usr/bin/env python3
"""The classic mode of pmsa in plain Python, to be read from top to bottom.

    python scripts/textbook.py GATTTTCA GATTCA GACTTCA

It is slow, and takes only a few short, different sequences. The tests hold the real engine to it:
the same distances, tree, merge scores, counts of ties, and alignments with their probabilities.

    Gotoh (1982), An improved algorithm for matching biological sequences
    Saitou and Nei (1987), The neighbor-joining method
    Feng and Doolittle (1987), Progressive sequence alignment as a prerequisite to correct trees
    Thompson, Higgins and Gibson (1994), CLUSTAL W, for weights from the tree
    Waterman (1983), Sequence alignments in the neighborhood of the optimum
    Carrillo and Lipman (1988), The multiple sequence alignment problem in biology
    Sheneman and Foster, on how ties change a progressive alignment
"""

import itertools
import math
import random
import sys
from fractions import Fraction
from typing import NamedTuple

MATCH, UP, LEFT = range(3)  # a move takes a column of both sides, of A alone, or of B alone
START = (0, 0, MATCH)
END = "end"


class Scores(NamedTuple):
    """Whole numbers, so that ties are exact. A gap of k residues costs open + k * extend."""

    match: int = 2
    mismatch: int = -3
    gap_open: int = 5
    gap_extend: int = 2
    end_rate: Fraction = Fraction(1)  # the share of that cost which a gap at an end pays

    def pair(self, x, y):
        return self.match if x == y else self.mismatch


# 1. Gotoh's algorithm.
#
# An alignment is a path through nodes (i, j, move): i columns of A and j of B are used up, and
# `move` came last. Remembering that move lets a gap pay its opening only once, and it makes each
# alignment exactly one path. The two sides may be sequences or whole groups of them: `costs` says
# what their columns score, and section 5 defines it.


def steps_into(node, costs):
    """Every node that can come just before this one, with the score of that step."""
    if node == END:  # the end follows the last cell as a match would, so it closes any open gap
        i, j, move, gain = costs.height, costs.width, MATCH, 0
    else:
        i, j, move = node[0] - (node[2] != LEFT), node[1] - (node[2] != UP), node[2]
        gain = costs.match(i, j) if move == MATCH else -costs.extend(move, i, j)
    for before in MATCH, UP, LEFT:
        if exists((i, j, before)):
            closing = costs.close(before, i, j) if before not in (move, MATCH) else 0
            opening = costs.open(move, i, j) if move not in (before, MATCH) else 0
            yield (i, j, before), gain - closing - opening


def exists(node):
    i, j, move = node
    return node == START or (i >= (move != LEFT) and j >= (move != UP))


def fill(costs):
    """The best score of any path from the start to each node."""
    best = {START: 0}
    cells = itertools.product(range(costs.height + 1), range(costs.width + 1), (MATCH, UP, LEFT))
    for node in [*filter(exists, cells), END][1:]:
        best[node] = max(best[before] + score for before, score in steps_into(node, costs))
    return best


# 2. Distances. A pair's best score, with free end gaps, is compared with what each sequence scores
# against itself. No path is traced, so no distance depends on a tie.


def distance(a, b, scores):
    costs = ColumnCosts([(a, 1)], [(b, 1)], scores._replace(end_rate=Fraction(0)))
    own = scores.match * len(a) * scores.match * len(b)
    return 1 - min(max(fill(costs)[END] / math.sqrt(own), 0), 1)


# 3. Neighbor joining. A tree is a sequence, or a pair of (subtree, branch length).


def neighbor_joining(sequences, between):
    """The unrooted tree, as each node's neighbours and the length of the branch to each."""
    d, clusters = dict(between), list(sequences)
    neighbours = {name: {} for name in clusters}
    while len(clusters) > 2:
        # Join the two that are close to each other and far from the rest: the least
        # Q(a, b) = (n - 2) d(a, b) - total(a) - total(b).
        n, total = len(clusters), {a: sum(d[a, b] for b in clusters if b != a) for a in clusters}
        a, b = min(
            itertools.combinations(clusters, 2),
            key=lambda pair: (n - 2) * d[pair] - total[pair[0]] - total[pair[1]],
        )
        parent, lean = (a, b), (total[a] - total[b]) / (n - 2)
        clusters = [other for other in clusters if other not in parent]
        for other in clusters:
            d[parent, other] = d[other, parent] = (d[a, other] + d[b, other] - d[a, b]) / 2
        neighbours[parent] = {}
        for child, length in (a, (d[a, b] + lean) / 2), (b, (d[a, b] - lean) / 2):
            neighbours[parent][child] = neighbours[child][parent] = max(length, 0)
        clusters.append(parent)
    a, b = clusters
    neighbours[a][b] = neighbours[b][a] = max(d[a, b], 0)
    return neighbours


def leaves(tree):
    return [tree] if isinstance(tree, str) else leaves(tree[0][0]) + leaves(tree[1][0])


def guide_tree(sequences, scores):
    """Rooted in the branch whose sides are furthest apart, so that the hardest merge comes last."""
    between = {(a, b): distance(a, b, scores) for a, b in itertools.permutations(sequences, 2)}
    neighbours = neighbor_joining(sequences, between)

    def subtree(node, parent):
        below = [
            (subtree(n, node), length) for n, length in neighbours[node].items() if n != parent
        ]
        return tuple(below) or node

    def mean_across(tree):
        pairs = list(itertools.product(leaves(tree[0][0]), leaves(tree[1][0])))
        return sum(between[pair] for pair in pairs) / len(pairs)

    rootings = (
        ((subtree(a, b), length / 2), (subtree(b, a), length / 2))
        for a in neighbours
        for b, length in neighbours[a].items()
    )
    return max(rootings, key=mean_across)


# 4. Weights. Each branch's length is shared among the sequences below it, so that ten close
# relatives count little more than one would. They are rounded to keep the scores whole.


def sequence_weights(tree):
    shares = dict.fromkeys(leaves(tree), 0.0)
    pending = list(tree)
    while pending:
        subtree, length = pending.pop()
        for leaf in leaves(subtree):
            shares[leaf] += length / len(leaves(subtree))
        pending += [] if isinstance(subtree, str) else subtree
    whole = {leaf: max(round(1000 * x / max(shares.values())), 1) for leaf, x in shares.items()}
    return {leaf: weight // math.gcd(*whole.values()) for leaf, weight in whole.items()}


# 5. The merge of two profiles. A profile is a list of (gapped row, weight). Two columns score the
# weighted sum over all pairs of their letters. A gap costs in proportion to the residues that face
# it, times the rows that it would hurt.


class Side:
    """The weighted counts of one profile. Boundary k lies just before column k."""

    def __init__(self, profile, scores):
        total, width = sum(weight for _, weight in profile), len(profile[0][0])
        # The engine scales a profile's weight down to 64, to keep its sums within 32 bits.
        self.weight = 1 if len(profile) == 1 else min(total, 64)
        end, inner = scores.end_rate.as_integer_ratio()

        def count(share, *where):
            weighted = sum(weight * share(row, *where) for row, weight in profile)
            return int(self.weight / total * weighted + 0.5)

        def extends(row, k):
            """What a row pays for each residue opposite a gap at a boundary."""
            return inner if row[:k].strip("-") and row[k:].strip("-") else end

        def opens(row, k):
            """A row that has a gap beside the boundary opens no new one, unless it ends there."""
            before, after = row[k - 1 : k].isalpha(), row[k : k + 1].isalpha()
            is_its_end = (before and not row[k:].strip("-")) or (after and not row[:k].strip("-"))
            return inner if before and after else end * is_its_end

        alphabet = {x for row, _ in profile for x in row} - {"-"}
        self.letters = [
            {x: count(lambda row, k, x: row[k] == x, k, x) for x in alphabet} for k in range(width)
        ]
        self.residues = [max(count(lambda row, k: row[k] != "-", k), 1) for k in range(width)]
        self.extending = [count(extends, k) for k in range(width + 1)]
        self.opening = [count(opens, k) for k in range(width + 1)]


class ColumnCosts:
    """What `steps_into` needs. Every method is given the cell (i, j) where its step starts."""

    def __init__(self, a, b, scores):
        self.a, self.b, self.scores = Side(a, scores), Side(b, scores), scores
        self.height, self.width = len(a[0][0]), len(b[0][0])
        self.inner = scores.end_rate.denominator  # a factor on all scores, to keep them whole
        self.unit = (
            self.inner * self.a.weight * self.b.weight
        )  # a score of 1 for every pair of rows

    def match(self, i, j):
        pairs = itertools.product(self.a.letters[i].items(), self.b.letters[j].items())
        return self.inner * sum(m * n * self.scores.pair(x, y) for (x, m), (y, n) in pairs)

    def gap(self, move, i, j):
        """The side whose residues face the gap and its column, then the other and its boundary."""
        return (self.a, i, self.b, j) if move == UP else (self.b, j, self.a, i)

    def extend(self, move, i, j):
        facing, column, gapped, boundary = self.gap(move, i, j)
        return self.scores.gap_extend * facing.residues[column] * gapped.extending[boundary]

    # Half of the opening is charged at a gap's first column and half at its last.
    def open(self, move, i, j):
        facing, column, gapped, boundary = self.gap(move, i, j)
        half = math.ceil(self.scores.gap_open * facing.residues[column] / 2)
        return half * gapped.opening[boundary]

    def close(self, move, i, j):
        facing, column, gapped, boundary = self.gap(move, i, j)
        half = math.floor(self.scores.gap_open * facing.residues[column - 1] / 2)
        return half * gapped.opening[boundary]


def join(a, b, moves):
    """Once a gap, always a gap: a merge only adds whole columns of gaps to each side."""

    def spread(row, skipped):
        letters = iter(row)
        return "".join("-" if move == skipped else next(letters) for move in moves)

    return [(spread(row, LEFT), w) for row, w in a] + [(spread(row, UP), w) for row, w in b]


# 6. Ties. A step is optimal if it gives a node its best score. The optimal paths to a node are the
# sum of those to the nodes before it. To draw one without bias, walk back from the end and take
# each step in proportion to the paths behind it. A fair coin would favour the paths with few ties.


def optimal_steps(node, costs, best):
    return [
        before for before, score in steps_into(node, costs) if best[before] + score == best[node]
    ]


def count_paths(costs, best):
    counts = {START: 1}
    for node in list(best)[1:]:
        counts[node] = sum(counts[before] for before in optimal_steps(node, costs, best))
    return counts


def draw_path(costs, dice):
    best = fill(costs)
    counts, node, moves = count_paths(costs, best), END, []
    while True:
        options = optimal_steps(node, costs, best)
        (node,) = dice.choices(options, [counts[before] for before in options])
        if node == START:
            return moves[::-1]
        moves.append(node[2])


# 7. Near-optimal paths. A step's loss is how far it falls short of its node's best score, and a
# path scores the optimum minus its losses. So walk back for as long as the losses fit a budget.


def paths_within(budget, costs, best, node=END):
    """The moves of every path that loses at most `budget`. A budget of 0 gives the ties."""
    if node == START:
        return [[]]
    last, paths = [] if node == END else [node[2]], []
    for before, score in steps_into(node, costs):
        if (loss := best[node] - best[before] - score) <= budget:
            paths += [moves + last for moves in paths_within(budget - loss, costs, best, before)]
    return paths


# 8. The walk up the tree. Each merge draws evenly among its own paths. Whole alignments are still
# not equally likely, because a choice low in the tree changes the ties above it.


def sample(tree, weights, scores, dice):
    if isinstance(tree, str):
        return [(tree, weights[tree])]
    a, b = (sample(subtree, weights, scores, dice) for subtree, _ in tree)
    return join(a, b, draw_path(ColumnCosts(a, b, scores), dice))


def distribution(tree, weights, scores, within=0):
    """Every profile that the walk can give, with its probability."""
    if isinstance(tree, str):
        return [([(tree, weights[tree])], Fraction(1))]
    left, right = (distribution(subtree, weights, scores, within) for subtree, _ in tree)
    outcomes = []
    for (a, chance_a), (b, chance_b) in itertools.product(left, right):
        costs = ColumnCosts(a, b, scores)
        paths = paths_within(within * costs.unit, costs, fill(costs))
        outcomes += [(join(a, b, moves), chance_a * chance_b / len(paths)) for moves in paths]
    return outcomes


# 9. Judging the result: by its own score, and against a reference.


def sum_of_pairs(rows, scores):
    """The objective: every two rows are scored as a pair, without the gaps that they share."""
    total = 0
    for a, b in itertools.combinations(rows, 2):
        columns = [(x, y) for x, y in zip(a, b, strict=True) if x + y != "--"]
        runs = [
            list(run) for _, run in itertools.groupby(columns, lambda c: (c[0] == "-", c[1] == "-"))
        ]
        for run in runs:
            if "-" in run[0]:
                rate = scores.end_rate if run is runs[0] or run is runs[-1] else 1
                total -= rate * (scores.gap_open + scores.gap_extend * len(run))
            else:
                total += sum(scores.pair(x, y) for x, y in run)
    return total


def residue_pairs(rows):
    """Every two residues that share a column. A residue is its row and its place in that row."""
    columns = (
        [(k, len(row[:at].replace("-", ""))) for k, row in enumerate(rows) if row[at] != "-"]
        for at in range(len(rows[0]))
    )
    return {pair for column in columns for pair in itertools.combinations(column, 2)}


def sp(rows, reference):
    """The share of the reference's residue pairs that the alignment has."""
    return len(residue_pairs(rows) & residue_pairs(reference)) / len(residue_pairs(reference))


def main(sequences):
    scores = Scores()
    tree = guide_tree(sequences, scores)
    weights = sequence_weights(tree)
    for profile, chance in distribution(tree, weights, scores):
        rows = [row for row, _ in profile]
        print(f"probability {chance}, sum of pairs {sum_of_pairs(rows, scores)}", *rows, sep="\n  ")
    drawn = sample(tree, weights, scores, random.Random())
    print("one drawn at random", *(row for row, _ in drawn), sep="\n  ")


if __name__ == "__main__":
    if len(set(sys.argv[1:])) < 2:
        raise SystemExit(__doc__)
    main(sorted(set(sys.argv[1:])))
