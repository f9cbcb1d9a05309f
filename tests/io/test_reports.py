"""Files that users of other aligners reported as misread or refused."""

import io
import shutil
import subprocess
from pathlib import Path

import pytest
from Bio import Align, Phylo
from Bio.Align import substitution_matrices
from Bio.Seq import reverse_complement

import pmsa
from pmsa.io.newick import load_tree
from tests.places import CLEAN, REPORTS

ONE_TWO = [("one", "MKTAYIAKQR"), ("two", "MKTAY-AKQR")]
READINGS = {
    "description.pir": [
        ("one hemoglobin alpha chain", "MKTAYIAKQR"),
        ("two hemoglobin beta chain", "MKTAYAKQR"),
    ],
    "equal_length.a3m": [("one", "MKTaaAYIAK--QR"), ("two", "MKT--AYIAKggQR")],
    "hhsuite.a3m": [("one", "MKTAY--IAKQR"), ("two", "MKTAYaa-AKQR")],
    "dots.phy": [("alpha", "ACGTACGT"), ("beta", "ACGTTCGT")],
    "kalign2.aln": ONE_TWO,
    "ambiguity.nex": [("one", "ACRT"), ("two", "ACYT")],
    "underscore.nex": [("taxon one", "ACGTACGT"), ("two", "ACGTACGT")],
    "uniprot.txt": [("ONE_HUMAN RecName: Full=One;", "MKTAYIAKQR")],
    "rows.selex": ONE_TWO,
    "bang_comment.fa": [("one", "MKTAYIAKQR")],
    "names_with_blanks.phy": [("seq 1", "ACGTACGT"), ("seq 2", "ACGT--GT")],
    "two_blocks.nex": [("one", "ACGTACTTGA"), ("two", "ACG-ACTTGG")],
    "letter_gap.nex": [("one", "ACGTAC"), ("two", "ACG-AC")],
    "trailing_nul.a3m": [("query", "MKTAY--IAKQR"), ("hit", "MKTAYggIAKQ-")],
    "no_star.pir": [("one first protein", "MKTAYIAKQR"), ("two second protein", "MKTAYAKQR")],
}


@pytest.mark.parametrize("name", READINGS)
def test_each_file_is_read_rightly(cli, name):
    cli("convert", REPORTS / name, "-o", "out.fasta")
    assert list(pmsa.read("out.fasta", "fasta")) == READINGS[name]


@pytest.mark.parametrize("name", sorted(READINGS.keys() - {"equal_length.a3m"}))
def test_the_content_alone_tells_the_format(name):
    assert list(pmsa.read((REPORTS / name).read_text())) == READINGS[name]


def nexus(format, *rows):
    block = f"begin data; dimensions nchar=4; format {format}; matrix\n"
    return "#NEXUS\n" + block + "".join(f"r{k} {row}\n" for k, row in enumerate(rows)) + "; end;\n"


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        (nexus("gap=z missing=Q", "AZzT", "AqGT"), ("A--T", "A?GT")),
        (nexus("respectcase gap=a", "AaGT"), ("A-GT",)),
        (nexus("missing=N matchchar=X", "ACGN", "xXTA"), ("ACGN", "ACTA")),
        (nexus('datatype=dna equate="Z={A G} 1=T j = (CT)" gap=-', "Z1JA"), ("RTYA",)),
        (nexus("", "ACGT") + nexus("", "TTTT", "GGGG")[7:], ("ACGTTTTT", "----GGGG")),
        (">a\nMKT\n\0>b\nMKA\0\n\0\0\0", ("MKT", "MKA")),
        (">P1;a\nstructureX:1abc:1:A\nMK/T.*\n>P1;b\nsequence:b\nMK/TA*\n", ("MK-T-", "MK-TA")),
        (">P1;a\nhemoglobin\nMKT\n>P1;b\n\nMKA\n", ("MKT", "MKA")),
        (">P1;a\nMKTA\nYI\n>P1;b\nMKTA\nY\n", ("MKTAYI", "MKTAY")),
    ],
)
def test_other_files_of_the_same_kinds(text, rows):
    assert pmsa.read(io.BytesIO(text.encode())).rows == rows


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("2 8\nE. coli 1 ACGT\nE. coli 2 AC-T\n\nACGT\nACGT\n", ("E. coli 1", "E. coli 2")),
        ("2 4\nclone 1234ACGT\nclone 1235ACGT\n", ("clone 1234", "clone 1235")),
        ("2 4\na_long_name 1 ACGT\nb 1 ACGT\n", ("a_long_name", "b")),
    ],
)
def test_a_strict_name_has_ten_characters(text, names):
    assert pmsa.read(text).names == names


