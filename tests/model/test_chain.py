"""The chain over alignments, against brute force and against the likelihood itself."""

import collections
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pmsa
from pmsa.core.trees import robinson_foulds, swap_subtrees
from pmsa.core.workers import SERIAL
from pmsa.model.likelihood.alignment_likelihood import Likelihood
from pmsa.model.likelihood.chain import POSTERIOR, Chain, climbing
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import gather_family
from pmsa.progressive.profile import placement_width
from pmsa.tools.objective import likelihood_of
from tests.oracles import all_alignments, fits, projection

pytestmark = pytest.mark.kernels


def chain_from(alignment, seed=0):
    family = gather_family(alignment.ungapped(), Scores())
    likelihood = likelihood_of(family)
    return (
        family,
        likelihood,
        Chain(family, likelihood, family.placement_in(alignment.rows), seed, SERIAL),
    )


def rows_of(family, chain):
    return family.alignment(placement := chain.placement(), placement_width(placement)).rows


def test_two_rows_are_visited_in_proportion_to_their_likelihood():
    family, likelihood, chain = chain_from(pmsa.read(["GCTAGACCATTGCAGT", "GCTAGAC-A-TGCAGT"]))
    seen = []
    for _ in range(3000):
        chain.sweep(POSTERIOR)
        seen.append(rows_of(family, chain))
    weights = {
        rows: math.exp(likelihood.total(family.placement_in(rows)))
        for rows in {
            *seen,
            *(tuple(f"GCTAG{x}GCAGT" for x in own) for own in all_alignments("ACCATT", "ACAT")),
        }
    }
    likely = sorted(weights, key=weights.get)[-6:]
    chances = {rows: weights[rows] / sum(map(weights.get, likely)) for rows in likely}
    assert fits(collections.Counter(rows for rows in seen[::3] if rows in chances), chances)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(2, 7), st.sampled_from(["dna", "protein"]))
def test_climbing_keeps_the_rows_and_never_lowers_the_likelihood_of_a_window(seed, count, kind):
    truth = pmsa.simulate(count, 12, type=kind, identity=0.6, indel_rate=0.4, seed=seed)
    padded = pmsa.read([row.ljust(40, "-") for row in truth.sequences.rows if row])
    family, likelihood, chain = chain_from(padded, seed)
    if len(family.distinct) < len(family) or placement_width(chain.placement()) > 16:
        return  # the chain would see another tree, or several windows
    for _ in range(3):
        before = likelihood.total(chain.placement())
        chain.sweep(climbing(0))
        if placement_width(chain.placement()) > 16:
            break
        assert likelihood.total(chain.placement()) >= before - 1e-3
    assert tuple(row.replace("-", "") for row in rows_of(family, chain)) == family.sequences.rows
    assert projection(rows_of(family, chain)) == rows_of(family, chain)


def test_a_clades_misplaced_deletion_moves_home():
    source = pmsa.simulate(2, 150, type="protein", seed=3).sequences[0]
    kept = [source[:k] + "W" + source[k + 1 :] for k in (10, 20, 30, 40)]
    truth = [*kept[:2], *(row[:70] + "----" + row[74:] for row in kept[2:])]
    shifted = [*kept[:2], *(row[:64] + "----" + row[64:70] + row[74:] for row in kept[2:])]
    family, _, chain = chain_from(pmsa.read(shifted))
    for _ in range(3):
        chain.sweep(climbing(0))
    assert list(rows_of(family, chain)) == truth


def test_refitting_mends_a_wrong_tree_and_a_wrong_indel_rate():
    truth = pmsa.simulate(6, 1500, identity=0.7, indel_rate=0.1, seed=1)
    family, right, _ = chain_from(truth.alignment)
    node = 6 + int(np.argmax(right.tree.lengths[6:8]))
    wrong = Likelihood(
        family.encoded, swap_subtrees(right.tree, node, 0), replace(right.rates, indel_rate=0.02)
    )
    assert robinson_foulds(wrong.tree, right.tree)[0] == 2
    chain = Chain(family, wrong, family.placement_in(truth.alignment.rows), 0, SERIAL)
    for _ in range(250):
        chain.refit()
    assert robinson_foulds(chain.tree, right.tree)[0] == 0
    assert chain.rates.indel_rate > 0.035


def test_identical_rows_stay_together():
    family, _, chain = chain_from(pmsa.read(["GATTTTCAGG", "GATT--CAGG", "GA--TTCAGG"]))
    seen = collections.Counter()
    for _ in range(30):
        chain.sweep(POSTERIOR)
        seen[rows_of(family, chain)[1:]] += 1
    assert len(seen) > 1
    assert all(first == second for first, second in seen)
