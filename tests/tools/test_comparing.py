"""`compare`, and the public parts of an alignment: distances, trees and posteriors."""

import json
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pmsa
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import gather_family
from pmsa.progressive.profile import placement_width
from pmsa.tools.differing_stretches import Stretches
from tests.oracles import projection, residue_pairs
from tests.places import DATA

TRUTH = pmsa.simulate(6, 200, identity=0.6, indel_rate=0.1, seed=2)


def two_alignments(seed):
    """A true alignment, and the same with some gaps swapped with their neighbours."""
    dice, first = random.Random(seed), pmsa.simulate(4, 30, indel_rate=0.5, seed=seed).alignment
    rows = [list(row) for row in first.rows]
    for _ in range(25):
        row, k = dice.choice(rows), dice.randrange(first.width - 1)
        if "-" in row[k : k + 2]:
            row[k : k + 2] = row[k + 1], row[k]
    return first, pmsa.Alignment(first.names, tuple(map("".join, rows)))


def columns_of(alignment):
    is_residue = alignment.to_array() != ord("-")
    return [tuple(column) for column in (np.cumsum(is_residue, axis=1) * is_residue).T.tolist()]


@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_a_comparison_agrees_with_brute_force(seed):
    a, b = two_alignments(seed)
    found, pairs = pmsa.compare(a, b[::-1]), [residue_pairs(one.rows)[0] for one in (a, b)]
    ours, theirs = columns_of(a), columns_of(b)
    assert found.pairs == tuple(map(len, pairs))
    assert found.shared_pairs == len(pairs[0] & pairs[1])
    assert found.counterparts.tolist() == [theirs.index(x) if x in theirs else -1 for x in ours]
    assert found.likelihoods == pytest.approx(
        [pmsa.objective(x, kind="likelihood") for x in (a, b)]
    )
    listed = {k for stretch in found.stretches for k in stretch.a}
    assert {k for k, column in enumerate(ours) if column not in theirs} <= listed
    for stretch in found.stretches:
        parts = (x[:, list(own)].ungapped() for x, own in zip((a, b), stretch[:2], strict=True))
        assert next(parts).rows == next(parts).rows


@given(st.integers(0, 10**6))
def test_any_choice_of_stretches_is_an_alignment_of_their_columns(seed):
    a, b = (one.without_empty_columns() for one in two_alignments(seed))
    family = gather_family(a.ungapped(), Scores("dna"))
    stretches = Stretches(family.placement_in(a.rows), family.placement_in(b.rows))

    def mixed(takes_b):
        return family.alignment(placement := stretches.mixed(takes_b), placement_width(placement))

    assert mixed(np.zeros(len(stretches), bool)).rows == a.rows
    assert mixed(np.ones(len(stretches), bool)).rows == b.rows
    some = mixed(np.random.default_rng(seed).random(len(stretches)) < 0.5)
    assert (some.ungapped().rows, projection(some.rows)) == (a.ungapped().rows, some.rows)
    assert set(columns_of(some)) <= {*columns_of(a), *columns_of(b)}
    gains = stretches.gains(np.ones(a.width), np.ones(b.width))
    assert (
        gains.tolist()
        == (np.diff(stretches.columns[1]) - np.diff(stretches.columns[0])).ravel().tolist()
    )


def test_the_command_says_which_is_likelier_in_each_stretch(cli):
    whole = "MKTAYIAKQRQISFVKSHFSRQLEERLGLIEVQAPILSRVGDGTQDNLSG"
    start, end = (
        ("MKTAY--KQRQISFVKSHFSRQLEE", "MK--TAYKQRQISFVKSHFSRQLEE"),
        ("RLGLIEVQAP--SRVGDGTQDNLSG", "RLGLIEVQAPSRVG--DGTQDNLSG"),
    )
    for name, row in ("a.fasta", start[0] + end[1]), ("b.fasta", start[1] + end[0]):
        pmsa.write(pmsa.read({"x": whole, "y": row}), name)
    lines = cli("compare", "a.fasta", "b.fasta", "--columns", "columns.tsv").out.splitlines()
    assert [line.split()[:3] for line in lines[-2:]] == [
        ["3-7", "3-7", "A,"],
        ["36-41", "36-41", "B,"],
    ]
    with open("columns.tsv") as table:
        assert table.readlines()[2:4] == ["2\t2\t1\n", "3\t\t0\n"]
    record = json.loads(cli("compare", "a.fasta", "b.fasta", "--json").out)
    gains = [stretch["gain"] for stretch in record["stretches"]]
    assert sum(gains) == pytest.approx(record["likelihoods"][1] - record["likelihoods"][0])


