import csv
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pmsa
from pmsa.aligning.pipeline import prepare
from pmsa.core.settings import Method
from pmsa.pairwise.paths.choosers import first_path
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.aligner import in_merge_order
from pmsa.progressive.family import gather_family
from pmsa.progressive.walk import walk
from pmsa.tools.accuracy_objective import AccuracyObjective
from tests.oracles import projection


def padded(sequences):
    return {name: row.ljust(max(map(len, sequences.rows)), "-") for name, row in sequences}


@pytest.mark.kernels
@settings(max_examples=20)
@given(st.integers(0, 1000), st.sampled_from(["dna", "protein"]))
def test_the_accuracy_objective_adds_up_the_optima_of_the_merges(seed, kind):
    family = pmsa.simulate(5, 60, type=kind, indel_rate=0.15, indel_length=8, seed=seed).sequences
    aligner, optima = prepare(gather_family(family, Scores(kind)), Method()), []

    def merge(x, y):
        a, b = in_merge_order(x, y)
        optima.append(aligner.likelihood.scores(a, b).lattice().trace().optimum)
        return aligner.join(a, b, first_path(aligner.likelihood.scores(a, b).lattice().trace))

    placement = walk(aligner.tree, aligner.leaf, merge).placement()
    assert AccuracyObjective(aligner).total(placement) == sum(optima)


@pytest.mark.parametrize("objective", ["accuracy", "likelihood", "sum-of-pairs"])
@pytest.mark.parametrize("seed", range(3))
def test_refine_never_lowers_the_objective(objective, seed):
    truth = pmsa.simulate(7, 120, type="protein", identity=0.5, indel_rate=0.08, seed=seed)
    for start in truth.alignment, pmsa.read(padded(truth.sequences)):
        assert pmsa.refine(start, rounds=0, objective=objective).alignment == start
        result = pmsa.refine(start, rounds=8, objective=objective, reference=truth.alignment)
        objectives = [step.objective for step in result.trace]
        assert (objectives, result.true_sp[-1] > 0.85) == (sorted(objectives), True)
        assert (
            result.objective
            == pmsa.refine(result.alignment, rounds=0, objective=objective).objective
        )
        assert (result.alignment.ungapped(), projection(result.alignment.rows)) == (
            truth.sequences,
            result.alignment.rows,
        )
        assert pmsa.refine(start, rounds=8, objective=objective).alignment == result.alignment


@pytest.mark.parametrize("rows", [["ACGT"], ["ACGT", "----", "A-GT"], ["AC-GT", "AC-GT"]])
def test_tiny_alignments(rows):
    assert pmsa.refine(rows).alignment.rows == projection(rows)


def test_the_commands(cli):
    cli(
        "simulate",
        "-n",
        5,
        "--length",
        80,
        "--indel-rate",
        0.2,
        "-o",
        "in.fa",
        "--reference",
        "true.fa",
    )
    assert "pmsa refine" in cli("search", "true.fa", "--rounds", 1).err
    for command, source in ("search", "in.fa"), ("refine", "true.fa"):
        flags = "--objective", "accuracy", "--rounds", 5
        cli(
            command,
            source,
            *flags,
            "--reference",
            "true.fa",
            "--trace",
            "trace.tsv",
            "-o",
            "out.fa",
        )
        last = list(csv.DictReader(Path("trace.tsv").read_text().splitlines(), delimiter="\t"))[-1]
        assert float(last["sp"]) == pytest.approx(pmsa.score("out.fa", "true.fa").sp)
        assert cli(command, source, *flags).out == Path("out.fa").read_text()


def test_refine_keeps_what_it_cannot_clearly_better_and_says_what_changed(cli):
    before, after = "MKTAYIAKQRQISFVKSHFS", "RQLEERLGLIEVQAPILSRVGDGTQDNLSGAEKAVQ"
    for run in "-AAAAA", "AA-AAA", "AAAAA-":
        good = [before + "AAAAAA" + after] * 2 + [before + run + after[:20] + "-" + after[21:]]
        pmsa.write([*good[:2], before + run + after[:20] + after[21:] + "-"], "in.fasta")
        result = cli("refine", "in.fasta")
        assert list(pmsa.read(result.out).rows) == good
        assert "changed 16 of the input's 62 columns" in result.err


@pytest.mark.parametrize("objective", ["accuracy", "likelihood"])
def test_a_true_alignment_survives_and_a_poor_one_is_mended(objective):
    sps = []
    for seed in range(4):
        truth = pmsa.simulate(8, 300, identity=0.7, indel_rate=0.1, indel_length=2, seed=seed)
        starts = truth.alignment, pmsa.read(padded(truth.sequences))
        found = [pmsa.refine(start, objective=objective).alignment for start in starts]
        sps.append(
            [pmsa.score(x, truth.alignment).sp for x in (*found, pmsa.align(truth.sequences))]
        )
    kept, mended, default = (sum(own) / 4 for own in zip(*sps, strict=True))
    assert kept > default + 0.025
    assert mended > default - 0.01
