from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pmsa
from pmsa.tools.masking import chances_with_better, probably_wrong
from tests.helpers import gene
from tests.places import DATA, REPORTS


def pair_counts(aligned, truth, counted):
    """The true and the false pairs among the `counted` cells."""
    is_residue = aligned.to_array() != ord("-")
    true_columns = np.full(is_residue.shape, -1)
    true_columns[is_residue] = np.nonzero(truth.to_array() != ord("-"))[1]
    counts = [
        np.unique(one[one >= 0], return_counts=True)[1]
        for one in np.where(counted, true_columns, -1).T
    ]
    return np.sum([(n @ (n - 1), n.sum() ** 2 - n @ n) for n in counts], axis=0)


def spoiled(truth, start, end):
    """With the first row shifted by three columns between `start` and `end`."""
    first, *others = truth.rows
    return [
        first[:start] + "---" + first[start:],
        *(row[:end] + "---" + row[end:] for row in others),
    ]


def test_the_default_keeps_most_true_pairs_and_drops_false_ones(cli):
    truth = pmsa.simulate(12, 300, type="protein", identity=0.5, indel_rate=0.06, seed=1)
    pmsa.write(aligned := pmsa.align(truth.sequences, mode="classic"), "in.fasta")
    result = cli("trim", "in.fasta", "--kept", "kept.txt")
    kept = np.loadtxt("kept.txt", int) - 1
    trimmed = pmsa.read(result.out)
    assert trimmed == pmsa.trim(aligned, threads=1)
    is_left = np.zeros(aligned.to_array().shape, bool)
    is_left[:, kept] = is_same = trimmed.to_array() == aligned[:, kept].to_array()
    assert set(trimmed.to_array()[~is_same]) == {ord("X")}
    assert f"kept {len(kept)} of {aligned.width} columns" in result.err
    assert f"masked {np.sum(~is_same)} residues with X" in result.err
    before, after = (pair_counts(aligned, truth.alignment, cells) for cells in (True, is_left))
    assert after[0] > 0.97 * before[0]
    assert after[1] < 0.7 * before[1]


@given(st.lists(st.floats(0, 1), min_size=1, max_size=8), st.integers(0, 3))
def test_the_chances_of_pairs_are_recovered_from_their_means(worse, gaps):
    chances = sorted(worse, reverse=True)
    chances, ranks = np.array([chances[0], *chances]), np.arange(len(worse) + 1)
    pairs = chances[np.maximum.outer(ranks, ranks)] * (1 - np.eye(len(ranks)))
    confidence = np.r_[pairs.sum(axis=1) / len(worse), [np.nan] * gaps]
    assert chances_with_better(confidence[:, None])[ranks, 0] == pytest.approx(chances)


def test_a_stray_residue_does_not_take_its_column_with_it():
    confidence = np.ones((4, 100))
    confidence[:, 7], confidence[:, 8] = [2 / 3, 0, 2 / 3, 2 / 3], [0.1, 0.1, 0.1, np.nan]
    assert np.argwhere(probably_wrong(confidence).T).tolist() == [[7, 1], [8, 0], [8, 1], [8, 2]]


def test_a_sure_alignment_is_left_whole():
    aligned = pmsa.simulate(8, 200, identity=0.95, indel_rate=0).alignment
    assert pmsa.trim(aligned) == aligned


def test_a_stray_row_is_masked_and_its_columns_stay():
    rows = spoiled(pmsa.simulate(10, 120, type="protein", indel_rate=0).alignment, 40, 70)
    masked = pmsa.trim(rows, mask=0.5, min_confidence=0.5)
    assert masked[0][:70] + masked[0][73:] == rows[0][:43] + "X" * 27 + rows[0][73:]
    assert list(masked.rows[1:]) == rows[1:]
    assert pmsa.trim(rows).rows == (rows[0][:43] + "X" * 27 + rows[0][70:], *rows[1:])
    assert pmsa.trim(rows, min_confidence=0.9).width == pytest.approx(123 - 27, abs=1)


def test_codons_go_whole():
    whole = gene(60, 0)
    rows = [whole[:30] + "-----" + whole[35:], whole[:31] + "----" + whole[35:], whole]
    assert pmsa.trim(rows, max_gaps=0.5, codon=True)[2] == whole[:30] + whole[33:]
    with pytest.raises(pmsa.PmsaError, match="no multiple of 3"):
        pmsa.trim([row[1:] for row in rows], codon=True)


def test_annotation_follows_the_columns(cli):
    Path("in.sto").write_text(
        "# STOCKHOLM 1.0\na GGCAAGCC\nb G-CAAGCC\n#=GC SS_cons <<<..>>>\n//\n"
    )
    result = cli("trim", "in.sto", "--max-gaps", 0, "--format", "stockholm")
    assert result.out.split("SS_cons")[1].split()[0] == "<<..>.>"
    assert "SS_cons" in cli("trim", REPORTS / "structure.sto", "--max-gaps", 0.9).err


def test_nothing_is_lost_without_a_word():
    assert (
        "no residue is left in 'seq3'" in pmsa.trim(["AC-", "AC-", "--G"], max_gaps=0.5).notices[0]
    )
    with pytest.raises(pmsa.PmsaError, match="no column would be left"):
        pmsa.trim(["A-", "-C"], max_gaps=0.1)


def test_confidence_from_the_shell(cli):
    source = DATA / "family.true.fasta"
    lines = cli("confidence", source, "--residue-confidence", "r.tsv").out.splitlines()
    values = [float(line.split()[1]) for line in lines[1:]]
    assert values == pytest.approx(pmsa.confidence(source).columns, abs=1e-4, nan_ok=True)
    assert Path("r.tsv").read_text().count("\n") == 1 + len(
        "".join(pmsa.read(source).ungapped().rows)
    )
