"""The last step's pairings, its judge and its repair against scripts/last_check.py."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pmsa
from pmsa.aligning.pipeline import prepare
from pmsa.aligning.repair.judge import Judge
from pmsa.aligning.repair.last_check import Check
from pmsa.aligning.rows.strands import plain_bases
from pmsa.core.settings import Method
from pmsa.model.family_model import USUAL_RATES
from pmsa.model.likelihood.alignment_likelihood import phylogeny_of
from pmsa.model.likelihood.column_likelihoods import ABSENT
from pmsa.pairwise.best_pairing import UNPAIRED, best_pairing
from pmsa.pairwise.scoring.local_scoring import pair_scores
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import gather_family
from scripts import default_mode
from scripts import last_check as twin
from tests.helpers import letters

pytestmark = pytest.mark.kernels
seeds = st.integers(0, 10**6)


def simulated(seed, count):
    return pmsa.simulate(count, 24, identity=0.8, indel_rate=0.5, indel_length=2, seed=seed)


def window_of(rows):
    grid = [np.where(np.array(list(row)) == "-", ABSENT, plain_bases(row)) for row in rows]
    return np.ascontiguousarray(np.array(grid, np.uint8).T)


@settings(max_examples=15)
@given(seeds)
def test_two_rows_alone_get_the_best_score(seed):
    a, b = simulated(seed, 2).sequences.rows
    partners = best_pairing(plain_bases(a), plain_bases(b), pair_scores(False), False, False)
    pairs = [(i, j) for i, j in enumerate(partners.tolist()) if j != UNPAIRED]
    skipped = np.diff([(-1, -1), *pairs, (len(a), len(b))], axis=0) - 1
    score = sum(twin.letter_score(a[i], b[j]) for i, j in pairs)
    score -= sum(map(twin.gap_cost, skipped.ravel()))
    assert score == twin.aligned_alone(a, b)[0]


@settings(max_examples=15)
@given(seeds)
def test_the_judge(seed):
    truth = simulated(seed, 4)
    rows = [f"G{row}C" for row in truth.alignment.rows]
    _, *alone = twin.aligned_alone(*(row[1:-1].replace("-", "") for row in rows[:2]))
    proposal = twin.following(rows, 0, 1, [f"G{row}C" for row in alone])
    tree = replace(truth.tree, lengths=truth.tree.lengths + 0.01)
    nested = list(range(4))
    for pair in tree.children.tolist():
        nested.append(tuple((nested[child], tree.lengths[child]) for child in pair))
    relatives, rates = [(0, 1), (1, 2), (2, 3)], USUAL_RATES[False]
    judge = Judge(
        phylogeny_of(tree, rates, rates.sites, "ACGTN"),
        np.array(relatives),
        pair_scores(False),
        False,
    )
    [found] = judge.gains(window_of(rows), [window_of(proposal)], np.zeros((4, 2), bool))
    expected = twin.gain(rows, proposal, relatives, nested[-1], default_mode.Rates())
    assert found == pytest.approx(expected, abs=0.02)


def test_both_pair_a_stretch_that_was_left_apart():
    start, shared, end = (letters("dna", 20, seed) for seed in range(3))
    apart = "-" * len(shared)
    rows = [start + shared + apart + end, start + apart + shared + "T" + end[1:]]
    rows.append(start[:-3] + "TTT" + apart + apart + end)
    tree = ((((0, 0.02), (1, 0.02)), 0.03), (2, 0.05))
    expected = twin.repaired(rows, [(0, 1), (1, 2)], tree, default_mode.Rates())
    assert len(expected[0]) == 60
    family = gather_family(pmsa.read(rows).ungapped(), Scores("dna"))
    placement = Check(prepare(family, Method()))(family.placement_in(tuple(rows)), seed=0)
    assert family.alignment(placement, 60).rows[:2] == tuple(expected[:2])
