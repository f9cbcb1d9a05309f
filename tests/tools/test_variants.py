"""`pmsa variants`, against rows whose edits are known, Biopython's translations and bcftools."""

import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from Bio import SeqIO
from Bio.Seq import Seq, reverse_complement, translate
from Bio.SeqFeature import SeqFeature, SimpleLocation
from Bio.SeqRecord import SeqRecord
from hypothesis import given, settings
from hypothesis import strategies as st

import pmsa
from tests.helpers import back_translated, gene, letters

pytestmark = pytest.mark.usefixtures("cli")
seeds = st.integers(0, 10**6)
PROTEIN = "MKTAYIEFRQDISHVKSWFSCQLEERLGNIEVQAPILSRVGDGTQDNLSGAEKAVQVKVKALPDAQFEVVHSLAKW"
CDS = back_translated(PROTEIN) + "TAA"
BEFORE, AFTER = letters("dna", 150, 1), letters("dna", 170, 2)
GENOME = BEFORE + CDS + AFTER


def gff(*parts, strand="+", more=""):
    lines = [f"ref\t.\tCDS\t{a}\t{b}\t.\t{strand}\t0\tID=c;Name=g{more}\n" for a, b in parts]
    Path("genes.gff3").write_text("##gff-version 3\n" + "".join(lines))
    return "genes.gff3"


def found(row, reference=GENOME, **keywords):
    return [line[1:] for line in pmsa.variants({"row": row}, {"ref": reference}, **keywords)]


def applied(reference, lines, kinds_left_out=()):
    edits = {(x.position - bool(x.reference), x.reference, x.variant, x.kind) for x in lines}
    for start, old, new, kind in sorted(edits, reverse=True):
        assert reference[start : start + len(old)] == old
        if kind not in kinds_left_out:
            reference = reference[:start] + new + reference[start + len(old) :]
    return reference


def edited(row, dice, count, odd="NR"):
    for _ in range(count):
        place, size = dice.randrange(len(row)), dice.choice([1, 1, 1, 2, 3, 9])
        new = dice.choice(["", "".join(dice.choices("ACGT", k=size)), dice.choice(odd) * size])
        row = row[:place] + new + row[place + dice.choice([0, size]) :]
    return row


def repetitive(seed):
    dice = random.Random(seed)
    return "".join(
        letters("dna", dice.randint(1, 5), seed + k) * dice.randint(1, 4) for k in range(60)
    )


def test_each_kind_has_its_line():
    row = GENOME[5:40] + "R" + GENOME[41:60] + "N" * 10 + GENOME[70:]
    assert found(row) == [
        (1, GENOME[:5], "", "missing", "", ""),
        (41, GENOME[40], "R", "ambiguous", "", ""),
        (61, GENOME[60:70], "N" * 10, "missing", "", ""),
    ]


def test_a_run_of_n_of_another_length_is_no_indel():
    assert {line[3] for line in found(GENOME[:200] + "N" * 10 + GENOME[240:])} == {"missing"}


def test_an_indel_in_a_repeat_has_one_position_however_it_was_aligned():
    rows = {"ref": "GCTACACACGTT", "a": "GCT--ACACGTT", "b": "GCTACAC--GTT", "c": "GCTAT--ACGTT"}
    assert [line[:5] for line in pmsa.variants(rows)] == [
        ("a", 4, "AC", "", "deletion"),
        ("b", 4, "AC", "", "deletion"),
        ("c", 4, "AC", "", "deletion"),
        ("c", 7, "C", "T", "substitution"),
    ]


@settings(max_examples=30)
@given(seeds, st.booleans())
def test_the_lines_give_each_row_back(seed, is_aligned):
    reference, dice = repetitive(seed), random.Random(seed)
    rows = {f"r{k}": edited(reference, dice, 8) for k in range(3)}
    if is_aligned:
        lines = pmsa.variants(pmsa.align({"ref": reference} | rows, as_given=True))
    else:
        lines = pmsa.variants(rows, {"ref": reference}, as_given=True)
    for name, row in rows.items():
        assert applied(reference, [line for line in lines if line.name == name]) == row


def bcftools(*arguments):
    if not shutil.which("bcftools"):
        pytest.skip("bcftools is not installed")
    return subprocess.run(
        ["bcftools", *arguments], capture_output=True, text=True, check=True
    ).stdout


