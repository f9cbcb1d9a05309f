import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pmsa
from pmsa.aligning.pipeline import prepare
from pmsa.core.settings import Method
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import gather_family

pytestmark = pytest.mark.kernels

words = st.text("ACG", min_size=1, max_size=6)


@given(st.integers(0, 1000))
def test_joined_counts_equal_those_of_the_finished_rows(seed):
    family = pmsa.simulate(6, 40, indel_rate=0.3, indel_length=2, seed=seed).sequences
    aligner = prepare(gather_family(family, Scores()), Method("classic"))
    merged = aligner.run(seed)
    assert np.array_equal(merged.counts, aligner.group(merged.placement()).counts)


@given(
    words, words, st.sampled_from(["charged", "reduced", "free"]), st.sampled_from([0, 0.5, 1.5])
)
def test_a_merge_of_two_rows_has_the_paths_of_the_pair(a, b, end_gaps, within):
    scores = {"match": 1, "mismatch": -1, "gap_open": 0.9, "gap_extend": 0.1, "end_gaps": end_gaps}
    merges = pmsa.sample([a, b], exhaustive=True, within=within, type="dna", **scores)
    pairs = pmsa.pair(a, b, within=within, **scores)
    assert sorted(one.alignment.rows for one in merges) == sorted(one.rows for one in pairs)


def test_swapping_identical_rows_on_a_given_tree_changes_nothing():
    rows = [("a", "GATTTTTTC"), ("b", "GATTTC"), ("c", "GATTTTTTC"), ("d", "GATTC")]
    for seed in range(5):
        keywords = {"mode": "classic", "tree": "((a,b),(c,d));", "seed": seed}
        assert sorted(pmsa.align(rows, **keywords)) == sorted(pmsa.align(rows[::-1], **keywords))
