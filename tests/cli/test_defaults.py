"""The right answer with no flag, on files as people have them."""

import random
import shutil
import subprocess
from pathlib import Path

import pytest
from Bio.Data.CodonTable import unambiguous_dna_by_id

import pmsa
from pmsa.core.letters import detect_type
from tests.helpers import gene, letters, mutated
from tests.places import DATA, REPORTS


def genes_under(table, count=6):
    dice, acids = random.Random(table), unambiguous_dna_by_id[table].forward_table
    proteins = pmsa.simulate(count, 300, type="protein", identity=0.9, indel_rate=0).sequences
    codons = {acid: [one for one in acids if acids[one] == acid] for acid in set(acids.values())}
    rows = {name: "".join(dice.choice(codons[acid]) for acid in row) for name, row in proteins}
    return proteins, rows


@pytest.mark.parametrize("table", [1, 2, 4, 5, 6])
def test_the_genetic_code_is_found(table, cli):
    proteins, genes = genes_under(table, 12)
    pmsa.write(genes, "in.fasta")
    said = cli("align", "in.fasta", "--codon", "--proteins", "p.fasta", "-o", "codons.fasta").err
    assert f"taken to be {table} (" in said and "shifts" not in said
    assert pmsa.read("p.fasta").ungapped().rows == proteins.rows
    cli("add", "in.fasta", "--to", "codons.fasta", "--codon", "--proteins", "q.fasta")
    assert pmsa.read("q.fasta").ungapped().rows == 2 * proteins.rows
    assert "does not translate" not in cli("convert", "p.fasta", "--codons", "in.fasta").err


@pytest.mark.parametrize("table", [27, 28, 31])
def test_a_codon_that_may_be_a_stop_can_end_a_gene(table, cli):
    proteins, genes = genes_under(table, 2)
    stop = unambiguous_dna_by_id[table].stop_codons[0]
    pmsa.write({name: row + stop for name, row in genes.items()}, "cds.fasta")
    pmsa.write(proteins, "p.fasta")
    threaded = cli("convert", "p.fasta", "--codons", "cds.fasta", "--genetic-code", table).out
    assert dict(list(pmsa.read(threaded))) == genes
    assert "shifts" not in cli("align", "cds.fasta", "--codon", "--genetic-code", table).err


def test_stops_are_masked_for_codeml_and_final_ones_are_summed_up(cli):
    rows = [mutated(gene(60, 0), 0, random.Random(0)) + "TAA"] * 3
    pmsa.write(rows, "cds.fasta")
    result = cli("align", "cds.fasta", "--codon", "--format", "paml", "--proteins", "p.fasta")
    assert result.out.count("NNN") == 3 and result.err.count("masked the final stop") == 1
    pmsa.write([row[:-1] + "*" for row in pmsa.read("p.fasta").rows], "p.fasta")
    assert cli("convert", "p.fasta", "--codons", "cds.fasta", "--format", "paml").out == result.out


def test_only_a_row_that_leaves_a_frame_which_the_others_keep_is_suspect(cli):
    def suspects(rows):
        pmsa.write(rows, "in.fasta")
        cli("align", "in.fasta", "--suspects", "s.tsv")
        return [line.split("\t")[1:3] for line in Path("s.tsv").read_text().splitlines()[1:]]

    dice, coding = random.Random(0), genes_under(1, 8)[1]
    spacer = pmsa.simulate(8, 500, identity=0.9, indel_rate=0.2).sequences.rows
    rows = {
        name: tail + "TAAATG" + row + "TAA"
        for (name, row), tail in zip(coding.items(), spacer, strict=True)
    }
    assert suspects(rows) == []
    rows["seq2"] = rows["seq2"][:-400] + rows["seq2"][-399:]
    assert [(name, why.split(";")[0]) for name, why in suspects(rows)] == [("seq2", "frameshifted")]
    genome = letters("dna", 14_000, 0)
    assert suspects([genome, mutated(genome, 0.42, dice)]) == []


