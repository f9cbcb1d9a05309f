"""Rows that fit a relative without a gap take its columns, and no others do."""

import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pmsa
from pmsa.bands.contigs import Contigs
from pmsa.core.letters import AMINO_ACIDS
from pmsa.evidence.network import shipped
from pmsa.operations import align as aligning
from pmsa.progressive.family import gather_family
from pmsa.scoring.settings import Scores
from tests.places import ROOT

pytestmark = pytest.mark.kernels

DNA = "".join(random.Random(0).choices("ACGT", k=900))
PROTEIN = "".join(random.Random(0).choices(AMINO_ACIDS, k=200))


@pytest.fixture(autouse=True)
def every_family_is_large(monkeypatch):
    monkeypatch.setattr(aligning, "FEWEST_FOR_CONTIGS", 0)


def contigs_of(rows):
    return sorted(Contigs(gather_family(pmsa.read(rows), Scores())).family.sequences.rows)


def changed(row, places):
    return "".join("AC"[letter == "A"] if k in places else letter for k, letter in enumerate(row))


def test_a_contig_gets_the_ends_and_the_unknown_letters_that_its_longest_row_lacks():
    longest = DNA[20:300] + "N" * 100 + DNA[400:890]
    rows = [longest, DNA[:500], changed(DNA, {600})[450:]]
    assert contigs_of(rows) == [DNA]
    assert pmsa.align(rows).rows == (
        "-" * 20 + longest + "-" * 10,
        rows[1] + "-" * 400,
        "-" * 450 + rows[2],
    )


@pytest.mark.parametrize("whole", [DNA, PROTEIN])
@given(data=st.data())
def test_a_row_with_an_indel_gets_a_contig_of_its_own(whole, data):
    place, size = data.draw(st.integers(20, len(whole) - 40)), data.draw(st.integers(1, 20))
    shorter = whole[:place] + whole[place + size :]
    assert contigs_of([whole, shorter, changed(shorter, {place})]) in (
        sorted([whole, shorter]),
        sorted([whole, changed(shorter, {place})]),
    )


def test_indels_that_cancel_are_not_taken_for_substitutions():
    shifted = PROTEIN[:80] + PROTEIN[81:95] + "W" + PROTEIN[95:]
    assert len(contigs_of([PROTEIN, shifted])) == 2


@pytest.mark.parametrize("copy", range(3))
def test_a_piece_goes_to_the_copy_of_a_repeat_that_it_fits_best(copy):
    copies = [changed(PROTEIN[:60], {30 + 5 * k, 45 + 4 * k}) for k in range(3)]
    aligned = pmsa.align(["".join(copies), copies[copy]])
    assert aligned[1] == "-" * 60 * copy + copies[copy] + "-" * 60 * (2 - copy)


@pytest.mark.parametrize(("kind", "identity"), [("dna", 0.93), ("protein", 0.75)])
def test_contigs_lose_no_pairs_and_ignore_the_order_of_the_rows(kind, identity):
    truth = pmsa.simulate(80, 200, type=kind, identity=identity, indel_rate=0.03, seed=1)
    rows = dict(iter(truth.sequences))
    assert 5 < len(contigs_of(rows)) < 50
    aligned, whole = pmsa.align(rows), pmsa.align(rows, mode="accurate")
    assert aligned.ungapped() == truth.sequences and aligned == aligned.without_empty_columns()
    assert pmsa.score(aligned, truth.alignment).sp > pmsa.score(whole, truth.alignment).sp - 0.003
    assert dict(iter(pmsa.align(dict(reversed(rows.items()))))) == dict(iter(aligned))


def test_in_the_tree_a_row_joins_its_contig_at_its_own_distance():
    other = PROTEIN[:90] + PROTEIN[95:]
    rows = {"a": PROTEIN, "b": other, "a2": changed(PROTEIN, {9, 50})[:160], "b2": other[3:]}
    tree = pmsa.align(rows).tree
    assert tree.robinson_foulds(pmsa.guide_tree(rows, tree="((a,a2),(b,b2));")) == 0
    assert tree.lengths[2:4].tolist() == [2 / 160, 0]


def test_only_a_row_with_no_relative_at_all_is_called_unrelated():
    dice = random.Random(1)
    twin, stranger = ("".join(dice.choices(AMINO_ACIDS, k=200)) for _ in range(2))
    rows = {"a": PROTEIN, "b": PROTEIN[:90] + PROTEIN[95:], "stranger": stranger}
    (notice,) = pmsa.align(rows | {"twin": twin, "other twin": changed(twin, {7})}).notices
    assert "in 'stranger', so" in notice


def test_a_large_family_is_rated_and_keeps_its_codons(cli):
    genes = pmsa.simulate(12, 120, type="protein", identity=0.9, seed=2).sequences
    codons = {
        letter: "GC"[k % 2] + "ACGT"[k // 2 % 4] + "ACG"[k // 8]
        for k, letter in enumerate(AMINO_ACIDS)
    }
    pmsa.write({name: "".join(map(codons.get, row)) for name, row in genes}, "genes.fasta")
    cli("align", "genes.fasta", "--codon", "-o", "out.fasta", "--confidence", "sure.tsv")
    grid = (aligned := pmsa.read("out.fasta")).to_array().reshape(12, -1, 3) == ord("-")
    assert (grid.any(axis=2) == grid.all(axis=2)).all()
    assert len(np.loadtxt("sure.tsv", str)) == aligned.width + 1


def test_the_fit_measures_the_alignment_that_users_get(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    from fitting.workshop import Case, Workshop

    monkeypatch.setattr(Workshop, "fold", lambda *_: 0)
    monkeypatch.setattr(Workshop, "fitted", lambda *_: shipped())
    rows = pmsa.simulate(40, 150, type="protein", identity=0.7, indel_rate=0.04, seed=3).sequences
    pmsa.write(rows, source := tmp_path / "family.fasta")
    aligner, measured = Workshop(tmp_path, tmp_path).align(Case(source, source), "auto")
    assert len(aligner.family) == len(contigs_of(rows)) < len(rows)
    assert measured == pmsa.align(rows)
