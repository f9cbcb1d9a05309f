"""From a folder of genes to a species tree: suspects, trimming, concat, and the real programs."""

import csv
import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from Bio.Nexus.Nexus import Nexus
from Bio.Seq import reverse_complement, translate
from hypothesis import given
from hypothesis import strategies as st

import pmsa
from tests.helpers import back_translated, letters, mutated
from tests.places import DATA

GLOBIN = pmsa.read(DATA / "globins.fasta")[0]


def orthologues(seed=0, count=8):
    """Coding sequences of a real protein, with a start and a stop."""
    dice = random.Random(seed)
    proteins = [mutated(GLOBIN * 2, 0.06, dice) for _ in range(count)]
    return {f"taxon{k}|gene{seed}": f"ATG{back_translated(x)}TAA" for k, x in enumerate(proteins)}


def table_in(path):
    return list(csv.DictReader(Path(path).read_text().splitlines(), delimiter="\t"))


@pytest.mark.parametrize("flags", [[], ["--codon", "--stops", "mask"], ["--adjust-direction"]])
def test_planted_rows_are_named_in_full_with_their_reasons(cli, flags):
    spoilers = {
        "reversed": reverse_complement,
        "frameshifted": lambda row: row[:400] + row[401:],
        "foreign stretch": lambda row: (
            row[:300] + back_translated(letters("protein", 50, 5)) + row[450:]
        ),
        "unrelated": lambda row: back_translated(letters("protein", 290, 9)),
        "inner stop": lambda row: row[:300] + "TAG" + row[303:],
        "very short": lambda row: row[300:480],
    }
    long = "a header that no warning would print whole " * 3
    for seed, (why, spoil) in enumerate(spoilers.items()):
        rows = orthologues(seed)
        pmsa.write(
            rows | {long + why: spoil(orthologues(seed + 50)[f"taxon0|gene{seed + 50}"])},
            f"{seed}.fasta",
        )
    Path("bad.fasta").write_text("not sequences!")
    command = "align", "bad.fasta", *(f"{k}.fasta" for k in range(6)), "--out-dir", "out", *flags
    for resume in [], ["--resume"]:
        assert (
            "1 of 7 families failed" in cli(*command, "--suspects", "s.tsv", *resume, status=2).err
        )
        found = table_in("s.tsv")
        assert [(line["file"], line["name"], line["why"]) for line in found] == [
            (f"{seed}.fasta", long + why, why) for seed, why in enumerate(spoilers)
        ]


def test_a_proteins_foreign_end_and_inner_stop_are_found(cli):
    rows = {name: translate(row)[:-1] for name, row in orthologues().items()}
    first = rows["taxon0|gene0"]
    rows |= {
        "end": first[:-50] + letters("protein", 60, 3),
        "stop": first[:90] + "*" + first[91:] + "*",
    }
    pmsa.write(rows, "in.fasta")
    cli("align", "in.fasta", "--suspects", "s.tsv")
    assert [(x["name"], x["why"]) for x in table_in("s.tsv")] == [
        ("end", "foreign stretch"),
        ("stop", "inner stop"),
    ]


def test_few_ordinary_rows_are_suspected(cli, benchmarks):
    sources = sorted((benchmarks / "evolved" / "in").iterdir())[::3]
    cli("align", *sources, "--out-dir", "out", "--suspects", "s.tsv")
    assert len(table_in("s.tsv")) <= 0.01 * sum(len(pmsa.read(source)) for source in sources)


def test_a_batch_also_writes_what_a_single_run_would(cli):
    for seed in 0, 1:
        pmsa.write(orthologues(seed, 3), f"{seed}.fasta")
    cli(
        "align",
        "0.fasta",
        "1.fasta",
        "--codon",
        "--out-dir",
        "out",
        "--also",
        "proteins,confidence",
    )
    cli(
        "align",
        "1.fasta",
        "--codon",
        "-o",
        "1.aligned",
        "--proteins",
        "1.faa",
        "--confidence",
        "1.tsv",
    )
    for ours, single in (
        ("1.fasta", "1.aligned"),
        ("proteins/1.fasta", "1.faa"),
        ("confidence/1.tsv", "1.tsv"),
    ):
        assert Path("out", ours).read_text() == Path(single).read_text()
    assert (
        "needs --codon"
        in cli("align", "0.fasta", "--out-dir", "x", "--also", "proteins", status=2).err
    )
    Path("out/bad.fasta").write_text(">a\nAC\n>b\nA\n")
    said = cli(
        "trim", "out/bad.fasta", "out/0.fasta", "out/1.fasta", "--out-dir", "cut", status=2
    ).err
    assert "1 of 3 families failed" in said
    assert Path("cut/1.fasta").read_text() == cli("trim", "out/1.fasta").out


