"""Public data that is not part of the project. Each fault also has a generated test."""

import itertools

import pmsa


def test_no_remote_gene_is_lost(real):
    aligned = pmsa.align(real / "remote_genes.fasta")
    assert pmsa.score(aligned, real / "remote_genes.true.fasta").sp > 0.9


def test_two_close_indels_are_not_taken_for_substitutions(real):
    for a, b in itertools.combinations(pmsa.align(real / "opuntia_rps16.fasta").rows, 2):
        pairs = zip(a[660:730], b[660:730], strict=True)
        assert sum(x != y and "-" not in (x, y) for x, y in pairs) <= 2


def test_the_last_gene_of_a_partial_genome_takes_the_references_columns(real):
    row = pmsa.read(real / "hmpv_G.fasta")[0]
    placed = pmsa.add(real / "hmpv_G.fasta", real / "hmpv.ref.fasta", keep_length=True)[-1]
    assert len(placed.replace("-", "")) > len(row) - 60


def test_a_primer_opens_no_column(real):
    old = pmsa.read(real / "bird_COX1.aln.fasta")
    assert pmsa.add(real / "LCO1490.fasta", old).width == old.width


def test_add_is_accurate_by_default(real):
    added = pmsa.add(real / "fn3_new.fasta", real / "fn3_half.aln.fasta")
    assert pmsa.score(added, real / "fn3.ref.fasta").sp > 0.905


def test_refine_keeps_a_curated_alignment(real):
    seed = pmsa.read(real / "fn3.ref.fasta")
    assert pmsa.score(pmsa.refine(seed).alignment, seed).sp > 0.95


def test_the_code_of_mitochondria_is_found(real):
    said = " ".join(pmsa.align(real / "bird_CYTB.fasta", codon=True).notices)
    assert "taken to be 2" in said and "shifts" not in said


def test_the_second_of_two_reads_is_turned(real):
    given = pmsa.read(real / "sanger_pair.fq")
    first, second = pmsa.align(given).ungapped().rows
    assert first == given[0] and second != given[1]


def test_a_spacer_has_no_frameshift(real, cli, tmp_path):
    cli("align", real / "opuntia_rrn5-trnR_spacer.fasta", "--suspects", "s.tsv")
    assert "frameshifted" not in (tmp_path / "s.tsv").read_text()
