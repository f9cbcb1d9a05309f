import csv
import itertools
import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pmsa
from pmsa.cli.experiment import NAMES
from pmsa.experiments import placement
from pmsa.experiments.clustalw import MATCHED, clustalw_alignment
from pmsa.experiments.faulty_gotoh import printed_gotoh
from pmsa.experiments.setup import SCORES
from pmsa.pairwise.pair_alignment import moves_of
from tests.oracles import all_alignments, sum_of_pairs


def rows_of(name):
    return list(csv.DictReader(Path(f"{name}.tsv").read_text().splitlines(), delimiter="\t"))


@pytest.mark.parametrize("name", NAMES)
def test_the_saved_command_reproduces_the_table(cli, name):
    seed = 3 if name == "counterexample" else 0  # its triple has fewer alignments to list
    cli("experiment", name, "--quick", "--threads", 2, "--seed", seed)
    assert Path(f"{name}.png").read_bytes().startswith(b"\x89PNG")
    rows = rows_of(name)
    if name == "search":  # effort is CPU time, so only the start repeats
        assert len({row["objective"] for row in rows if row["cpu_seconds"] == "0"}) == 3
        assert len({(row["kind"], row["strategy"]) for row in rows}) == 15
    elif name == "counterexample":
        greedy, better = ([row[key].removeprefix("'") for key in "abc"] for row in rows)
        scores = {key: value for key, value in SCORES.items() if key != "type"}
        assert sum_of_pairs(better[:2], **scores) < sum_of_pairs(greedy[:2], **scores)
        assert sum_of_pairs(better, **scores) > sum_of_pairs(greedy, **scores)
    else:
        cli(*json.loads(Path(f"{name}.json").read_text())["command"].split()[1:], "--threads", 1)
        assert rows_of(name) == rows
    if name == "bias":
        chances = {
            rule: [Fraction(row["exact"]) for row in rows if row["rule"] == rule]
            for rule in ("coin", "uniform")
        }
        assert (
            sum(chances["coin"])
            == sum(chances["uniform"])
            == len(set(chances["uniform"]))
            == 1
            < len(set(chances["coin"]))
        )


def test_clustal_w_is_calibrated_to_our_scores():
    for seed in range(20):
        family = pmsa.simulate(2, 300, identity=0.5 + seed / 50, seed=seed)
        if (theirs := clustalw_alignment(family.sequences, family.tree)) is None:
            pytest.skip("Clustal W is not installed")
        ours = pmsa.pair(family.sequences, **MATCHED)
        assert ours.rescore(theirs) == ours.score


def test_ones_own_families_with_marks_and_resuming(cli):
    for folder in "own/in", "own/ref", "other":
        Path(folder).mkdir(parents=True)
    for seed in range(3):
        truth = pmsa.simulate(5, 80, type="protein", identity=0.5, indel_rate=0.1, seed=seed)
        pmsa.write(truth.sequences, f"own/in/f{seed}.fasta")
        pmsa.write(truth.alignment, f"own/ref/f{seed}.sto")
        pmsa.write(truth.alignment, f"other/f{seed}.aln")
    command = (
        "experiment",
        "distribution",
        "--families",
        "own",
        "--mark",
        "other",
        "--matrix",
        "BLOSUM62",
    )
    cli(*command, "-n", 10)
    rows = rows_of("distribution")
    assert [(row["family"], row["sp_other"]) for row in rows] == [(f"f{k}", "1") for k in range(3)]
    drawn = pmsa.sample("own/in/f1.fasta", 10, matrix="BLOSUM62", reference="own/ref/f1.sto")
    assert float(rows[1]["sp_max"]) == pytest.approx(max(one.sp for one in drawn), abs=1e-6)
    next(Path("distribution.parts").iterdir()).unlink()
    assert "skipped 2 finished" in cli(*command, "-n", 10, "--resume").err
    assert rows_of("distribution") == rows
    assert "skipped" not in cli(*command, "-n", 11, "--resume").err
    assert "does not apply" in cli("experiment", "bias", "--families", "own", status=2).err
    cli("experiment", "ties", "--families", "own", "--quick")
    first = rows_of("ties")[0]
    alone = pmsa.pair(pmsa.read("own/in/f0.fasta")[:2])
    assert (first["family"], int(first["graph_three_way"])) == ("f0", alone.graph_ties().three_way)


