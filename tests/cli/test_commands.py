import json
from pathlib import Path

import pytest

import pmsa
from pmsa.cli.main import COMMANDS
from pmsa.io.newick import load_tree
from tests.places import CLEAN, DATA, INPUTS

PAPER = "--match", 1, "--mismatch", 0, "--gap-open", 0.9, "--gap-extend", 0.1


def table(path):
    return [line.split("\t") for line in Path(path).read_text().splitlines()]


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(cli, command):
    assert f"pmsa {command}" in cli(command, "--help").out.partition("Example")[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["align", "missing.fasta"], "missing.fasta: cannot read it"),
        (["align", CLEAN, "--matrix", "BLOSUM6"], "unknown matrix"),
        (["align", CLEAN, "--gap-open", -1], "gap-open is a cost"),
        (["align", CLEAN, "--gap-extend", "nan"], "finite"),
        (["align", CLEAN, "--match", 1], "give both"),
        (["align", CLEAN, "--matrix", DATA / "transitions.mat"], "no score for"),
        (["align", CLEAN, "--threads", 0], "threads must be 1 or more"),
        (["align", CLEAN, "--mode", "best"], "pmsa align --help"),
        (["align", CLEAN, CLEAN], "--out-dir"),
        (["align", CLEAN, "-o", CLEAN], "also an input"),
        (["align", CLEAN, "-o", "x", "--tree-out", "x"], "also another output"),
        (["align", CLEAN, "-o", "nowhere/out"], "folder does not exist"),
        (["align", CLEAN, "--codon"], "this is protein"),
        (["align", CLEAN, "--max-memory", "10M"], "needs about"),
        (["align", INPUTS / "duplicate_names.fasta", "--tree-out", "t"], "needs unique names"),
        (["align", INPUTS / "duplicate_names.fasta", "-o", "x.phy"], "needs unique names"),
        (["align", CLEAN, CLEAN, "--out-dir", "out"], "would both be written"),
        (["pair", CLEAN], "holds 4 sequences"),
        (["pair", "--seqs", "AC", "A", "--hamming"], "equal lengths"),
        (["pair", "--seqs", "AC", "A", "--within", 1, "--ties", "coin"], "cannot go with"),
        (["pair", "--seqs", "AC", "A", "--free-ends", "a-end"], "needs --mode semiglobal"),
        (["pair", "--seqs", "AC", "AC", "--hamming", "--plot", "p.png"], "does not apply"),
        (["pair", "--seqs", "AC", "A", "--edit", "--match", 5], "costs of one sign"),
        (["score", CLEAN, CLEAN], "not an alignment"),
        (["sample", CLEAN, "-n", 3, "--exhaustive"], "give either"),
        (["sample", CLEAN, "-n", 2, "--plot", "p.doc"], "must end in"),
        (["simulate", "--identity", 0.1], "unrelated"),
    ],
)
def test_mistakes_get_one_line_and_write_nothing(cli, arguments, message):
    result = cli(*arguments, status=2)
    assert (result.out, result.err.count("\n"), list(Path().iterdir())) == ("", 1, [])
    assert message in result.err


def test_a_batch_survives_a_bad_file_and_resumes(cli):
    good = [CLEAN, INPUTS / "gapped.fasta", DATA / "example.fasta"]
    result = cli(
        "align",
        INPUTS / "glued.fasta",
        *good,
        INPUTS / "protein_among_dna.fasta",
        "--out-dir",
        "out",
        status=2,
    )
    assert "2 of 5 families failed" in result.err
    assert "gapped.fasta: removed the gaps" in result.err
    assert {path.name: path.read_text() for path in Path("out").glob("[!.]*")} == {
        p.name: cli("align", p).out for p in good
    }
    Path("out/example.fasta").unlink()
    assert "skipped 2 finished" in cli("align", *good, "--out-dir", "out", "--resume").err
    assert len(pmsa.read("out/example.fasta")) == 4


def test_align_writes_its_tree_and_confidence(cli):
    result = cli(
        "align",
        CLEAN,
        "-v",
        "--format",
        "stockholm",
        "--order",
        "tree",
        "--tree-out",
        "t.nwk",
        "--confidence",
        "c.tsv",
        "--residue-confidence",
        "r.tsv",
    )
    alignment = pmsa.read(result.out)
    assert "accurate mode" in result.err
    assert alignment.names == load_tree("t.nwk")[0].names
    assert (result.out.count(" PP "), result.out.count("PP_cons")) == (4, 1)
    assert [row[0] for row in table("c.tsv")] == [
        "column",
        *map(str, range(1, alignment.width + 1)),
    ]
    assert "".join(row[3] for row in table("r.tsv")[1:]) == "".join(alignment.ungapped().rows)


