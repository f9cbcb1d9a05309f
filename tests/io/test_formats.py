import contextlib
import shutil
import subprocess

import pytest
from Bio import AlignIO, SeqIO
from hypothesis import given
from hypothesis import strategies as st

import pmsa
from pmsa.io.decode import Text
from pmsa.io.newick import parse_newick
from pmsa.io.reading import parse
from pmsa.io.tables import table_line
from pmsa.io.writing import FORMATS, render
from pmsa.pairwise.scoring.matrices import parse_matrix
from tests.places import CLEAN, DATA, INPUTS

EXACT = ["fasta", "clustal", "stockholm", "phylip", "phylip-strict", "nexus", "msf"]
TRUTH = pmsa.read(DATA / "family.true.fasta")


@st.composite
def alignments(draw):
    names = draw(
        st.lists(
            st.text("ab1_|(:'[<=.", min_size=1, max_size=9), min_size=1, max_size=4, unique=True
        )
    )
    width = draw(st.sampled_from([1, 7, 60, 61, 130]))
    rows = [(draw(st.text("ACgtW*-", min_size=1, max_size=7)) * width)[:width] for _ in names]
    return pmsa.Alignment(names, rows)


@given(alignments(), st.sampled_from(EXACT))
def test_formats_round_trip(alignment, format):
    assert pmsa.read("".join(render(alignment, format))) == alignment


@pytest.mark.parametrize("format", EXACT)
def test_biopython_reads_what_is_written(tmp_path, format):
    pmsa.write(TRUTH, tmp_path / "out", format)
    their_name = {"phylip": "phylip-relaxed", "phylip-strict": "phylip"}.get(format, format)
    assert [(one.id, str(one.seq)) for one in AlignIO.read(tmp_path / "out", their_name)] == list(
        TRUTH
    )


@pytest.mark.parametrize(
    "format", ["clustal", "stockholm", "phylip", "phylip-sequential", "phylip-relaxed", "nexus"]
)
def test_what_biopython_writes_is_read(tmp_path, format):
    theirs = TRUTH.to_biopython()
    for record in theirs:
        record.annotations["molecule_type"], record.description = "DNA", ""
    AlignIO.write(theirs, tmp_path / "out", format)
    assert pmsa.read(tmp_path / "out") == pmsa.read(theirs) == TRUTH


@pytest.mark.parametrize("format", ["genbank", "embl", "fastq"])
def test_sequence_formats(tmp_path, format):
    records = TRUTH.ungapped().to_records()
    for record in records:
        record.description, record.annotations["molecule_type"] = (
            f"{record.id} a gene" if format == "fastq" else "a gene",
            "DNA",
        )
        record.letter_annotations["phred_quality"] = [31] * len(record)  # written as @
    SeqIO.write(records, tmp_path / "out", format)
    assert list(pmsa.read(tmp_path / "out")) == [
        (f"{name} a gene", row) for name, row in TRUTH.ungapped()
    ]


def test_a2m_and_a3m_mark_insertions():
    alignment = pmsa.read({"a": "A--CG", "b": "ATT-G", "c": "A--CG"})
    assert "".join(render(alignment, "a2m")) == ">a\nA..CG\n>b\nAtt-G\n>c\nA..CG\n"
    assert "".join(render(alignment, "a3m")) == (a3m := ">a\nACG\n>b\nAtt-G\n>c\nACG\n")
    assert pmsa.read(a3m).rows == ("A--CG", "Att-G", "A--CG")


def test_the_suffix_chooses_format_and_compression(tmp_path):
    for suffix in ".gz", ".bz2", ".xz":
        pmsa.write(TRUTH, path := tmp_path / f"out.sto{suffix}")
        assert b"STOCKHOLM" not in path.read_bytes()
        assert pmsa.io.decode.read_text(path).content.startswith("# STOCKHOLM")


def test_no_name_changes_silently(caplog):
    clashing = pmsa.align(INPUTS / "same_first_word.fasta")
    assert pmsa.read("".join(render(clashing, "clustal"))).names == (
        "Homo_sapiens_kinase",
        "Homo_erectus_kinase",
        "Pan",
    )
    assert "3 changed" in caplog.text
    assert pmsa.read("".join(render(clashing, "stockholm"))).names[2] == "Pan troglodytes kinase"
    with pytest.raises(pmsa.PmsaError, match="collide"):
        list(render(pmsa.read({"long_name_one": "A", "long_name_two": "A"}), "phylip-strict"))


