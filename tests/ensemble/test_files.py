"""Ensembles as files, scores and trees."""

import json
from pathlib import Path

import pytest

import pmsa
from pmsa.ensemble.summarize import Ensemble

TRUTH = pmsa.simulate(6, 100, identity=0.5, indel_rate=0.1)


def test_an_ensemble_is_written_read_scored_and_split(cli):
    samples = list(pmsa.sample(TRUTH.sequences, 12, temperature=3, reference=TRUTH.alignment))
    alignments = [one.alignment for one in samples]
    pmsa.write_ensemble(samples, "all.efa.gz")
    pmsa.write(TRUTH.alignment, "true.fa")
    assert pmsa.read_ensemble("all.efa.gz") == alignments
    assert [one.sp for one in pmsa.score(samples, "true.fa")] == [one.sp for one in samples]
    assert [
        one["tc"] for one in json.loads(cli("score", "all.efa.gz", "true.fa", "--json").out)
    ] == [one.tc for one in samples]
    assert len(cli("score", "all.efa.gz", "true.fa").out.splitlines()) == 13
    cli("ensemble", "all.efa.gz", "--split", "apart")
    assert [pmsa.read(path) for path in sorted(Path("apart").iterdir())] == alignments


def test_a_branch_has_the_share_of_samples_whose_tree_has_it(cli):
    from ete3 import Tree

    same = "ACGT" * 5
    with_b = {"a": "AAAA----", "b": "AAAACCCC", "c": "CCCCAAAA", "d": "CCCCCCCC"}
    with_c = with_b | {"a": "----AAAA"}
    samples = [
        {name: same + row + same for name, row in rows.items()} for rows in [with_b] * 3 + [with_c]
    ]
    pmsa.write_ensemble(samples, "all.efa")
    cli("ensemble", "all.efa", "--tree", "tree.nwk")
    assert (
        Tree("tree.nwk").get_common_ancestor("a", "b").support == 0.75
        or Tree("tree.nwk").get_common_ancestor("c", "d").support == 0.75
    )


@pytest.mark.kernels
def test_agreement_by_pairs_of_rows_equals_that_by_pairs_of_samples():
    ensemble = Ensemble(list(pmsa.sample(TRUTH.sequences, 20, temperature=3)) * 2)
    expected = [ensemble.shared_pairs(ensemble.placement(k)) for k in range(len(ensemble.copies))]
    assert len(expected) > 6
    assert ensemble._shared_by_each().tolist() == expected
