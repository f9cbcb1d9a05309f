from dataclasses import replace

import numpy as np
import pytest

import pmsa
from pmsa.core.settings import Method
from pmsa.core.trees import robinson_foulds
from pmsa.core.tuning import SetSize
from pmsa.experiments.simulate import Evolution, evolve, random_tree, scaled_to
from pmsa.pairwise.scoring.substitution import f84
from pmsa.progressive import plan as planning
from tests.places import CLEAN


@pytest.mark.parametrize("kind", ["protein", "dna", "rna"])
def test_every_mode_recovers_a_simulated_family(kind):
    truth = pmsa.simulate(12, 150, type=kind, identity=0.75, indel_length=3)
    for mode in "classic", "fast", "accurate":
        assert pmsa.score(pmsa.align(truth.sequences, mode=mode), truth.alignment).sp > 0.9


@pytest.mark.parametrize("mode", ["classic", "fast", "accurate"])
def test_close_relatives_get_their_obvious_gaps(mode):
    aligned = pmsa.align(CLEAN, mode=mode)
    assert aligned["beta"] == "MKTAYIAKQR-ISFVKSHFSRQDEERLGLIEVQAP"
    assert aligned["gamma"].startswith("MRTAYLAKQRQISFVK-HFSRQLEERLG")


def test_accuracy_on_remote_proteins(benchmarks):
    files = sorted((benchmarks / "sabre" / "in").iterdir())[::3]

    def mean_sp(mode):
        return np.mean(
            [
                pmsa.score(pmsa.align(f, mode=mode), f.parent.with_name("ref") / f.name).sp
                for f in files
            ]
        )

    assert mean_sp("accurate") > mean_sp("classic") + 0.04 > 0.55


@pytest.mark.kernels
@pytest.mark.parametrize("mode", ["fast", "accurate"])
def test_genomes_with_runs_of_n_ragged_ends_and_a_large_deletion(mode, vary):
    genome = pmsa.simulate(1, 6000, gc=0.5).sequences.rows[0]
    genome = (
        genome[:2999] + "AC" + genome[3001:4499] + "GT" + genome[4501:]
    )  # the deletion cannot slide
    expected = (
        genome,
        "-" * 400 + genome[400:5300] + "-" * 700,
        genome[:1000] + "N" * 900 + genome[1900:],
        genome[:3000] + "-" * 1500 + genome[4500:],
    )
    vary(largest_bytes=24 << 20)
    assert pmsa.align([row.replace("-", "") for row in expected], mode=mode).rows == expected


@pytest.mark.kernels
@pytest.mark.parametrize("identity", [0.7, 0.9, 0.99])
def test_the_corridor_holds_the_optimum(identity, vary):
    vary(large_matrix=0)
    scores = {"match": 2, "mismatch": -3, "gap_open": 5, "gap_extend": 2, "end_gaps": "charged"}
    for seed in range(5):
        pair = pmsa.simulate(2, 1500, identity=identity, indel_rate=0.1, seed=seed).sequences
        assert (
            pmsa.objective(pmsa.align(pair, mode="fast", **scores), **scores)
            == pmsa.pair(pair, **scores).score
        )


def test_ties_are_still_sampled_between_anchors():
    left, right = pmsa.simulate(2, 1500, divergence=5, indel_rate=0).sequences.rows
    samples = pmsa.sample([left + "C" + "A" * k + "G" + right for k in (5, 6)], 60, mode="fast")
    assert len({one.alignment.rows for one in samples}) == 6


def test_auto_gives_up_representatives_gradually():
    plans = [
        planning.make_plan(np.full(5000, length), np.ones(5000), Method())
        for length in (100, 700, 1000, 2500, 5000, 30_000)
    ]
    representatives = [plan.size.representatives for plan in plans]
    assert representatives == sorted(set(representatives), reverse=True)
    assert [plan.mode for plan in plans] == ["accurate"] * 5 + ["fast"]


def test_auto_honours_the_users_scores():
    assert (
        pmsa.align(CLEAN, gap_open=1000)
        == pmsa.align(CLEAN, gap_open=1000, mode="classic")
        != pmsa.align(CLEAN)
    )


def test_a_consistency_set_smaller_than_the_family(vary):
    vary(largest_sets={0: (SetSize(20, 8, 6), 1)})
    truth = pmsa.simulate(80, 100, type="protein")
    aligned = pmsa.align(truth.sequences)
    assert pmsa.score(aligned, truth.alignment).sp > 0.95
    assert np.nanmean(pmsa.confidence(aligned).residues) > 0.9


def test_what_cannot_fit_is_refused_with_advice():
    with pytest.raises(pmsa.PmsaError, match=r"too many.*--mode fast"):
        planning.make_plan(np.full(30_000, 100), np.ones(30_000), Method(mode="classic"))


@pytest.mark.kernels
def test_confidence_tells_right_columns_from_spoiled_ones():
    truth = pmsa.simulate(6, 200, type="protein", indel_rate=0).alignment
    spoiled = [
        row[:100] + ("--" + row[100:] if k % 2 else row[100:] + "--")
        for k, row in enumerate(truth.rows)
    ]
    rated = pmsa.confidence(spoiled)
    assert rated.columns[10:85].min() > 0.8
    assert rated.columns[115:190].mean() < 0.7  # two fifths of their pairs are right
    assert rated.residues[:, 10:85].mean() > 0.9 > 0.7 > rated.residues[:, 115:190].mean()


def test_a_deep_family_gets_a_tree_from_its_alignment(vary):
    vary(fewest_for_passes=20)
    dice = np.random.default_rng(0)
    evolution = Evolution(f84(0.5, 1), 0.002, 8, dice, rates=(0.1, 0.5, 1.0, 2.4))
    truth = evolve(evolution, scaled_to(random_tree(60, dice), 6), 400, "ACGT")
    rows = dict(list(truth.sequences)) | {"piece": truth.sequences[0][100:200]}
    aligned = pmsa.align(rows)
    assert aligned["piece"].strip("-") in aligned[0]
    assert pmsa.score(aligned, truth.alignment).sp > 0.6
    later = pmsa.align(truth.sequences)
    vary(deep={False: 99})
    first = pmsa.align(truth.sequences)
    assert robinson_foulds(later.tree, first.tree)[0] > 0
    assert pmsa.score(later, truth.alignment).sp > pmsa.score(first, truth.alignment).sp


def test_a_tree_in_other_units_does_no_harm():
    truth = pmsa.simulate(10, 200, type="protein", identity=0.6)
    for factor in 0, 1e-4, 1e4:
        tree = replace(truth.tree, lengths=factor * truth.tree.lengths)
        assert pmsa.score(pmsa.align(truth.sequences, tree=tree), truth.alignment).sp > 0.95
