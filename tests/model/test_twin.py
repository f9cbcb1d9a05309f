"""The default mode's ancestors, merges and likelihood against scripts/default_mode.py."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, reject, settings
from hypothesis import strategies as st

import pmsa
from pmsa.aligning.pipeline import prepare
from pmsa.core.settings import Method
from pmsa.core.tuning import tuning
from pmsa.model.likelihood.alignment_likelihood import Likelihood
from pmsa.model.merge_scores import NAT
from pmsa.model.speeds import log_speeds
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import gather_family
from pmsa.progressive.walk import walk
from scripts import default_mode as twin
from tests.helpers import letters

pytestmark = pytest.mark.kernels
seeds = st.integers(0, 10**6)


def simulated(seed, rows, length):
    return pmsa.simulate(rows, length, identity=0.8, indel_rate=0.5, indel_length=2, seed=seed)


def as_twin(kind, ours):
    return kind(*(getattr(ours, name) for name in kind._fields))


def merges_of(rows, mode):
    """Each merge of the walk as the engine has it, and as the twin does."""
    family = gather_family(pmsa.read(rows), Scores("dna"))
    aligner = prepare(family, Method(mode, weights="equal"), with_consistency=mode != "fast")
    if len(family.distinct) < len(rows):  # the engine counts copies once
        reject()
    model, merges = aligner.ancestry.model, []
    rates, weights = (
        as_twin(twin.Rates, model.rates),
        as_twin(twin.Weights, model.merging(1, mode != "fast")),
    )

    def leaf(member):
        ours = aligner.leaf(member)
        return ours, twin.leaf(rows[family.rows[member]], ours.summary.branch, rates)

    def merge(a, b):
        moves = aligner.path_between(a[0], b[0], 0)[0]
        ours = aligner.join(a[0], b[0], moves)
        theirs = twin.join(a[1], b[1], moves.tolist(), ours.summary.branch, rates, weights)
        merges.append((a, b, (ours, theirs)))
        return ours, theirs

    walk(aligner.tree, leaf, merge)
    return aligner, rates, weights, merges


def votes_of(votes, shape):
    dense = np.zeros(shape)
    dense[np.repeat(np.arange(shape[0]), np.diff(votes.starts)), votes.columns] = votes.scores
    return dense


@pytest.fixture(autouse=True)
def letters_are_the_only_evidence(vary):
    vary(longest_folded=0)
    vary(gene_prior={"dna": -1e9})


@settings(max_examples=15)
@given(seeds)
def test_ancestors_and_their_speeds(seed):
    # Indels in only a part of the rows make speeds vary.
    same = letters("dna", 40, seed)
    rows = [same + row for row in simulated(seed, 8, 16).sequences.rows]
    for *_, (ours, theirs) in merges_of(rows, "fast")[-1]:
        ancestor = ours.summary
        assert ancestor.likelihoods == pytest.approx(theirs.likelihoods.reshape(-1, 16), abs=2e-3)
        assert ancestor.present == pytest.approx(theirs.present, abs=1e-4)
        assert ancestor.depth == pytest.approx(theirs.depth)
        found = log_speeds(ancestor.present, ancestor.sums, 12.0)
        assert found == pytest.approx(twin.log_speeds(theirs), abs=2e-3)


@settings(max_examples=14)
@given(seeds, st.sampled_from(["fast", "accurate"]))
def test_every_merge_has_the_same_best_score(seed, mode):
    aligner, rates, weights, merges = merges_of(simulated(seed, 5, 12).sequences.rows, mode)
    for (a, x), (b, y), _ in merges:
        scores = aligner.likelihood.scores(a, b)
        expected, _ = twin.Merge(
            x, y, rates, weights, votes_of(scores._votes, (a.width, b.width)) / NAT
        ).best()
        assert scores.lattice().trace().optimum / NAT == pytest.approx(expected, abs=0.25)


def test_a_stretch_that_was_left_apart_is_tried_as_a_fast_one():
    before, after = letters("dna", 11, 0), letters("dna", 11, 9)
    aligner, rates, weights, [((a, x), (b, y), _)] = merges_of(
        [before + middle + after for middle in ("AAG" * 8, "CCG" * 8)], "fast"
    )
    a, b = (replace(one, summary=one.summary._replace(branch=0.0)) for one in (a, b))
    x, y = x._replace(branch=0), y._replace(branch=0)
    scores, (expected, _) = aligner.likelihood.scores(a, b), twin.best_moves(x, y, rates, weights)
    assert scores.problem().trace(0, True).optimum / NAT == pytest.approx(expected, abs=0.3)
    assert expected > scores.lattice().trace().optimum / NAT + 0.5


@settings(max_examples=25)
@given(seeds, st.integers(2, 7), st.floats(0.3, 1.5))
def test_the_likelihood(seed, count, spread):
    truth, dice = simulated(seed, count, 25), np.random.default_rng(seed)
    cuts = dice.integers(0, 6, (count, 2))  # so that the ends are ragged
    rows = [
        ("-" * a + row[a : len(row) - b]).ljust(len(row), "-")
        for row, (a, b) in zip(truth.alignment.rows, cuts, strict=True)
    ]
    assume(all(row.strip("-") for row in rows))
    aligned = pmsa.read(rows).without_empty_columns()
    family = gather_family(aligned.ungapped(), Scores("dna"))
    rates = replace(
        prepare(family, Method("fast")).ancestry.model.rates, speed_spread=spread, time_scale=1
    )
    tree = replace(truth.tree, lengths=truth.tree.lengths + tuning().shortest_branch)
    nested = list(range(count))
    for pair in tree.children.tolist():
        nested.append(tuple((nested[child], tree.lengths[child]) for child in pair))
    found = Likelihood(family.encoded, tree, rates).total(family.placement_in(aligned.rows))
    in_order = [aligned.rows[row] for row in family.rows]
    assert found == pytest.approx(
        twin.log_likelihood(in_order, nested[-1], as_twin(twin.Rates, rates)), abs=0.01
    )


def test_the_script_runs(capsys):
    twin.main(["GATTTTCAGGCATT", "GATTCAGGCATT", "GACTTCAGCATT"])
    assert "GATTTTCAGGCATT\n" in capsys.readouterr().out
