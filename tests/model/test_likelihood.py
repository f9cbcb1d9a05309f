"""The lattice with long gaps, and ancestors, against plain arithmetic."""

import itertools

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.linalg import expm

import pmsa
from pmsa.aligning.pipeline import prepare
from pmsa.core.settings import Method
from pmsa.pairwise.paths.choosers import UNIFORM, Paths
from pmsa.pairwise.paths.graph import trace_graph
from pmsa.pairwise.paths.lattice import EXTEND, EXTEND_SHARE, EXTEND_SUM, LONG_SUM, OPEN, OPEN_SHARE
from pmsa.pairwise.paths.layout import LatticeLayout
from pmsa.pairwise.scoring.substitution import site_model
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import gather_family

pytestmark = pytest.mark.kernels


def all_paths(height, width):
    if not height or not width:
        return [(1,) * height + (2,) * width]
    steps = (0, height - 1, width - 1), (1, height - 1, width), (2, height, width - 1)
    return [(*path, move) for move, i, j in steps for path in all_paths(i, j)]


@given(st.integers(1, 5), st.integers(1, 6), st.integers(0, 10**6), st.sampled_from([0, 6]))
def test_a_gap_costs_the_lesser_of_two_lines(height, width, seed, rebate):
    scores = np.random.default_rng(seed).integers(-12, 8, (height, width))
    layout = LatticeLayout.fitting((height, width), (-12, 8), (7, 3))
    gaps, table = layout.blank_gaps(), layout.blank_table(height)
    table[:, 1 : width + 1] = scores
    for side in gaps:
        side[OPEN], side[EXTEND], side[OPEN_SHARE], side[EXTEND_SHARE] = 2, 3, 1, 1
        side[EXTEND_SUM], side[LONG_SUM] = 3 * np.arange(side.shape[1]), np.arange(side.shape[1])
        # A gap along the first row or column is an end, which has only the short line.
    terms = layout.single_terms(np.arange(height))
    lattice = layout.lattice(terms, table, gaps, long_open=7, swap_rebate=rebate)

    def score(path):
        i = j = total = 0
        above = None  # the length of an UP gap that came just before
        for move, run in itertools.groupby(path):
            k = len(list(run))
            if move == 0:
                total += sum(scores[i + step, j + step] for step in range(k))
            else:
                total -= 2 + 3 * k if move == 2 and i == 0 else min(2 + 3 * k, 7 + k)
            if move == 2 and above:
                apart = min(2 + 3 * above, 7 + above) + min(2 + 3 * k, 7 + k)
                total += max(apart - (14 + above + k - rebate), 0)
            above = k if move == 1 else None
            i, j = i + k * (move != 2), j + k * (move != 1)
        return total

    scored = {path: score(path) for path in all_paths(height, width)}
    best = max(scored.values())
    ours = Paths(lambda *limits: trace_graph(lattice, *limits), 1, UNIFORM)
    assert trace_graph(lattice).optimum == best
    found, expected = [tuple(path.moves) for path in ours], [p for p in scored if scored[p] == best]
    # With a rebate, one path can tie with itself as two short gaps and as two long ones.
    assert sorted(set(found) if rebate else found) == sorted(expected)


@pytest.mark.parametrize("is_protein", [False, True])
def test_changes_are_the_exponential_of_the_rates(is_protein):
    sites = site_model(is_protein)
    for rate, ours in zip(sites.rates, sites.changes(0.7), strict=True):
        assert ours == pytest.approx(expm(sites.model.rates * rate * 0.7), abs=1e-9)


@given(st.integers(0, 1000), st.sampled_from(["dna", "protein"]))
def test_pruning_finished_rows_gives_the_ancestor_of_the_walk(seed, kind):
    family = pmsa.simulate(6, 40, type=kind, indel_rate=0.2, indel_length=2, seed=seed).sequences
    aligner = prepare(gather_family(family, Scores(kind)), Method("fast"))
    assume(len(set(family.rows)) == 6)  # the walk counts duplicates once
    merged = aligner.run(seed)
    for ours, theirs in zip(
        merged.summary[:3], aligner.group(merged.placement()).summary[:3], strict=True
    ):
        assert ours == pytest.approx(theirs, rel=1e-3, abs=1e-2)


def test_an_ancestor_holds_the_sum_over_its_descendants_states():
    aligner = prepare(gather_family(pmsa.read(["ACGTNR", "ACTTAG"]), Scores("dna")), Method("fast"))
    a, b, sites = aligner.leaf(0), aligner.leaf(1), aligner.ancestry.sites
    joined = aligner.join(a, b, np.zeros(6, np.uint8)).summary
    changes = sites.changes(aligner.ancestry.time(a.summary))
    for column, (ours, theirs) in enumerate(
        zip(["A", "C", "G", "T", "ACGT", "AG"], "ACTTAG", strict=True)
    ):
        expected = (
            changes[:, :, ["ACGT".index(x) for x in ours]].sum(axis=2)
            * changes[:, :, "ACGT".index(theirs)]
        )
        assert joined.likelihoods[column] == pytest.approx(
            (expected / (expected.ravel() @ sites.prior)).ravel(), rel=0.1
        )