def test_pair_outputs(cli):
    local = json.loads(
        cli(
            "pair",
            "--seqs",
            "PAWHEAE",
            "HEAGAWGHEE",
            "--mode",
            "local",
            "--matrix",
            "BLOSUM50",
            "--gap-open",
            0,
            "--gap-extend",
            8,
            "--json",
        ).out
    )
    assert local == {
        "score": 28,
        "count": 1,
        "alignments": [["AW-HE", "AWGHE"]],
        "scores": [28],
        "cigars": ["2M1I2M"],
        "coordinates": [[[2, 5], [5, 9]]],
    }
    text = cli("pair", "--seqs", "MONEY", "MONKEY", "--edit", "--show-matrix").out
    assert "a 1 MON-EY 5\n    ||| ||\nb 1 MONKEY 6\n" in text
    assert "[\\0] [<-1]" in " ".join(text.split())
    assert (
        cli("pair", "--seqs", "ACG", "TTACTACG", "--find", 1).out
        == "position\tmismatches\n3\t1\n6\t0\n"
    )
    assert (
        cli(
            "pair", "--seqs", "AAAA", "AA", "--list", 9, "--format", "fasta", "--shares", "s.tsv"
        ).out.count("<")
        == 3
    )
    assert table("s.tsv")[1] == ["1", "1", "0.6666666667"]
    logarithmic = cli(
        "pair",
        "--seqs",
        "AAAAA",
        "A",
        "--match",
        1,
        "--mismatch",
        0,
        "--gap-log",
        1,
        "--gap-open",
        2,
        "--json",
    )
    assert json.loads(logarithmic.out)["score"] == -2.386294


def test_pair_checks_another_programs_alignment(cli):
    Path("theirs.fasta").write_text(">a\nACGTT\n>b\nAG-T-\n")
    checked = json.loads(cli("pair", "--check", "theirs.fasta", *PAPER, "--json").out)
    assert (checked["checked_score"], checked["optimal"], checked["shortfall"]) == (0, False, 1)
    cli("pair", "--check", "theirs.fasta", *PAPER, "--plot", "small.png")
    cli(
        "pair",
        DATA / "haemoglobin.fasta",
        "--format",
        "fasta",
        "-o",
        "ours.fasta",
        "--plot",
        "large.svg",
    )
    assert ": optimal" in cli("pair", DATA / "haemoglobin.fasta", "--check", "ours.fasta").out


def test_sample_then_ensemble(cli):
    family, truth = DATA / "family.fasta", DATA / "family.true.fasta"
    result = cli(
        "sample",
        family,
        "-n",
        12,
        *PAPER,
        "-o",
        "e.efa",
        "--reference",
        truth,
        "--mark",
        truth,
        "--scores",
        "s.tsv",
        "--plot",
        "p.png",
    )
    assert (result.out, table("s.tsv")[0], len(table("s.tsv"))) == (
        "",
        ["sample", "objective", "sp", "tc", "log_probability"],
        13,
    )
    assert "1.0000; 100.0% are lower" in result.err
    facts = json.loads(
        cli(
            "ensemble",
            "e.efa",
            "--json",
            "--consensus",
            "c.fasta",
            "--confidence",
            "c.tsv",
            "--masked",
            "m.fasta",
            "--threshold",
            1,
        ).out
    )
    assert (facts["alignments"], facts["columns"]) == (12, pmsa.read("c.fasta").width)
    assert (
        pmsa.read("m.fasta").width
        == facts["unanimous_columns"]
        == sum(row[1] == "1" for row in table("c.tsv"))
    )


def test_search_writes_its_trace(cli):
    best = cli(
        "search",
        DATA / "family.fasta",
        "--mode",
        "classic",
        "--rounds",
        20,
        "--trace",
        "t.tsv",
        "--plot",
        "t.png",
    ).out
    assert (table("t.tsv")[-1][0], float(table("t.tsv")[-1][2])) == ("20", pmsa.objective(best))


def test_tree_and_its_matrices(cli):
    from ete3 import Tree

    ours = cli("tree", DATA / "family.fasta", "--mode", "classic", "--distances", "d.phy").out
    assert ours.strip() == pmsa.align(DATA / "family.fasta", mode="classic").tree.to_newick()
    assert len(Path("d.phy").read_text().split()) == 1 + 10 * 11
    for seed in range(5):
        Path("other.nwk").write_text(other := pmsa.simulate(10, 1, seed=seed).tree.to_newick())
        distance, most = Tree(ours).robinson_foulds(Tree(other), unrooted_trees=True)[:2]
        assert (
            f"{distance} of at most {most}"
            in cli(
                "tree",
                DATA / "family.fasta",
                "--mode",
                "classic",
                "--compare",
                "other.nwk",
                "--draw",
            ).out
        )
    Path("in.fasta").write_text(">=a\nACGTA-\n>b\nAC-TCG\n")
    for denominator, identity in ("pairs", "0.75"), ("columns", "0.5"), ("shorter", "0.6"):
        cli("tree", "in.fasta", "--identities", "i.tsv", "--denominator", denominator)
        assert table("i.tsv")[1] == ["'=a", "1", identity]


@pytest.mark.parametrize("order", ["input", "tree"])
def test_a_wide_alignment_is_written_row_by_row_with_the_same_bytes(cli, order, monkeypatch):
    whole = pmsa.simulate(2, 400, type="protein").sequences.rows[0]
    rows = [whole[start : start + 30] for start in range(0, 360, 30)] + ["", whole, whole[:30]]
    pmsa.write(rows, "in.fasta")
    expected = pmsa.align(rows, order=order)
    monkeypatch.setattr("pmsa.core.sequences.SparseAlignment.spelled_out", None)
    written = cli("align", "in.fasta", "--order", order, "--tree-out", "tree.nwk").out
    assert pmsa.read(written) == expected