@pytest.mark.parametrize("seed", range(3))
def test_bcftools_leaves_the_vcf_as_it_is_and_rebuilds_the_rows(cli, seed):
    reference, dice = repetitive(seed), random.Random(seed)
    rows = {f"r{k}": edited(reference, dice, 8, odd="NRY") for k in range(12)}
    pmsa.write({"ref": reference}, "ref.fasta")
    pmsa.write(rows, "rows.fasta")
    cli("variants", "rows.fasta", "--to", "ref.fasta", "-o", "v.vcf.gz")
    bcftools("index", "v.vcf.gz")
    records = bcftools("view", "-H", "v.vcf.gz")
    assert records.count("\n") > 30
    assert bcftools("norm", "-f", "ref.fasta", "v.vcf.gz").endswith(records)
    lines = pmsa.variants(rows, "ref.fasta")
    for name in rows:
        rebuilt = bcftools("consensus", "-f", "ref.fasta", "-I", "-s", name, "v.vcf.gz")
        own = [line for line in lines if line.name == name]
        assert "".join(rebuilt.split("\n")[1:]) == applied(reference, own, ["missing"])


def test_a_vcf_has_no_call_where_a_row_has_no_base(cli):
    pmsa.write(
        {"ref": "ACGTACGGTA", "a": "ACTTACGGTA", "b": "ACNTAC--TA", "c": "ACKTACGGTA"}, "x.fa"
    )
    cli("variants", "x.fa", "-o", "x.vcf")
    records = [line.split("\t") for line in Path("x.vcf").read_text().splitlines()[5:]]
    assert [[own[1], *own[3:5], *own[9:]] for own in records] == [
        ["3", "G", "T", "1", ".", "0/1"],
        ["6", "CGG", "C", "0", "1", "0"],
    ]


def at(codon):
    return len(BEFORE) + 3 * (codon - 1)


def with_codons(first, end, bases, shift=0):
    return GENOME[: at(first) + shift] + bases + GENOME[at(end) + shift :]


@pytest.mark.parametrize("is_reverse", [False, True])
@pytest.mark.parametrize(
    ("row", "names"),
    [
        (with_codons(11, 12, "GG" + CDS[32]), ["D11G"]),
        (with_codons(11, 12, "TGG"), ["D11W"] * 3),
        (with_codons(18, 19, "TGA"), ["W18*"]),
        (with_codons(14, 16, "", shift=1), ["H14_K16delinsQ"]),
        (with_codons(14, 16, ""), ["H14_V15del"]),
        (with_codons(19, 19, "CCCATG"), ["W18_F19insPM"]),
        (GENOME[: at(18)] + GENOME[at(18) + 1 : at(50)] + "CCC" + GENOME[at(51) :], ["W18fs"]),
    ],
)
def test_effects(row, names, is_reverse):
    if is_reverse:
        genes = gff((len(AFTER) + 1, len(AFTER + CDS)), strand="-")
        lines = found(reverse_complement(row), reverse_complement(GENOME), genes=genes)
    else:
        lines = found(row, genes=gff((len(BEFORE) + 1, len(BEFORE + CDS))))
    assert [line[-1] for line in lines if line[-1]] == names
    assert {line[-2] for line in lines} == {"g"}


def test_an_indel_that_can_lie_beside_a_gene_leaves_it_whole():
    reference = BEFORE + CDS + "AAAC" + AFTER
    lines = found(BEFORE + CDS + "AAC" + AFTER, reference, genes=gff((151, 150 + len(CDS))))
    assert [line[3:] for line in lines] == [("deletion", "", "")]


def test_an_adapter_at_the_end_of_a_piece_is_no_frameshift():
    row = GENOME[: at(40)] + "AGATCGGAAGAGCACACGTCTGAACTCCAGTC"
    assert not any(line[-1] for line in found(row, genes=gff((151, 150 + len(CDS)))))


def test_an_insertion_that_repeats_the_start_codon_makes_the_protein_longer():
    row = BEFORE + back_translated("MGGWSSKPRKG") + CDS + AFTER
    [line] = found(row, genes=gff((151, 150 + len(CDS))))
    assert line[-1] == "M1_K2insGGWSSKPRKGM"


SHAPES = {
    "spliced": [(30, 130), (200, 400)],
    "slipping": [(30, 131), (130, 329)],
    "across the origin": [(500, 600), (0, 200)],
}


@settings(max_examples=24)
@given(seeds, st.sampled_from(sorted(SHAPES)), st.sampled_from([1, -1]), st.sampled_from([1, 2, 5]))
def test_the_translations_are_those_of_biopython(seed, shape, strand, code):
    parts = [SimpleLocation(start, end, strand) for start, end in SHAPES[shape]][::strand]
    feature = SeqFeature(parts[0] + parts[1], "CDS", qualifiers={"gene": "g", "transl_table": code})
    dice = random.Random(seed)
    bases = list(letters("dna", 600, seed))
    places = list(feature.location)
    while "*" in (protein := translate(feature.extract("".join(bases)), code)):
        bases[places[3 * protein.index("*")]] = "CG"[strand < 0]
    bases[places[0]] = bases[places[1]] = "CG"[strand < 0]  # no start codon, of any code
    record = SeqRecord(Seq("".join(bases)), "ref", features=[feature])
    record.annotations["molecule_type"] = "DNA"
    SeqIO.write(record, "ref.gb", "genbank")
    for place in [*dice.sample(places[3:], 8), places[100], places[101]]:
        bases[place] = dice.choice("ACGT")
    row = "".join(bases)
    protein = list(translate(feature.extract(str(record.seq)), code))
    for name in {line.protein for line in pmsa.variants({"row": row}, "ref.gb")} - {""}:
        first, last, acids = re.fullmatch(r".(\d+)(?:_.(\d+)delins)?(.+)", name).groups()
        protein[int(first) - 1 : int(last or first)] = acids
    assert "".join(protein) == translate(feature.extract(row), code)


