"""`pmsa mafft`, beside the real program where that is installed."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from Bio.Seq import reverse_complement

import pmsa
from pmsa.cli.as_mafft.arguments import FILES, IGNORED, IGNORED_WITH_VALUE, NUMBERS, SWITCHES
from pmsa.core.letters import AMINO_ACIDS
from pmsa.io.newick import load_tree
from tests.places import ROOT

OPTIONS = *IGNORED, *IGNORED_WITH_VALUE, *SWITCHES, *FILES, *NUMBERS
GENE = "ATGACCGTTAGCAAGCTTGGCTACGATCCTGAATTCGCAGTCTATGCGTAAGGCATCGATTACAGGCTTAAC"
ONE, TWO = GENE[:10].lower() + GENE[10:], GENE[:24] + GENE[27:]
LONGER = GENE[5:40] + "TTT" + GENE[40:]


@pytest.fixture
def files(cli):
    pmsa.write({"one first": ONE, "two/x (b)": TWO, "a_rather_long_name_here": GENE[:-6]}, "dna.fa")
    pmsa.write(
        {"one": ONE, "two": reverse_complement(TWO), "three": reverse_complement(GENE)}, "mixed.fa"
    )
    pmsa.write({"a": "mktayiakqrqisfvkshfsrq*", "b": "MKTAYIAKQRISFVKSHFSRQ"}, "protein.fa")
    pmsa.write({"one": GENE, "two": GENE[:24] + "---" + GENE[27:]}, "old.fa")
    pmsa.write({"new d": LONGER, "piece": GENE[20:60]}, "new.fa")
    pmsa.write({"turned": reverse_complement(LONGER)}, "turned.fa")
    pmsa.write(
        {
            "clear": LONGER,
            "murky": GENE[:15]
            + "".join("NR"[k % 5 == 0] + GENE[16 + 4 * k : 19 + 4 * k] for k in range(10))
            + GENE[55:],
        },
        "murky.fa",
    )
    pmsa.write({"ends": "GGG" + GENE[:5] + LONGER + "GG", "plain": GENE}, "ends.fa")
    pmsa.write({"one": GENE, "two": GENE[:24] + "---" + GENE[27:], "more": GENE[9:]}, "groups.fa")
    rich = "GAGCTGACGATCGGATCAGCTAGCGACGTGAC"
    pmsa.write({"rich": rich, "usual": rich + "MKEFLIQPWRSDVLEFKIQPLMERSHY"}, "rich.fa")
    pmsa.write({"piece": GENE[20:60], "whole": GENE}, "piece.fa")
    pmsa.write({"long": LONGER, "short": GENE[5:40] + "---" + GENE[40:]}, "other.fa")
    pmsa.write({"masked": GENE[:33] + "NNnNNN" + GENE[39:], "lost": "N" * 40 + GENE[40:]}, "n.fa")
    pmsa.write({"new": LONGER.replace("GTTTT", "GAAAT"), "piece": GENE[20:60]}, "untied.fa")
    Path("all.txt").write_text("1 2 0.1 0.1\n3 4 0.1 0.1\n1 3 0.1 0.2\n")
    Path("old.txt").write_text("1 2 0.1 0.1\n")
    Path("symbols.fa").write_text(f">a\n{GENE[:30]}!!{GENE[32:]}\n>b\n{GENE}\n")
    Path("groups.txt").write_text("1 2 # the old ones\n")
    Path("tree.txt").write_text("1 3 0.1 0.1\n1 2 0.1 0.2\n")
    return cli


LINES = [
    "--auto dna.fa",
    "--localpair --maxiterate 1000 --thread -1 dna.fa",
    "--globalpair --op 1.53 --ep 0.123 --thread 0 --inputorder dna.fa",
    "--genafpair --nomemsave --leavegappyregion --nuc --anysymbol dna.fa",
    "--retree 2 --6merpair --preservecase dna.fa",
    "--parttree --thread 2 dna.fa",
    "--clustalout dna.fa",
    "--phylipout dna.fa",
    "--amino protein.fa",
    "--anysymbol protein.fa",
    "--adjustdirection mixed.fa",
    "--adjustdirectionaccurately --anysymbol mixed.fa",
    "--add new.fa old.fa",
    "--addfull new.fa --keeplength old.fa",
    "--addfragments new.fa --mapout old.fa",
    "--add turned.fa --keeplength --mapout --adjustdirection old.fa",
    "--addtotop new.fa old.fa",
    "--maxambiguous 0.13 --add murky.fa old.fa",
    "--maxambiguous 0.14 --add murky.fa old.fa",
    "--compactmapout --add ends.fa old.fa",
    "--merge groups.txt groups.fa",
    "--seed old.fa piece.fa",
    "--seed old.fa --seed other.fa /dev/null",
    "--seed old.fa /dev/null",
    "--treein tree.txt dna.fa",
    "--treein all.txt --add untied.fa old.fa",
    "--treein all.txt --reorder --keeplength --add new.fa old.fa",
    "--treein old.txt --addfragments new.fa old.fa",
    "--anysymbol symbols.fa",
    "rich.fa",
]


def _side_files():
    found = {path.name: path.read_text() for path in Path().glob("*.map")}
    for name in found:
        Path(name).unlink()
    return found


@pytest.mark.parametrize("line", LINES)
def test_the_answer_is_the_real_programs(files, line):
    ours, maps = files("mafft", "--quiet", *line.split()), _side_files()
    assert ours.err == f"pmsa: pmsa {pmsa.__version__} is aligning, in place of MAFFT\n"
    if not shutil.which("mafft"):
        pytest.skip("MAFFT is not installed")
    theirs = subprocess.run(
        ["mafft", "--quiet", *line.split()], capture_output=True, text=True, check=True
    ).stdout
    skipped = "--clustalout" in line  # the title names the program
    assert ours.out.splitlines()[skipped:] == theirs.splitlines()[skipped:]
    assert maps == _side_files()


def test_runs_of_n_are_cut_as_the_real_program_cuts_them(files):
    line = ["--maxambiguous", "0.5", "--anysymbol", "--add", "n.fa", "old.fa"]
    ours = files("mafft", *line)
    assert "cut each run of N to one letter in 'masked'" in ours.err
    assert pmsa.read(ours.out).ungapped().rows[2:] == (GENE[:33] + "n" + GENE[39:],)
    if shutil.which("mafft"):
        theirs = subprocess.run(["mafft", *line], capture_output=True, text=True).stdout
        assert pmsa.read(theirs).ungapped() == pmsa.read(ours.out).ungapped()


def test_case_direction_order_and_tree(files):
    turned = pmsa.read(
        files("mafft", "--adjustdirection", "--treeout", "--reorder", "mixed.fa").out
    )
    assert list(turned) == [
        ("one", GENE.lower()),
        ("_R_three", GENE.lower()),
        ("_R_two", (GENE[:24] + "---" + GENE[27:]).lower()),
    ]
    assert sorted(load_tree("mixed.fa.tree")[0].names) == ["1_one", "2__R_two", "3__R_three"]
    assert pmsa.read(files("mafft", "--anysymbol", "dna.fa").out).ungapped() == pmsa.read("dna.fa")


@pytest.mark.parametrize(
    "line", ["--bogus dna.fa", "--thread x dna.fa", "dna.fa --add", "--keeplength dna.fa", "--auto"]
)
def test_what_is_not_understood_is_refused(files, line):
    result = files("mafft", *line.split(), status=2)
    assert (result.out, result.err.count("\n")) == ("", 1)


def test_launchers_run_pmsa_and_replace_only_their_own(files):
    for _ in range(2):
        files("mafft", "--install", "bin")
    assert {"mafft", "einsi", "mafft-linsi", "mafft-fftns", "mafft-fftnsi"} <= set(
        os.listdir("bin")
    )
    helped = subprocess.run(["bin/mafft", "--help"], capture_output=True, text=True).stdout
    assert re.search(r"MAFFT v\d+\.\d+", helped)  # as Panaroo does
    assert all(f"--{name}" in helped for name in OPTIONS)
    assert (
        "pmsa" in subprocess.run(["bin/mafft", "--version"], capture_output=True, text=True).stderr
    )
    done = subprocess.run(["bin/linsi", "dna.fa"], capture_output=True, text=True, check=True)
    assert done.stdout == files("mafft", "dna.fa").out
    Path("bin/ginsi").write_text("theirs")
    assert "'ginsi'" in files("mafft", "--install", "bin", status=2).err
    assert Path("bin/ginsi").read_text() == "theirs"


def test_the_manual_lists_every_option():
    manual = (ROOT / "docs" / "pipelines.md").read_text()
    assert [name for name in OPTIONS if f"`--{name}`" not in manual] == []


def both(files, line, side_file):
    """A file that we write, and the same of the real program."""
    files("mafft", *line.split())
    ours = Path(side_file).read_text()
    if not shutil.which("mafft"):
        pytest.skip("MAFFT is not installed")
    subprocess.run(["mafft", *line.split()], capture_output=True, check=True)
    return ours, Path(side_file).read_text()


def test_trees_and_distances_have_the_real_layouts(files):
    ours, theirs = both(files, "--treein tree.txt --treeout dna.fa", "dna.fa.tree")
    assert sorted(re.findall(r"^\d+_.*\n:[\d.]+", ours, re.M)) == sorted(
        re.findall(r"^\d+_.*\n:[\d.]+", theirs, re.M)
    )
    for text in both(files, "--parttree --treeout dna.fa", "dna.fa.tree"):
        assert sorted(re.findall(r"[^\s(),;]+", text)) == ["1", "2", "3"]
    files("align", "dna.fa", "--tree", "dna.fa.tree")
    pmsa.write(pmsa.simulate(15, 60).sequences, "many.fa")
    ours, theirs = both(files, "--distout many.fa", "many.fa.hat2")
    assert re.sub(r"\d\.\d{3}", "x", ours) == re.sub(r"\d\.\d{3}", "x", theirs)


@pytest.mark.parametrize("is_triangle", [False, True])
def test_a_matrix_of_ones_own_decides(files, is_triangle):
    """Under it W pairs with Y, and not with W."""
    lines = [
        [a, *(15 if {a, b} == {"W", "Y"} else 4 if a == b != "W" else -4 for b in AMINO_ACIDS)]
        for a in AMINO_ACIDS
    ]
    lines = [line[: k + 2] if is_triangle else line for k, line in enumerate(lines)]
    text = "".join(" ".join(map(str, line)) + "\n" for line in [AMINO_ACIDS, *lines])
    Path("own.mat").write_text("# a comment\n" + text)
    pmsa.write({"a": "MKTAIAKQRWYISFVKSHFS", "b": "MKTAIAKQRWISFVKSHFS"}, "p.fa")
    assert "R-WI" in (ours := files("mafft", "--aamatrix", "own.mat", "p.fa").out)
    if shutil.which("mafft"):
        assert ours == subprocess.getoutput("mafft --quiet --aamatrix own.mat p.fa") + "\n"


def test_a_refusal_names_our_own_way_or_the_faulty_line(files):
    assert "pmsa merge" in files("mafft", "--addprofile", "new.fa", "old.fa", status=2).err
    for flag, text in ("--treein", "((1,2),3);"), ("--merge", "1 3"), ("--merge", "1 9"):
        Path("bad.txt").write_text(text)
        assert "bad.txt, line 1" in files("mafft", flag, "bad.txt", "groups.fa", status=2).err
