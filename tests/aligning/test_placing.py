"""New rows get no false deletions or substitutions, and strangers are named."""

import random
import re
from pathlib import Path

import numpy as np
import pytest
from Bio.Seq import reverse_complement
from hypothesis import given, settings
from hypothesis import strategies as st

import pmsa
from pmsa.aligning.placement.target import Target
from pmsa.core.tuning import varied
from tests.helpers import back_translated, gaps, gene, letters, mutated
from tests.places import REPORTS

pytestmark = pytest.mark.kernels
# A short reference is aligned whole, and a long one between its exact runs.
seeds, lengths = st.integers(0, 10**6), st.sampled_from([900, 3000])


def placed(row, reference):
    return pmsa.add([row], [reference], keep_length=True)[1]


@settings(max_examples=20)
@given(seeds, lengths)
def test_miscalls_beside_a_run_of_n_are_no_deletion(seed, length):
    genome, dice = letters("dna", length, seed), random.Random(seed)
    before, after = (letters("dna", dice.randint(3, 10), seed + k) for k in (1, 2))
    row = genome[:300] + before + "N" * 300 + after + genome[600 + len(before + after) :]
    assert placed(row, genome) == row
    assert pmsa.align([genome, row]).rows == (genome, row)


@settings(max_examples=20)
@given(seeds, lengths)
def test_a_fast_patch_is_not_an_insertion_and_a_deletion(seed, length):
    genome, dice = letters("dna", length, seed), random.Random(seed)
    patched = mutated(genome[50:400], 0.03, dice) + mutated(genome[400:470], 0.8, dice)
    row = genome[:50] + patched + genome[470:]
    assert placed(row, genome) == row


def test_a_frameshift_that_is_soon_undone_is_still_two_gaps():
    genome = letters("dna", 900, 0)
    assert len(gaps(placed(genome[:400] + genome[401:450] + "A" + genome[450:], genome))) == 1


@settings(max_examples=20)
@given(seeds, lengths, st.booleans())
def test_a_foreign_tail_is_an_insertion(seed, length, is_poly_a):
    genome, end = letters("dna", length, seed) + "A" * 30, length * 3 // 4
    tail = "A" * 25 if is_poly_a else letters("dna", 30, seed + 1)
    row = placed(genome[:end] + tail, genome)
    assert row[: end - 3] == genome[: end - 3] and len(row.rstrip("-")) <= end + 12


def test_a_substitution_at_the_very_end_is_kept():
    genome = letters("dna", 900, 0)
    row = "ACGT".replace(genome[100], "")[0] + genome[101:700] + "ACGT".replace(genome[700], "")[2]
    assert placed(row, genome).strip("-") == row


@settings(max_examples=20)
@given(seeds, st.sampled_from([300, 1000]), st.booleans())
def test_a_gap_of_whole_codons_starts_at_a_codon(seed, codons, is_reversed):
    protein = pmsa.simulate(2, codons, type="protein", seed=seed).sequences[0]
    whole, dice = "ATG" + back_translated(protein) + "TAA", random.Random(seed)
    start, size = 3 * dice.randrange(60, 240), 3 * dice.randint(1, 4)
    row = mutated(whole[:start] + whole[start + size :], 0.04, dice)
    row, whole = (reverse_complement(one) if is_reversed else one for one in (row, whole))
    [(first, length)] = gaps(placed(row, whole).strip("-").rjust(len(whole), "A"))
    assert (first % 3, length) == (0, size)


