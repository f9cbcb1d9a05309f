"""`pmsa mafft`, beside the real program where that is installed."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from Bio.Seq import reverse_complement

import pmsa
from pmsa.cli.as_mafft.arguments import IGNORED, IGNORED_WITH_VALUE, SWITCHES
from pmsa.io.newick import load_tree
from tests.places import ROOT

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
    assert sorted(os.listdir("bin")) == ["einsi", "ginsi", "linsi", "mafft"]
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
    assert [
        name for name in (*IGNORED, *IGNORED_WITH_VALUE, *SWITCHES) if f"`--{name}`" not in manual
    ] == []