@pytest.mark.kernels
@given(st.text("AC", min_size=1, max_size=5), st.text("AC", min_size=1, max_size=5))
def test_the_printed_recurrences_against_all_alignments(a, b):
    scores = {"match": 1, "mismatch": -9, "gap_open": 2, "gap_extend": 1, "end_gaps": "charged"}
    table = np.array([[1 if x == y else -9 for y in b] for x in a])
    scored = {tuple(moves_of(*rows)): sum_of_pairs(rows, **scores) for rows in all_alignments(a, b)}
    apart = [
        score for moves, score in scored.items() if 3 not in map(sum, itertools.pairwise(moves))
    ]
    for forbids, best in (False, max(scored.values())), (True, max(apart)):
        reported, moves = printed_gotoh(table, 2, 1, False, forbids)
        assert reported == best == scored[tuple(moves)]
    reported, moves = printed_gotoh(table, 2, 1, True, False)
    assert max(scored.values()) <= reported <= scored[tuple(moves)] + 2


@given(st.text("AC", min_size=1, max_size=12), st.text("AC", min_size=1, max_size=12))
def test_the_mirror_rule_is_the_first_rule_on_reversed_sequences(a, b):
    scores = {"match": 1, "mismatch": 0, "gap_open": 0.5, "gap_extend": 0.5, "type": "dna"}
    forwards = pmsa.pair(a, b, **scores)
    backwards = pmsa.pair(a[::-1], b[::-1], ties="first", **scores).alignment
    mirrored = forwards._alignment(placement.mirror_path(forwards._paths))
    assert mirrored.rows == tuple(row[::-1] for row in backwards.rows)


def write_families(kind):
    for folder in "own/in", "own/ref":
        Path(folder).mkdir(parents=True)
    for seed in range(2):
        truth = pmsa.simulate(4, 40, type=kind, identity=0.5, indel_rate=0.1, seed=seed)
        pmsa.write(truth.sequences, f"own/in/f{seed}.fasta")
        pmsa.write(truth.alignment, f"own/ref/f{seed}.fasta")


def test_margins_and_temperatures_under_the_scores_of_the_type(cli):
    write_families("protein")
    flags = "--families", "own", "-n", 12, "--within", "0,3", "--temperature", 1
    assert "within 3\n2 families" in cli("experiment", "distribution", *flags).out
    rows = [row for row in rows_of("distribution") if row["family"] == "f1"]
    for row, chooser in zip(rows, [{}, {"within": 3}, {"temperature": 1}], strict=True):
        drawn = list(pmsa.sample("own/in/f1.fasta", 12, reference="own/ref/f1.fasta", **chooser))
        assert float(row["sp_mean"]) == pytest.approx(np.mean([x.sp for x in drawn]), abs=1e-6)
        assert float(row["objective_max"]) == max(one.objective for one in drawn)
        assert int(row["within"]) == chooser.get("within", 0)


def test_searches_of_ones_own_families_are_set_beside_the_best_progressive_alignment(cli):
    write_families("dna")
    flags = "--families", "own", "--time", 0.01, "--weights", "equal"
    assert "of 2 families" in cli("experiment", "search", *flags).out
    listed = pmsa.sample("own/in/f1.fasta", exhaustive=True, weights="equal")
    last = [row for row in rows_of("search") if row["kind"] == "sum-of-pairs"][-1]
    assert float(last["best_progressive"]) == max(one.objective for one in listed)
    assert float(last["upper_bound"]) >= float(last["objective"])
