"""Consistency scores against plain matrix products."""

from dataclasses import replace

import numpy as np
import pytest

import pmsa
from pmsa.aligning.pipeline import prepare
from pmsa.core.settings import Method
from pmsa.core.tuning import tuning
from pmsa.model.consistency import library, stems
from pmsa.model.consistency.consistency_scores import normalised
from pmsa.model.consistency.intermediates import weigh_intermediates
from pmsa.model.consistency.pair_posteriors import Posteriors
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import gather_family

pytestmark = pytest.mark.kernels


def dense(votes, width):
    matrix = np.zeros((len(votes.starts) - 1, width))
    matrix[np.repeat(np.arange(len(matrix)), np.diff(votes.starts)), votes.columns] = votes.scores
    return matrix


def rows_of(side):
    return zip(
        side.representatives, np.split(side.columns, side.offsets[1:-1]), side.weights, strict=True
    )


@pytest.fixture(params=range(3))
def merge(request):
    family = pmsa.simulate(6, 60, type="rna", identity=0.6, indel_rate=0.1, seed=request.param)
    aligner = prepare(gather_family(family.sequences, Scores()), Method())
    a, b = aligner.split(aligner.run(0).placement(), 7)
    sides = normalised(a.summary.representatives), normalised(b.summary.representatives)
    return replace(aligner.consistency, least_chance=0.0), sides, (a.width, b.width)


def test_links_sum_the_products_of_posteriors_through_each_intermediate(merge):
    scores, sides, shape = merge
    table, chosen = scores.posteriors, scores.chosen

    def projected(z, side, width):
        chances = np.zeros((table.lengths[z], width))
        for x, columns, weight in rows_of(side):
            for k in range(len(chances)):
                entries = slice(*table.firsts[z, x] + table.starts[table.pairs[z, x] + k :][:2])
                chances[k, columns[table.partners[entries]]] += weight * table.levels[entries] / 255
        return chances

    known = chosen.intermediates, chosen.weights, chosen.compared, chosen.hits["similarity"]
    heard, shares = weigh_intermediates(known, sides, tuning().nearness)
    assert len(heard) == 6 and shares.sum() == pytest.approx(1)
    expected = sum(
        share * projected(z, sides[0], shape[0]).T @ projected(z, sides[1], shape[1])
        for z, share in zip(heard, shares, strict=True)
    )
    found = dense(scores.votes(*sides, shape, 1.0, 0), shape[1])
    assert found == pytest.approx(expected * (expected > tuning().least_score), abs=1e-5)


def test_base_pairs_raise_the_links_whose_partners_are_linked(merge):
    scores, sides, shape = merge

    def pairing(side, width):
        sums = np.zeros((width, width))
        for x, columns, weight in rows_of(side):
            own = slice(*scores.stems.starts[x : x + 2])
            sums[tuple(columns[scores.stems.pairs[own]].T)] += weight * scores.stems.strengths[own]
        return sums * (sums > stems.LEAST_PAIRING_STRENGTH)

    plain, raised = (dense(scores.votes(*sides, shape, 9.0, k), shape[1]) for k in (0, 2))
    roots, (a, b) = np.sqrt(plain), map(pairing, sides, shape)
    bonus = roots * (a @ roots @ b.T + a.T @ roots @ b)
    assert bonus.max() > 0.5
    assert raised == pytest.approx(plain + 2 * bonus, rel=1e-4)


def test_the_table_widens_for_numbers_past_16_bits():
    short = Posteriors(np.array([0, 1]), np.array([5]), np.ones(1))
    long = Posteriors(np.array([0, 70_000]), np.arange(70_000), np.ones(70_000))
    blocks = [library._block_of({(0, x): pair}, {}) for x, pair in enumerate([short, long])]
    assert library._table_of(blocks[:1], (1, 2), np.ones(1, int))[0].partners.itemsize == 2
    table, _ = library._table_of(blocks, (1, 2), np.ones(1, int))
    assert (table.starts.tolist(), table.firsts.tolist()) == ([0, 1, 0, 70_000], [[0, 1]])
    assert table.partners.tolist() == [5, *range(70_000)]
