"""The classic mode against its plain twin, scripts/textbook.py."""

import collections
import itertools
import math
import random
from fractions import Fraction

import pytest

import pmsa
from pmsa.aligning.pipeline import prepare
from pmsa.core.settings import Method
from pmsa.core.trees import leaves_under
from pmsa.pairwise.paths.choosers import graph_of
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import gather_family
from pmsa.progressive.guide.gotoh_distances import gotoh_distances
from scripts import textbook
from tests.oracles import END_RATES, fits

SCORES = [(2, -3, 5, 2, "charged"), (3, -1, 3, 1, "reduced"), (2, -1, 1, 1, "free")]


def has_one_tree(sequences, scores):
    """With equal distances, neighbor joining may take either pair."""
    distances = [textbook.distance(*pair, scores) for pair in itertools.combinations(sequences, 2)]
    return len({round(distance, 9) for distance in distances}) == len(distances)


class Case:
    def __init__(self, seed):
        *numbers, ends = SCORES[seed % len(SCORES)]
        self.scores = textbook.Scores(*numbers, Fraction(END_RATES[ends]))
        self.keywords = dict(zip(textbook.Scores._fields, numbers, strict=False), end_gaps=ends)
        for attempt in itertools.count(1000 * seed):
            rows = pmsa.simulate(
                3 + seed % 4, 12, divergence=0.4, indel_rate=0.6, indel_length=1, seed=attempt
            ).sequences.rows
            self.sequences = sorted(set(rows))
            if len(self.sequences) == len(rows) and has_one_tree(self.sequences, self.scores):
                break
        family = gather_family(pmsa.read(self.sequences), Scores("dna", **self.keywords))
        self.aligner = prepare(family, Method("classic"))
        self.tree = textbook.guide_tree(self.sequences, self.scores)
        self.weights = textbook.sequence_weights(self.tree)

    def rows(self, profile):
        return tuple(sorted((row for row, _ in profile), key=lambda row: row.replace("-", "")))

    def distribution(self, within=0):
        outcomes = textbook.distribution(self.tree, self.weights, self.scores, within)
        return {self.rows(profile): chance for profile, chance in outcomes}


@pytest.fixture(scope="module", params=range(12))
def case(request):
    return Case(request.param)


def branches(tree):
    for subtree, length in () if isinstance(tree, str) else tree:
        yield frozenset(textbook.leaves(subtree)), length
        yield from branches(subtree)


def test_distances_tree_and_weights(case):
    family, tree = case.aligner.family, case.aligner.tree
    distances = gotoh_distances(family.encoded, family.scoring)
    for (i, a), (j, b) in itertools.permutations(enumerate(case.sequences), 2):
        assert distances[i, j] == pytest.approx(textbook.distance(a, b, case.scores))
    ours = {
        frozenset(case.sequences[leaf] for leaf in leaves_under(tree, node)): length
        for node, length in enumerate(tree.lengths[:-1])
    }
    assert ours == pytest.approx(dict(branches(case.tree)))
    assert case.aligner.weights.tolist() == [case.weights[row] for row in case.sequences]


def test_every_merge_has_the_same_score_and_number_of_ties(case):
    aligner, family = case.aligner, case.aligner.family

    def plain(profile):
        placement = profile.placement()
        rows = [["-"] * profile.width for _ in placement]
        for row, (member, columns) in zip(rows, placement.items(), strict=True):
            for letter, column in zip(case.sequences[member], columns, strict=True):
                row[column] = letter
        return [("".join(row), aligner.weights[m]) for row, m in zip(rows, placement, strict=True)]

    profiles = [aligner.leaf(member) for member in range(len(family))]
    for first, second in aligner.tree.children:
        a, b = profiles[first], profiles[second]
        costs, paths = textbook.ColumnCosts(plain(a), plain(b), case.scores), aligner.paths(a, b)
        best = textbook.fill(costs)
        assert graph_of(paths).optimum == best[textbook.END]
        assert paths.count == textbook.count_paths(costs, best)[textbook.END]
        profiles.append(aligner.merge(a, b, seed=0))


@pytest.mark.parametrize("within", [0, 0.25])
def test_the_alignments_and_their_probabilities(case, within):
    expected, keywords = case.distribution(within), {"within": within, **case.keywords}
    listed = list(pmsa.sample(case.sequences, exhaustive=True, **keywords))
    assert {one.alignment.rows: one.probability for one in listed} == expected
    reference = listed[-1].alignment
    for one in pmsa.sample(case.sequences, 6, reference=reference, **keywords):
        rows = one.alignment.rows
        assert one.log_probability == pytest.approx(math.log(expected[rows]))
        assert one.objective == textbook.sum_of_pairs(rows, case.scores)
        assert one.sp == pytest.approx(textbook.sp(rows, reference.rows))


def test_both_draw_with_those_probabilities():
    case = next(
        one for one in map(Case, range(0, 400, 4)) if len(set(one.distribution().values())) > 1
    )
    expected, dice = case.distribution(), random.Random(0)
    ours = (one.alignment.rows for one in pmsa.sample(case.sequences, 1000, **case.keywords))
    plain = (textbook.sample(case.tree, case.weights, case.scores, dice) for _ in range(100))
    assert fits(collections.Counter(ours), expected)
    assert fits(collections.Counter(map(case.rows, plain)), expected)
