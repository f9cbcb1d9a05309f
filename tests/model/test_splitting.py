"""Splitting an alignment at a branch, and a walk among workers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pmsa
from pmsa.aligning.pipeline import prepare
from pmsa.core.forks import CAN_FORK
from pmsa.core.settings import Method
from pmsa.core.trees import leaves_under
from pmsa.core.workers import Workers
from pmsa.experiments.simulate import random_tree
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import gather_family
from pmsa.progressive.profile import without_empty_columns
from pmsa.progressive.walk import walk

pytestmark = pytest.mark.kernels


def aligner_of(sequences):
    return prepare(gather_family(sequences, Scores()), Method())


@given(st.integers(0, 50), st.integers(0, 11))
def test_both_sides_of_a_split_keep_their_rows_as_they_were(seed, node):
    aligner = aligner_of(pmsa.simulate(7, 40, type="protein", indel_rate=0.2, seed=seed).sequences)
    placement, group = aligner.run(0).placement(), leaves_under(aligner.tree, node)
    for side, is_inside in zip(aligner.split(placement, node), (True, False), strict=True):
        rows = {member: placement[member] for member in placement if (member in group) == is_inside}
        np.testing.assert_equal(side.placement(), without_empty_columns(rows))


@given(st.integers(1, 300), st.integers(1, 4))
def test_threads_merge_the_same_children_in_the_same_order(leaves, threads):
    tree = random_tree(leaves, np.random.default_rng(leaves))
    nested = list(range(leaves))
    for first, second in tree.children.tolist():
        nested.append((nested[first], nested[second]))
    assert walk(tree, int, lambda a, b: (a, b), Workers(threads)) == nested[-1]


@pytest.mark.skipif(not CAN_FORK, reason="only Linux forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forks_give_the_alignment_of_one_thread(cli, monkeypatch):
    monkeypatch.setattr("pmsa.progressive.aligner.FEWEST_ROWS_FORKED", 0)
    monkeypatch.setattr("pmsa.model.consistency.library.FEWEST_FORKED", 0)
    for kind in "protein", "rna":
        pmsa.write(pmsa.simulate(230, 40, type=kind, identity=0.6).sequences, "in.fasta")
        assert cli("align", "in.fasta", "--threads", 2) == cli("align", "in.fasta", "--threads", 1)