def test_add_tree_and_sample_need_no_flag(cli):
    true, family = DATA / "family.true.fasta", DATA / "family.fasta"
    assert cli("tree", true).out == cli("tree", true, "--corrected").out != cli("tree", family).out
    assert cli("tree", true, "--no-corrected").out == cli("tree", family).out
    assert len(list(pmsa.sample(DATA / "example.fasta"))) == 100
    truth = pmsa.simulate(12, 120, type="protein", identity=0.3, indel_rate=0.1).alignment
    default, accurate, fast = (
        pmsa.add(truth[6:].ungapped(), truth[:6], mode=mode)
        for mode in ("auto", "accurate", "fast")
    )
    assert default == accurate != fast


def test_resume_redoes_what_has_changed(cli):
    def skips(*arguments):
        return "skipped 1" in cli("align", *arguments, "--out-dir", "out", "--resume").err

    Path("other").mkdir()
    shutil.copy(DATA / "example.fasta", "a.fasta")
    shutil.copy(DATA / "globins.fasta", "other/a.fasta")
    assert [skips("a.fasta"), skips("a.fasta", "--threads", 1)] == [False, True]
    assert [skips("a.fasta", "--matrix", "PAM250") for _ in range(2)] == [False, True]
    assert [skips("a.fasta"), skips("other/a.fasta"), skips("a.fasta")] == [False] * 3
    Path("out/a.fasta").write_text(">cut off\n")
    assert not skips("a.fasta")
    shutil.copy(DATA / "globins.fasta", "a.fasta")
    assert not skips("a.fasta") and len(pmsa.read("out/a.fasta")) == 7


def test_trim_masks_only_what_is_probably_wrong():
    given = pmsa.read(REPORTS / "trim_one_bad_row.fasta")
    trimmed = pmsa.trim(given)
    assert trimmed.rows == (given[0][:300] + "N" * 60 + given[0][360:], *given.rows[1:])
    assert "".join(pmsa.trim(REPORTS / "trim_masks_sure_bases.fasta").rows).count("N") < 6


def test_trim_takes_missing_letters_for_no_data():
    source = REPORTS / "trim_missing_data.fasta"
    for rule in {"ends": True}, {"max_gaps": 0.5}, {"drop_lone": True}:
        assert pmsa.trim(source, **rule).width == 45


def test_trim_keeps_codons_whole():
    aligned = pmsa.align(REPORTS / "codon_gene.fasta", codon=True)
    for rule in {}, {"min_confidence": 0.9}, {"mask": 0.9}:
        rows = pmsa.trim(aligned, **rule).rows
        codons = {row[k : k + 3] for row in rows for k in range(0, len(row), 3)}
        assert {codon for codon in codons if set(codon) & set("N-")} <= {"NNN", "---"}
        assert len(rows[0]) % 3 == 0


def test_concat_leaves_out_what_has_no_data(cli):
    said = cli("concat", *sorted(REPORTS.glob("only_n_*"))).err
    assert "taxa with no data: 'Ius_jus'" in said and "4 taxa" in said and "87.5%" in said
    assert len(pmsa.concat(sorted(REPORTS.glob("split_taxa_*"))).alignment) == 5
    said = cli("concat", *sorted(REPORTS.glob("empty_gene_*")), "--partitions", "p.txt").err
    assert "genes with no data: 'empty_gene_b'" in said
    assert Path("p.txt").read_text() == "GTR+G, empty_gene_a = 1-30\nGTR+G, empty_gene_c = 31-60\n"


def test_concat_leaves_out_sparse_genes_and_then_sparse_taxa(caplog):
    holders = {"x": "abcd", "y": "abc", "z": "ab", "w": "d"}
    genes = {gene: dict.fromkeys(taxa, "ACGT") for gene, taxa in holders.items()}
    joined = pmsa.concat(genes, min_taxa=0.5, min_genes=0.5)
    assert (list(joined.partitions), joined.alignment.names) == (["x", "y", "z"], ("a", "b", "c"))
    assert "50% of the taxa: 'w'" in caplog.text and "50% of the genes: 'd'" in caplog.text


