"""Splitting an alignment at a branch, and realigning across it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pmsa
from pmsa.core.settings import Method
from pmsa.core.tree import leaves_under
from pmsa.core.workers import SERIAL, Workers
from pmsa.likelihood.refinement import Refinable
from pmsa.pipeline.preparing import prepare
from pmsa.progressive.family import gather_family
from pmsa.progressive.profile import without_empty_columns
from pmsa.progressive.walk import walk
from pmsa.scoring.settings import Scores
from pmsa.simulation.evolution import random_tree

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


@pytest.mark.parametrize("count", [8, 400])
def test_an_orphan_that_was_put_astray_comes_back_in_a_family_of_any_size(count, monkeypatch):
    rows = list(pmsa.simulate(count, 80, type="protein", identity=0.9, indel_rate=0).sequences.rows)
    for row, step in zip(rows[:4], (4, 3, 3, 2), strict=True):
        rows.append("".join(letter if k % step != 1 else row[-k] for k, letter in enumerate(row)))
    aligner = aligner_of(pmsa.read(rows))
    merge = type(aligner).merge

    def shifting_the_first_orphan(self, a, b, seed):
        if a.size + b.size != count + 1:
            return merge(self, a, b, seed)
        return self.join(a, b, np.repeat([1, 0, 2], [3, 77, 3]).astype(np.uint8))

    monkeypatch.setattr(type(aligner), "merge", shifting_the_first_orphan)
    walked = Refinable(aligner, 0, SERIAL)
    assert walked.profile.width >= 83
    assert aligner.alignment(walked.refined()).rows == tuple(rows)


@given(st.integers(1, 300), st.integers(1, 4))
def test_threads_merge_the_same_children_in_the_same_order(leaves, threads):
    tree = random_tree(leaves, np.random.default_rng(leaves))
    nested = list(range(leaves))
    for first, second in tree.children.tolist():
        nested.append((nested[first], nested[second]))
    assert walk(tree, int, lambda a, b: (a, b), Workers(threads)) == nested[-1]