def test_other_rows_are_refused():
    with pytest.raises(pmsa.PmsaError, match=r"has 2 rows, and .* has 3"):
        pmsa.compare(["ACGT", "A-GT"], ["ACGT", "A-GT", "AC-T"])
    with pytest.raises(pmsa.PmsaError, match="differs at residue 2"):
        pmsa.compare(["ACGT", "A-GT"], ["ACGT", "AC-T"])


@pytest.mark.parametrize("mode", ["auto", "classic"])
def test_the_guide_tree_is_that_of_the_alignment(mode):
    tree = pmsa.guide_tree(TRUTH.sequences, mode=mode)
    assert tree.to_newick() == pmsa.align(TRUTH.sequences, mode=mode).tree.to_newick()


@pytest.mark.parametrize("seed", range(5))
def test_the_distance_of_two_trees_is_ete3s(seed):
    ours, theirs = (pmsa.simulate(9, 5, seed=seed + k).tree for k in (0, 10))
    shuffled = pmsa.guide_tree(dict.fromkeys(ours.names[::-1], "ACGT"), tree=theirs.to_newick())
    expected = ours.to_ete3().robinson_foulds(theirs.to_ete3(), unrooted_trees=True)[0]
    assert ours.robinson_foulds(shuffled) == expected
    with pytest.raises(pmsa.PmsaError, match="the same names"):
        ours.robinson_foulds(pmsa.simulate(4, 5).tree)


def test_distances_follow_the_true_tree_and_the_inputs_order():
    truth = pmsa.simulate(6, 3000, identity=0.8, seed=1)
    tree, names = truth.tree.to_ete3(), truth.sequences.names
    expected = np.array([[a != b and tree.get_distance(a, b) for b in names] for a in names])
    for corrected in False, True:
        found = pmsa.distances(truth.alignment, corrected=corrected)
        assert np.corrcoef(found.ravel(), expected.ravel())[0, 1] > 0.98
        assert pmsa.distances(truth.alignment[::-1], corrected=corrected) == pytest.approx(
            found[::-1, ::-1]
        )


@pytest.mark.parametrize("kind", ["dna", "protein"])
def test_posteriors_are_the_chances_of_being_right(kind):
    truth = pmsa.simulate(4, 1500, type=kind, identity=0.55, indel_rate=0.08, seed=1)
    chances = pmsa.posteriors(truth.sequences, truth.sequences.names[0], 3).toarray()
    is_residue = truth.alignment.to_array()[[0, 3]] != ord("-")
    is_true = np.zeros(chances.shape, bool)
    is_true[tuple((np.cumsum(is_residue, axis=1) - 1)[:, is_residue.all(axis=0)])] = True
    assert max(chances.sum(axis=0).max(), chances.sum(axis=1).max()) < 1.01
    for low, high in (0.03, 0.5), (0.5, 1):
        is_inside = (low < chances) & (chances <= high)
        assert is_true[is_inside].mean() == pytest.approx(chances[is_inside].mean(), abs=0.1)


def test_posteriors_of_odd_rows():
    assert pmsa.posteriors(["ACGT", "", "AGT"]).shape == (4, 0)
    assert pmsa.posteriors(DATA / "globins.fasta", 2, 2).diagonal().min() > 0.9
    with pytest.raises(pmsa.PmsaError, match="no row is named 'x'"):
        pmsa.posteriors(["ACGT", "AGT"], "x")