def test_no_base_lands_in_a_column_that_is_empty_in_every_row():
    family = pmsa.simulate(6, 200, identity=0.9, indel_rate=0.1, seed=1).alignment
    old = ["--".join(row) for row in family[:4].without_empty_columns().rows]
    for keeps_length in True, False:
        added = pmsa.add(family.ungapped()[4:], old, keep_length=keeps_length).to_array() != ord(
            "-"
        )
        assert np.count_nonzero(~added.any(axis=0)) == 2 * (len(old[0]) // 3)


def test_a_stranger_is_named(cli):
    said = cli(
        "add", REPORTS / "stranger.fasta", "--to", REPORTS / "stranger.base.fasta", "--keep-length"
    ).err
    assert "'stranger' seems unrelated to the alignment" in said and "kin" not in said


def test_a_long_stranger_is_not_aligned_and_the_strand_warning_names_the_new_row(monkeypatch):
    genome = letters("dna", 15_000, 0)
    new = {
        "masked": "N" * 15_000,
        "other": letters("dna", 15_000, 1),
        "turned": reverse_complement(genome),
    }
    monkeypatch.setattr("pmsa.aligning.placement.target.Target._moves", None)
    added = pmsa.add(new, {"reference": genome}, keep_length=True, as_given=True)
    assert set("".join(added.rows[1:])) == {"-"}
    assert [re.search(r"'(\w+)' (\w+)", text).groups() for text in added.notices[:3]] == [
        ("masked", "seems"),
        ("other", "seems"),
        ("turned", "may"),
    ]
    assert "dropped 45000 inserted residues" in added.notices[3]


@pytest.mark.parametrize("at", [0, 30, 90])
def test_new_columns_continue_a_charset_with_a_stride(cli, at):
    whole = gene(30, 0)
    sets = "".join(f"charset p{k} = {k}-.\\3;" for k in (1, 2, 3))
    data = f"dimensions ntax=1 nchar=90; format datatype=dna gap=-; matrix\na {whole}\n;"
    Path("old.nex").write_text(f"#NEXUS\nbegin data; {data} end; begin sets; {sets} end;")
    pmsa.write({"b": whole[:at] + "GGCCTA" + whole[at:]}, "new.fasta")
    text = cli("add", "new.fasta", "--to", "old.nex", "--format", "nexus").out
    assert re.findall(r"charset p\d = (.*);", text) == [f"{k}-{93 + k}\\3" for k in (1, 2, 3)]


def test_genomes_that_share_an_indel_share_its_merge_whatever_their_ends(monkeypatch):
    whole = pmsa.simulate(2, 6500, seed=3).sequences.rows[0][:6040]
    is_moved = [a != b for a, b in zip(whole, whole[7:], strict=False)]
    at = next(k for k in range(3000, 3100) if is_moved[k - 1] and is_moved[k])  # so no gap ties
    gapped = whole[:at] + "-" * 7 + whole[at + 7 :]
    ends = (0, 0), (11, 0), (0, 13), (31, 20), (3, 41)
    expected = [("-" * a + gapped[a : len(whole) - b]).ljust(len(whole), "-") for a, b in ends]
    expected.append("-" * 5 + whole[5:])
    merges, moves = [], Target._moves
    monkeypatch.setattr(Target, "_moves", lambda *given: merges.append(1) or moves(*given))
    rows = [row.replace("-", "") for row in expected]
    added = pmsa.add(rows, {"reference": whole}, keep_length=True, threads=1)
    assert (list(added.rows[1:]), len(merges)) == (expected, 1)


@settings(max_examples=20)
@given(seeds, lengths)
def test_a_fast_patch_at_the_end_of_a_whole_genome_keeps_its_columns(seed, length):
    genome = letters("dna", length, seed)
    row = genome[:-30] + mutated(genome[-30:], 0.8, random.Random(seed))
    assert placed(row, genome) == row


@pytest.mark.parametrize("kind", ["dna", "protein"])
def test_a_row_follows_its_closest_relative_among_many_remote_rows(kind):
    """Only a shortlist of the rows is aligned with a new one, and it must hold that relative."""
    truth = pmsa.simulate(100, 300, type=kind, identity=0.55, indel_rate=0.1, seed=2).alignment
    copies = {f"copy of {name}": row for name, row in truth[::7].ungapped()}
    added = pmsa.add(copies, truth, mode="fast")
    with varied(most_shortlisted=len(truth)):
        assert added.rows == pmsa.add(copies, truth, mode="fast").rows