def test_what_is_joined_or_changed_is_said_and_what_cannot_be_is_refused(caplog):
    pmsa.read(REPORTS / "two_blocks.nex")
    pmsa.read(">P1;a\nsequence:a\nMK/T*\n")
    assert "'geneA', 'geneB' side by side" in caplog.text and "chain breaks" in caplog.text
    with pytest.raises(pmsa.PmsaError, match="line 5: this block holds protein"):
        pmsa.read(nexus("datatype=dna", "ACGT") + nexus("datatype=protein", "MKTA")[7:])
    with pytest.raises(pmsa.PmsaError, match="binary"):
        pmsa.read(io.BytesIO(b">a\nMK\0\0\0\0TA\n"))


def test_what_cannot_be_told_is_said_to_be_ambiguous(cli):
    shutil.copy(REPORTS / "equal_length.a3m", "rows.txt")
    assert "ambiguous, and read as aligned FASTA" in cli("convert", "rows.txt").err
    told = cli("convert", "rows.txt", "--input-format", "a3m", "--format", "clustal")
    assert ("MKT--AYIAKggQR" in told.out, told.err) == (True, "")
    refused = cli("convert", REPORTS / "softmasked.fa", "--format", "clustal", status=2)
    assert "not an alignment" in refused.err
    assert pmsa.align(REPORTS / "softmasked.fa").ungapped() == pmsa.read(REPORTS / "softmasked.fa")


def test_a_refusal_lists_the_formats():
    with pytest.raises(pmsa.PmsaError, match=r"line 1: not FASTA.*pir, clustal.*uniprot"):
        pmsa.read("Dear colleague,\nhere they are.\n")


def test_imgt_spaced_selex_and_cut_off_records():
    imgt = "ID   HLA00001; SV 1; standard; DNA; HUM; 8 BP.\n"
    imgt += "DE   HLA-A*01:01\nSQ   Sequence 8 BP;\n  acgtacgt  8\n//\n"
    assert pmsa.read(imgt).rows[0].upper() == "ACGTACGT"
    assert pmsa.read("a   MKTAY\nbb   KT.Y\n", "selex").rows == ("MKTAY", "-KT-Y")
    whole = (REPORTS / "uniprot.txt").read_text()
    for text in whole.replace("//", ""), whole.replace("MKT", ""), ">P1;a\nx\nMK*\n>P1;b\nx\nMK\n":
        with pytest.raises(pmsa.PmsaError, match=r"line \d"):
            pmsa.read(text)


@pytest.mark.parametrize("name", ["three.fa.tree", "tree.nex", "wrapped.nwk"])
def test_other_programs_trees_are_accepted(cli, name):
    cli("align", REPORTS / "three.fa", "--tree", REPORTS / name, "--tree-out", "out.nwk")
    tree, _ = load_tree("out.nwk")
    assert (tree.names, tree.children[0].tolist()) == (("one", "two", "three"), [0, 1])


def test_clustal_marks(cli):
    assert "*" * 14 in cli("align", REPORTS / "clustal_t_u.fasta", "--format", "clustal").out
    pmsa.write(["MILSWF-", "MVKGDFE"], "in.fasta")
    assert cli("convert", "in.fasta", "--format", "clustal").out.endswith("*: . * \n")


def test_an_added_row_is_turned_round_and_named(cli):
    result = cli("add", REPORTS / "reversed.fa", "--to", REPORTS / "ref.afa", "--adjust-direction")
    ((name, row),), added = pmsa.read(REPORTS / "reversed.fa"), pmsa.read(result.out)
    assert (added[name].strip("-"), repr(name) in result.err) == (reverse_complement(row), True)
    assert added.rows[:-1] == pmsa.read(REPORTS / "ref.afa").rows
    many = pmsa.add([row] * 5, REPORTS / "ref.afa", adjust_direction=True)
    assert set(many.rows[-5:]) == {added[name]}


