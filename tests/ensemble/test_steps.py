"""Single decisions of the engine, whose effect on a whole result is too small to be seen there."""

import itertools
import math
import random
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import pmsa
from pmsa.aligning.pipeline import prepare
from pmsa.core.settings import Method
from pmsa.core.trees import GuideTree, robinson_foulds
from pmsa.ensemble import strategies
from pmsa.ensemble.summarize import Ensemble
from pmsa.pairwise.paths.choosers import Chooser, choose
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.family import gather_family
from pmsa.progressive.guide.tree_builders import neighbor_joining

PAPER = {"match": 1, "mismatch": 0, "gap_open": 0.9, "gap_extend": 0.1, "type": "dna"}


def classic(rows, chooser=None, **scores):
    family = gather_family(pmsa.read(rows), Scores(**scores))
    return prepare(family, Method("classic"), chooser=chooser)


def test_annealing_takes_every_gain_and_small_setbacks_but_no_large_one():
    changes, seen = itertools.cycle([-100, 1, -0.001]), []

    def propose(current, _):
        seen.append(current.objective)
        return SimpleNamespace(objective=current.objective + next(changes))

    list(itertools.islice(strategies._annealed(SimpleNamespace(objective=0), propose, seed=0), 31))
    assert np.diff(seen) == pytest.approx([0, 1, -0.001] * 10)


def test_a_search_of_trees_leaves_a_harmful_swap_behind(monkeypatch):
    family, trees, plain = pmsa.simulate(8, 40).sequences, [], Aligner.on_tree
    monkeypatch.setattr(
        Aligner, "on_tree", lambda old, tree: trees.append(tree) or plain(old, tree)
    )
    ever_worse = itertools.count(0, -1)
    pmsa.search(
        family, rounds=12, mode="classic", strategy="tree", objective=lambda _: next(ever_worse)
    )
    assert len(trees) == 12
    assert all(robinson_foulds(tree, classic(family).tree)[0] <= 2 for tree in trees)


def test_each_merge_draws_on_its_own():
    rows = ["CGAAAAAATC", "CGAAAAATC", "TTGCCCCCCGAG", "TTGCCCCCGAG"]
    tree = "((seq1,seq2),(seq3,seq4));"
    places = {
        tuple(pair.without_empty_columns()[1].index("-") for pair in (one[:2], one[2:]))
        for one in (x.alignment for x in pmsa.sample(rows, 400, tree=tree, **PAPER))
    }
    assert len(places) == 36


def test_a_high_temperature_reaches_far_below_the_optimum():
    """Paths that lose 16 times the temperature weigh little each, but there are very many."""
    dice = random.Random(0)
    row = "".join(dice.choices("ACGT", k=300))
    aligner = classic([row, row[:150] + row[153:]], Chooser(temperature=0.45), **PAPER)
    paths = aligner.paths(aligner.leaf(0), aligner.leaf(1))
    unit = aligner.scorer.problem(aligner.leaf(0), aligner.leaf(1), False).unit
    assert paths._graph.budget > 2 * 16 * 0.45 * unit


def test_a_draw_within_a_margin_knows_its_chance():
    aligner = classic(["GATTTCA", "GATTCA"], Chooser(within=1), **PAPER)
    paths = aligner.paths(aligner.leaf(0), aligner.leaf(1))
    assert choose(paths, 0)[1] == pytest.approx(-math.log(len(list(paths))))


def test_neighbor_joining_leaves_no_negative_branch():
    distances = np.array([[0, 1, 9, 9], [1, 0, 2, 2], [9, 2, 0, 1], [9, 2, 1, 0]], float)
    assert neighbor_joining(distances).lengths.min() == 0


def test_the_distance_of_two_trees_counts_the_splits_of_both():
    ladder = GuideTree(np.array([[0, 1], [4, 2], [5, 3]]), np.zeros(7))
    other = replace(ladder, children=np.array([[0, 2], [4, 1], [5, 3]]))
    assert robinson_foulds(ladder, other) == (2, 2)


def test_a_consensus_counts_every_copy_of_a_sample():
    ways = ["A-CT-GA"] * 3 + ["AC-T-GA", "AC-TG-A"]
    ensemble = Ensemble([["ACCTGGA", way] for way in ways])
    aligner = classic(ensemble.family.sequences, type="dna")
    merged = ensemble._merge(aligner.leaf(0), aligner.leaf(1))
    assert aligner.alignment(merged)[1] == ways[0]