RAGGED = {
    "a x": "MK-TAYWIAKQR--",
    "b": "---TAY-IAKQRGS",
    "c": "--PTA--IAKQ---",
    "d": "------------G-",
}


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ({"ends": True}, ["TAYWIAKQR-", "TAY-IAKQRG", "TA--IAKQ--", "---------G"]),
        ({"ends": True, "max_gaps": 0.3}, ["TAYWIAKQ", "TAY-IAKQ", "TA--IAKQ", "--------"]),
        ({"region": "a:2-4"}, ["K-TA", "--TA", "-PTA", "----"]),
        ({"region": "b:4-5", "min_row": 0.1}, ["IA", "IA", "IA"]),
        (
            {"max_gaps": 1, "drop_lone": True},
            ["TAYIAKQR-", "TAYIAKQRG", "TA-IAKQ--", "--------G"],
        ),
        ({"max_gaps": 0.3, "min_row": 0.58}, ["TAIAKQ", "TAIAKQ"]),
    ],
)
def test_each_rule_of_trimming(rules, expected):
    assert list(pmsa.trim(RAGGED, type="protein", **rules).rows) == expected


def test_dropped_rows_and_bad_regions_are_named():
    assert (
        "dropped 'd', of which 0% is left"
        in pmsa.trim(RAGGED, max_gaps=0.3, min_row=0.1).notices[0]
    )
    for region, message in (
        ("a", "as in"),
        ("x:1-2", "one row named 'x'"),
        ("d:1-3", "positions 1-1"),
    ):
        with pytest.raises(pmsa.PmsaError, match=message):
            pmsa.trim(RAGGED, region=region)


@given(
    st.lists(
        st.dictionaries(
            st.sampled_from("pqrs"), st.text("ACGT-", min_size=6, max_size=6), min_size=1
        ),
        min_size=1,
        max_size=4,
    ),
    st.booleans(),
)
def test_each_partition_gives_its_gene_back(genes, codon):
    joined = pmsa.concat(genes, codon=codon, type="dna")
    step, parts = 3 if codon else 1, iter(joined.partitions.values())
    for gene in genes:
        for k in range(step):
            own = joined.alignment[:, list(next(parts))]
            assert dict(list(own)) == {
                name: gene.get(name, "------")[k::step] for name in own.names
            }
    assert joined.alignment.width == 6 * len(genes)
    for name, share in joined.occupancy.items():
        assert share == sum(bool(gene.get(name, "").strip("-")) for gene in genes) / len(genes)


def write_genes(count=2):
    for seed in range(count):
        rows = orthologues(seed, 6 - seed)
        pmsa.write({name: row[:-3] for name, row in rows.items()}, f"{seed} gene.fasta")
    return [f"{seed} gene.fasta" for seed in range(count)]


def test_concat_says_what_is_wrong_and_how_full_the_matrix_is(cli):
    genes = write_genes()
    assert "use --taxon" in cli("concat", *genes).err
    assert (
        "2 genes, 6 taxa, 1,758 columns; the occupancy is 91.7%"
        in cli("concat", *genes, "--taxon", r"^\w+").err
    )
    said = cli("concat", *genes, "--taxon", r"\|(\w+)", status=2).err
    assert (
        "0 gene.fasta: two rows, 'taxon0|gene0' and 'taxon1|gene0', are of the taxon 'gene0'"
        in said
    )
    assert "finds no taxon in 'taxon0|gene0'" in cli("concat", *genes, "--taxon", "@", status=2).err
    assert "no regular expression" in cli("concat", *genes, "--taxon", "(", status=2).err
    pmsa.write({"taxon0": "MKWLE"}, "protein.fasta")
    assert "protein.fasta holds proteins" in cli("concat", *genes, "protein.fasta", status=2).err
    cli("concat", *genes, "--taxon", r"^\w+", "--codon", "-o", "all.nex")
    assert Nexus("all.nex").charsets["gene_1_gene_pos2"] == list(range(880, 1758, 3))


def run(*command, **keywords):
    if not (program := next(filter(None, map(shutil.which, command[0].split())), None)):
        pytest.skip(f"{command[0]} is not installed")
    done = subprocess.run(
        [program, *command[1:]], capture_output=True, text=True, timeout=120, **keywords
    )
    assert done.returncode == 0, done.stdout[-800:] + done.stderr[-800:]
    return done.stdout


