import collections

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster import hierarchy
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import pdist, squareform

import pmsa
from pmsa.core.letters import encode
from pmsa.core.trees import GuideTree, leaves_under
from pmsa.core.workers import SERIAL
from pmsa.experiments.simulate import random_tree
from pmsa.io.newick import load_tree
from pmsa.progressive.guide.linkage import local_linkage
from pmsa.progressive.guide.sequence_weights import sequence_weights
from pmsa.progressive.guide.tree_builders import (
    build_tree,
    spanning_links,
    spanning_tree,
    tree_from_links,
)
from tests.oracles import fits

pytestmark = pytest.mark.kernels


def path_lengths(tree):
    branches = np.full((len(tree.lengths),) * 2, np.inf)
    for node, pair in enumerate(tree.children, len(tree)):
        branches[node, pair] = tree.lengths[pair] + 1e-7  # SciPy takes a zero for no edge
    return shortest_path(branches, directed=False)[: len(tree), : len(tree)]


@given(st.integers(2, 40), st.integers(0, 10**6), st.sampled_from(["nj", "rnj"]))
def test_additive_trees_are_recovered(leaves, seed, method):
    dice = np.random.default_rng(seed)
    truth = GuideTree(
        random_tree(leaves, dice).children, dice.exponential(size=2 * leaves - 1) ** 2 + 0.01
    )
    distances = path_lengths(truth)
    assert path_lengths(build_tree(distances, method, seed)) == pytest.approx(distances, abs=1e-4)


@given(
    st.integers(2, 30),
    st.integers(0, 10**6),
    st.sampled_from([("upgma", "average"), ("single", "single")]),
)
def test_linkage_agrees_with_scipy(leaves, seed, methods):
    distances = pdist(np.random.default_rng(seed).random((leaves, 3)))
    expected = squareform(hierarchy.cophenet(hierarchy.linkage(distances, methods[1])))
    assert path_lengths(build_tree(squareform(distances), methods[0])) == pytest.approx(
        expected, abs=1e-4
    )


def test_relaxed_joining_has_no_favourite_among_ties():
    def partner_of_first(seed):
        tree = build_tree(1 - np.eye(4), "rnj", seed)
        cherry = next(set(pair) for pair in tree.children.tolist() if max(pair) < 4)
        return max(cherry if 0 in cherry else {1, 2, 3} - cherry)

    assert fits(
        collections.Counter(map(partner_of_first, range(600))), dict.fromkeys([1, 2, 3], 1 / 3)
    )


def test_the_root_parts_the_outlier_from_the_rest():
    tree = build_tree(path_lengths(load_tree("((a:1,b:1):1,(c:1,(d:1,e:9):1):1);")[0]), "nj")
    assert {4} in [leaves_under(tree, child) for child in tree.children[-1]]


def test_relatives_share_their_weight():
    assert sequence_weights(load_tree("((a:0,b:0):1,c:1);")[0]).tolist() == [1, 1, 2]
    assert sequence_weights(load_tree("((a,b),c);")[0]).tolist() == [1, 1, 1]


@given(st.integers(1, 30), st.integers(0, 1000))
def test_spanning_trees_match_scipy(count, seed):
    from scipy.sparse.csgraph import minimum_spanning_tree

    upper = np.triu(np.random.default_rng(seed).integers(1, 20, (count, count)), 1)
    distances, pairs = upper + upper.T, np.argwhere(upper)
    for links in spanning_tree(distances), pairs[spanning_links(count, pairs, upper[upper > 0])]:
        assert distances[tuple(links.T)].sum() == minimum_spanning_tree(upper).sum()
        assert len(tree_from_links(count, links, np.zeros(len(links)))) == count


@pytest.mark.parametrize("largest_part", [40, 3000])
def test_likely_pairs_keep_clusters_together(vary, largest_part):
    vary(largest_parts={False: (largest_part, largest_part)})
    clusters = (
        pmsa.simulate(50, 80, type="protein", divergence=0.3, seed=seed) for seed in range(4)
    )
    encoded = encode([row for one in clusters for row in one.sequences.rows], is_protein=True)
    tree = local_linkage(encoded, False, 0, SERIAL).tree
    assert sorted(tree.leaf_order()) == list(range(200))
    clades = [leaves_under(tree, node) for node in range(200, 399)]
    assert all(set(range(k, k + 50)) in clades for k in range(0, 200, 50))