@pytest.mark.parametrize("cut", [2, 250, len(GENOME) - 1])
def test_a_circle_with_another_start_and_strand_has_the_same_lines(cut):
    origin = at(30)
    reference = GENOME[origin:] + GENOME[:origin]
    row = with_codons(11, 12, "TGG")
    row = row[origin:] + row[:origin]
    start = len(GENOME) - origin + len(BEFORE)
    genes = gff((start + 1, start + len(CDS)), more=";Is_circular=true")
    lines = found(reverse_complement(row[cut:] + row[:cut]), reference, genes=genes)
    assert [line[-1] for line in lines] == ["D11W"] * 3


def test_what_a_rotated_circle_lacks_between_its_own_ends_is_missing():
    reference = letters("dna", 2000, 3)
    lines = found(reference[1050:] + reference[:1000], reference)
    assert [(len(line[1]), line[3]) for line in lines] == [(50, "missing")]


@pytest.mark.parametrize("is_aligned", [False, True])
def test_an_inversion_is_one_line(is_aligned):
    reference = letters("dna", 3000, 4)
    row = reference[:1000] + reverse_complement(reference[1000:1400]) + reference[1400:]
    lines = pmsa.variants({"ref": reference, "row": row}) if is_aligned else None
    [line] = lines or pmsa.variants({"row": row}, {"ref": reference})
    assert line.kind == "inversion"
    assert abs(line.position - 1001) < 8
    assert applied(reference, [line]) == row


def test_the_command_writes_aligned_proteins_and_keeps_names_as_text(cli):
    rows = {"=a": with_codons(19, 19, "CCCATG"), "b": with_codons(14, 16, "")}
    pmsa.write(rows, "rows.fasta")
    pmsa.write({"ref": GENOME}, "ref.fasta")
    genes = gff((151, 150 + len(CDS)))
    out = cli(
        "variants", "rows.fasta", "--to", "ref.fasta", "--genes", genes, "--proteins", "p"
    ).out
    assert out.startswith("name\tposition\treference\tvariant\tkind\tgene\tprotein\n'=a\t")
    assert pmsa.read("p/g.fasta")[:, 10:22].rows == ("DISHVKSW--FS", "DISHVKSWPMFS", "DIS--KSW--FS")


@pytest.mark.parametrize(
    ("genes", "message"),
    [
        ("ref\t.\tCDS\t151\t9000\t.\t+\t0\tName=g", "line 1: it does not fit the reference"),
        ("ref\t.\tCDS\t2\t541\t.\t-\t0\tName=g", "has stops inside 'g'"),
        ("##sequence-region ref 1 99\nref\t.\tCDS\t1\t9\t.\t+\t0\t.", "annotates 99 bases"),
        ("a\t.\tCDS\t1\t9\t.\t+\t0\t.\nb\t.\tCDS\t1\t9\t.\t+\t0\t.", "none is 'ref'"),
        ("ref,CDS,1,9", "line 1: not GFF3"),
        ("##gff-version 3", "it holds no CDS"),
    ],
)
def test_an_annotation_that_does_not_fit_gets_one_message(genes, message):
    Path("genes.gff3").write_text(genes)
    with pytest.raises(pmsa.PmsaError, match=f"^genes.gff3.*{message}"):
        found(GENOME, genes="genes.gff3")


def test_overlapping_genes_get_a_line_each():
    reference = BEFORE + gene(60, 0) + AFTER
    lines = [f"ref\t.\tCDS\t{start}\t330\t.\t+\t0\tName=g{start}\n" for start in (151, 181)]
    Path("genes.gff3").write_text("".join(lines))
    row = reference[:210] + "ACGT".replace(reference[210], "")[0] + reference[211:]
    names = [(line[-2], line[-1][1:-1]) for line in found(row, reference, genes="genes.gff3")]
    assert names == [("g151", "21"), ("g181", "11")]


def test_real_genomes_are_given_back(benchmarks):
    folder = benchmarks / "viruses" / "hiv"
    reference = pmsa.read(folder / "reference.fasta").rows[0].upper()
    lines = pmsa.variants(
        folder / "sequences.fasta", folder / "reference.fasta", genes=folder / "genes.gff3"
    )
    for name, row in pmsa.read(folder / "sequences.fasta").ungapped():
        assert applied(reference, [line for line in lines if line.name == name]) == row.upper()