def test_awkward_names_survive():
    alignment = pmsa.align(INPUTS / "awkward_names.fasta")
    assert pmsa.read("".join(render(alignment, "nexus"))) == alignment
    assert set(parse_newick(Text(alignment.tree.to_newick(), "tree")).names) == set(alignment.names)
    assert set(alignment.tree.to_ete3().get_leaf_names()) == set(alignment.names)
    assert "<b>" not in alignment._repr_html_()


def test_names_cannot_become_formulas():
    assert table_line(["=1+1", "@x", "a\tb", -1.5]) == "'=1+1\t'@x\t\"a\tb\"\t-1.5\n"


def test_trees_with_quotes_comments_support_and_polytomies():
    tree = parse_newick(Text("[&R] ('a''s [x]':1e-1[c[d]],b:2,\n(c,(d)) 95:0.5)root;", "tree"))
    assert tree.to_newick() == "(('a''s [x]':0.1,b:2.0):0.0,(c:0.0,d:0.0):0.5);"


def test_leaves_that_do_not_match_are_listed():
    with pytest.raises(
        pmsa.PmsaError,
        match="leaves with no sequence: 'x'; sequences with no leaf: 'gamma', 'delta'",
    ):
        pmsa.align(CLEAN, tree="((alpha,beta),x);")
    spelled = "((Homo_sapiens_kinase,'Homo erectus kinase'),Pan);"
    assert pmsa.align(INPUTS / "same_first_word.fasta", tree=spelled).tree.leaf_order() == [0, 1, 2]


SMALL = pmsa.read({"a": "AC-T", "b": "ACGT"})
SEEDS = [
    *("".join(render(SMALL, format)) for format in FORMATS),
    "((a:1,'b'):2,c);",
    " A C\nA 1 0\nC 0 1\n",
    "@a\nAC\n+\nII\n",
]


@given(
    st.sampled_from(SEEDS),
    st.lists(
        st.tuples(st.integers(0, 200), st.integers(0, 9), st.text("\n ;:'[(>9=/²", max_size=2)),
        max_size=3,
    ),
)
def test_damaged_files_raise_only_our_error(content, edits):
    for at, length, replacement in edits:
        at %= len(content) + 1
        content = content[:at] + replacement + content[at + length :]
    for parser in parse, parse_newick, parse_matrix:
        with contextlib.suppress(pmsa.PmsaError):
            assert parser(Text(content, "damaged")) is not None


CONSUMERS = {
    "hmmbuild": ("in.sto", "hmmbuild out in.sto"),
    "iqtree on phylip": ("in.phy", "iqtree2 -s in.phy -m JC -n 0"),
    "iqtree on nexus": ("in.nex", "iqtree2 -s in.nex -m JC -n 0"),
}
PRODUCERS = [
    "mafft --quiet --clustalout in.fasta > out",
    "mafft --quiet --phylipout in.fasta > out",
    "muscle -align in.fasta -output out",
    *(
        f"clustalw -infile=in.fasta -outfile=out -output={format}"
        for format in ("clustal", "gcg", "phylip", "nexus")
    ),
]


def run_peer(command, folder):
    if not shutil.which(program := command.split()[0]):
        pytest.skip(f"{program} is not installed")
    return subprocess.run(
        command, shell=True, cwd=folder, check=True, capture_output=True, text=True
    )


@pytest.mark.parametrize(("name", "command"), CONSUMERS.values(), ids=CONSUMERS)
def test_other_programs_read_ours(cli, tmp_path, name, command):
    cli("align", DATA / "family.fasta", "-o", name, "--confidence", "confidence.tsv")
    assert str(pmsa.read(name).width) in run_peer(command, tmp_path).stdout


@pytest.mark.parametrize("command", PRODUCERS)
def test_we_read_other_programs(tmp_path, command):
    family = pmsa.read(DATA / "example.fasta")
    pmsa.write(family, tmp_path / "in.fasta")
    run_peer(command, tmp_path)
    assert sorted(pmsa.read(tmp_path / "out").ungapped()) == sorted(family)


def test_ensembles_go_to_and_from_muscle(cli, tmp_path):
    cli("sample", DATA / "example.fasta", "-n", 4, "-o", "ours.efa")
    run_peer("muscle -maxcc ours.efa -output best.fasta", tmp_path)
    assert pmsa.read("best.fasta").ungapped() == pmsa.read(DATA / "example.fasta")
    run_peer(f"muscle -align {DATA / 'example.fasta'} -stratified -output theirs.efa", tmp_path)
    assert pmsa.summarize("theirs.efa").size == 16