TREE_PROGRAMS = {
    "iqtree2": "-s x.fa -t x.nwk -m WAG -n 0 -quiet",
    "fasttree": "-intree x.nwk x.fa",
    "clustalo": "-i x.fa --dealign --guidetree-in x.nwk",
    "raxmlHPC": "-s x.fa -t x.nwk -m PROTGAMMAWAG -f e -n x",
}


@pytest.mark.parametrize("names", ["first", "safe"])
@pytest.mark.parametrize("program", TREE_PROGRAMS)
def test_tree_programs_take_the_tree_with_the_alignment(cli, program, names):
    assert (
        cli(
            "align", REPORTS / "described.fa", "-o", "x.fa", "--tree-out", "x.nwk", "--names", names
        ).err
        == ""
    )
    assert sorted(load_tree("x.nwk")[0].names) == sorted(pmsa.read("x.fa").names)
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    subprocess.run([program, *TREE_PROGRAMS[program].split()], check=True, capture_output=True)


def test_safe_names_are_listed_and_whole_ones_get_a_notice(cli):
    pmsa.write([("a|b (x)", "ACGT"), ("a|b y", "ACGT"), ("a_b_1", "AGT")], "in.fa")
    cli("align", "in.fa", "-o", "x.fa", "--names", "safe")
    assert (
        Path("x.fa.names.tsv").read_text()
        == "name\theader\na_b_2\ta|b (x)\na_b_3\ta|b y\na_b_1\ta_b_1\n"
    )
    assert "--names safe" in cli("align", "in.fa", "--names", "first", status=2).err
    assert "--names first" in cli("align", "in.fa", "--tree-out", "whole.nwk").err
    assert cli("align", "in.fa", "--tree-out", "whole.nwk", "--quiet").err == ""
    renamed = cli("align", "in.fa", "--tree", "whole.nwk", "--names", "safe").out
    assert renamed == Path("x.fa").read_text()


def test_look_up_and_slices():
    aligned = pmsa.read({"a first": "AC-T", "b x": "ACGT", "b y": "TTGT"})
    assert ["a" in aligned, "a first" in aligned, "b" in aligned, "AC-T" in aligned] == [
        True,
        True,
        False,
        False,
    ]
    assert ("b x", "ACGT") in aligned
    assert (aligned["a"], aligned["b y", 1:3], aligned[:, 2], aligned[-1, 0]) == (
        "AC-T",
        "TG",
        "-GG",
        "T",
    )
    assert aligned[1:, :2] == pmsa.Alignment(("b x", "b y"), ("AC", "TT"))
    with pytest.raises(KeyError):
        aligned["b"]


def test_objects_of_biopython_and_ete3_and_open_files():
    aligned = pmsa.align(CLEAN, mode="classic")
    pmsa.write(aligned, text := io.StringIO())
    pmsa.write(aligned, raw := io.BytesIO(), "clustal")
    assert pmsa.read(Align.read(io.StringIO(text.getvalue()), "fasta")) == aligned
    assert pmsa.read(raw.getvalue().decode()).rows == aligned.rows
    assert pmsa.objective(aligned, matrix=substitution_matrices.load("PAM250")) == pmsa.objective(
        aligned, matrix="PAM250"
    )
    for tree in aligned.tree.to_ete3(), Phylo.read(io.StringIO(aligned.tree.to_newick()), "newick"):
        assert (
            pmsa.align(CLEAN, mode="classic", tree=tree).tree.to_newick()
            == aligned.tree.to_newick()
        )


def test_macse_frameshifts_are_no_comments(cli):
    result = cli("convert", REPORTS / "macse_wrapped.fasta")
    assert pmsa.read(result.out)["b"] == "ATGGCTAAAGGT-CTGAAGATTTCGGTACCTAA"
    assert "frameshift mark ! as a gap in 'b'" in result.err