@pytest.mark.parametrize("partitions", ["parts.txt", "parts.nex"])
def test_iq_tree_takes_the_matrix_and_its_partitions(cli, partitions):
    cli(
        "concat",
        *write_genes(),
        "--taxon",
        r"^\w+",
        "--codon",
        "-o",
        "all.fasta",
        "--partitions",
        partitions,
    )
    run("iqtree2 iqtree3 iqtree", "-s", "all.fasta", "-p", partitions, "-m", "JC", "-fast")
    assert (
        "6 partitions" in Path(f"{partitions}.iqtree").read_text()
        and Path(f"{partitions}.treefile").read_text().count("taxon") == 6
    )


def test_raxml_ng_takes_them_too(cli):
    cli(
        "concat",
        *write_genes(),
        "--taxon",
        r"^\w+",
        "--codon",
        "-o",
        "all.phy",
        "--partitions",
        "parts.txt",
    )
    assert "6 partitions" in run("raxml-ng", "--check", "--msa", "all.phy", "--model", "parts.txt")


def test_mrbayes_takes_awkward_names_long_rows_and_charsets(cli):
    genes = write_genes()
    pmsa.write(
        {"12": letters("dna", 120_000, 0), "o'Hara (b) c": letters("dna", 120_000, 0)}, "long.fasta"
    )
    cli("concat", *genes, "long.fasta", "--format", "mrbayes", "-o", "all.nex")
    said = run(
        "mb", input="execute all.nex\npartition p = 3: gene_0_gene, gene_1_gene, long\nquit\n"
    )
    assert "Successfully read matrix" in said and "Defining partition called 'p'" in said
    assert "Error" not in said
    assert pmsa.read("all.nex").rows == pmsa.concat([*genes, "long.fasta"]).alignment.rows


@pytest.mark.parametrize("format", ["paml", "phylip"])
def test_codeml_takes_codons_that_were_laid_along_proteins(cli, format):
    rows = {name.replace("|", "_a_long_name_"): row for name, row in orthologues(0, 2).items()}
    rows = {
        name: row[: 30 + 60 * k] + row[36 + 60 * k :] for k, (name, row) in enumerate(rows.items())
    }
    pmsa.write(rows, "cds.fasta")
    pmsa.write(pmsa.align({name: translate(row)[:-1] for name, row in rows.items()}), "p.aln")
    cli("convert", "p.aln", "--codons", "cds.fasta", "--format", format, "-o", "codons.phy")
    assert pmsa.read("codons.phy").ungapped().rows == tuple(row[:-3] for row in rows.values())
    Path("codeml.ctl").write_text(
        "seqfile = codons.phy\noutfile = out\nrunmode = -2\nseqtype = 1\nmodel = 0\n"
    )
    run("codeml", input="\n")
    assert re.search(r"dN/dS= *\d", Path("out").read_text())


def test_each_gene_that_does_not_translate_to_its_row_is_named(cli):
    pmsa.write({"a one": "MK-W", "b": "MKL*", "c": "MX-W"}, "p.fasta")
    pmsa.write({"c": "ATGAAATGG", "a": "TTGAAATGGTAA", "b": "ATGAAACCCTGA"}, "cds.fasta")
    result = cli("convert", "p.fasta", "--codons", "cds.fasta")
    assert pmsa.read(result.out).rows == ("TTGAAA---TGG", "ATGAAACCCTGA", "ATGAAA---TGG")
    assert re.findall(r"'(\w)' does not .*; (.*)", result.err) == [("b", "codon 3 is P, not L")]
    pmsa.write({"a": "ATGAAATGGTGG", "b": "ATGAAACTGTGA"}, "cds.fasta")
    said = cli("convert", "p.fasta", "--codons", "cds.fasta", status=2).err
    assert "'a one': its 12 bases cannot code" in said and "'c': no sequences" in said


@pytest.mark.parametrize("structure", ["AA..aa..", "aa..AA..", "A<..a>.."])
def test_a_pseudoknot_of_letters_stays_balanced(structure):
    text = f"# STOCKHOLM 1.0\na GGAACCAA\nb GGAACCAU\n#=GC SS_cons {structure}\n//\n"
    marks = pmsa.read(text)[:, 1:]._annotation.column_marks["SS_cons"]
    assert marks.count("A") == marks.count("a") == structure.count("A") - 1


def test_a_proteins_structure_is_no_pseudoknot():
    text = "# STOCKHOLM 1.0\na MKWLEF\n#=GC SS_cons HHhEEe\n//\n"
    assert pmsa.read(text)[:, 2:]._annotation.column_marks["SS_cons"] == "hEEe"