@pytest.mark.skipif(not shutil.which("iqtree2"), reason="IQ-TREE is not installed")
@pytest.mark.parametrize(("kind", "model"), [("dna", "HKY"), ("protein", "WAG")])
def test_partitions_leave_the_model_to_iqtree(kind, model, cli):
    for seed in 1, 2:
        pmsa.write(pmsa.simulate(5, 90, type=kind, seed=seed).alignment, f"g{seed}.fasta")
    cli("concat", "g1.fasta", "g2.fasta", "-o", "m.fasta", "--partitions", "p.nex")
    subprocess.run(
        ["iqtree2", "-s", "m.fasta", "-p", "p.nex", "-m", model, "-fast", "-quiet"], check=True
    )
    assert Path("p.nex.best_model.nex").read_text().count(model) == 2


def test_the_type_survives_missing_data_inosine_and_odd_letters(cli):
    pmsa.write({"a": "ACGT" * 5 + "?" * 30, "b": "?" * 30 + "ACGT" * 5}, "dna.fasta")
    assert "datatype=dna" in cli("convert", "dna.fasta", "--format", "nexus").out
    pmsa.write({"a": "GATTACA", "b": "GATACA"}, "peptides.fasta")
    flags = "--type", "protein", "--format", "nexus"
    assert "datatype=protein" in cli("align", "peptides.fasta", *flags).out
    assert detect_type([("primer", "GGIACIGGITGRACIGTITAYCC")], "") == "dna"
    assert detect_type([("peptide", "MIKDWINHIVRSYIKM")], "") == "protein"


def test_a3m_has_the_first_row_as_its_query(cli):
    pmsa.write({"q": "MK--AY-", "a": "MKTTAY*", "b": "MKTT-Y*"}, "out.a3m")
    assert Path("out.a3m").read_text().split() == [">q", "MKAY", ">a", "MKttAYx", ">b", "MKtt-Yx"]
    source = REPORTS / "complex.a3m"
    assert cli("convert", source, "--format", "a3m").out == source.read_text()


def test_reported_files_are_read_as_they_are_meant(cli):
    long_locus = pmsa.read(REPORTS / "long_locus.gbk")
    assert [*map(len, long_locus.rows)] == [60, 60]
    assert long_locus.names[0].split()[0] == "NODE_1_length_60_cov_12.345678"
    assert [name.split()[0] for name in pmsa.read(REPORTS / "no_accession.gb").names] == [
        "pClone1",
        "pClone2",
    ]
    assert pmsa.read(REPORTS / "match_dots.fasta")["b"] == "ATGGCCAGCTTAGGCAT---TCGGATTACA"
    assert (
        "line 2: the digits '0101'" in cli("convert", REPORTS / "indel_coded.fasta", status=2).err
    )
    cli("convert", twins := REPORTS / "underscore_twins.fasta", "-o", "u.nex")
    assert pmsa.read("u.nex") == pmsa.read(twins)
    cds = REPORTS / "partial_start.cds.fasta"
    result = cli("convert", REPORTS / "partial_start.fasta", "--codons", cds)
    assert pmsa.read(result.out)["b"] == pmsa.read(cds)["b"][2:]
    assert "before the first whole codon of 'b'" in result.err and "translate" not in result.err


def test_names_and_lines_that_other_programs_need(cli):
    pmsa.write({"End": "ACGT", "b": "ACGA"}, "in.fasta")
    assert "\n_End " in cli("convert", "in.fasta", "--format", "mrbayes").out
    assert cli("mafft", "--linelength", 3, "in.fasta").out == ">End\nacg\nt\n>b\nacg\na\n"
