"""add, merge, codons and direction."""

import pytest
from Bio.Seq import reverse_complement, translate
from hypothesis import given
from hypothesis import strategies as st

import pmsa
from pmsa.aligning.rows.inspection import inspected_family
from pmsa.pairwise.scoring.user_scores import Scores
from tests.oracles import projection

modes = st.sampled_from(["classic", "fast", "accurate"])


@given(st.integers(0, 1000), modes, st.integers(1, 5))
def test_merge_and_add_keep_alignments_intact(seed, mode, cut):
    truth = pmsa.simulate(6, 40, indel_rate=0.2, indel_length=2, seed=seed).alignment
    first, second = truth.take_rows(range(cut)), truth.take_rows(range(cut, 6))
    merged = pmsa.merge(first, second, mode=mode)
    assert (merged.names, projection(merged.rows[:cut]), projection(merged.rows[cut:])) == (
        truth.names,
        projection(first.rows),
        projection(second.rows),
    )
    assert projection(merged.rows) == merged.rows
    added = pmsa.add(second.ungapped(), first, mode=mode)
    assert (added.ungapped(), projection(added.rows[:cut])) == (
        truth.ungapped(),
        projection(first.rows),
    )
    assert pmsa.add(second.ungapped(), first, mode=mode, keep_length=True).rows[:cut] == first.rows


@pytest.mark.parametrize("seed", range(3))
def test_large_alignments_are_merged_through_a_sample_of_their_rows(seed, vary):
    truth = pmsa.simulate(40, 90, type="protein", identity=0.7, indel_rate=0.1, seed=seed).alignment
    first, second = truth.take_rows(range(0, 40, 2)), truth.take_rows(range(1, 40, 2))
    by_all = pmsa.merge(first, second)
    vary(most_merged=5)
    merged = pmsa.merge(first, second)
    assert merged.names == first.names + second.names
    assert projection(merged.rows[:20]) == projection(first.rows)
    assert projection(merged.rows[20:]) == projection(second.rows)
    assert projection(merged.rows) == merged.rows
    assert pmsa.score(merged, truth).sp > pmsa.score(by_all, truth).sp - 0.02
    assert pmsa.merge(first.take_rows(range(19, -1, -1)), second).rows[:20] == merged.rows[19::-1]


def test_a_large_merge_checks_the_rows_outside_its_sample_too(monkeypatch):
    rows = pmsa.simulate(30, 200, identity=0.9, indel_rate=0).alignment.rows
    monkeypatch.setattr("pmsa.aligning.merge._standing_for", lambda side: side[:5])
    first = dict(enumerate(rows[:25])) | {"turned": reverse_complement(rows[25])}
    assert "'turned' may be on the other strand" in pmsa.merge(first, rows[26:]).notices[0]


@pytest.mark.parametrize("mode", ["classic", "accurate"])
def test_fragments_find_their_place_and_drops_are_reported(mode, caplog):
    old = {"a": "MKTAYIAKQRQISFVKSHFSRQLEERLGLIEVQ", "b": "MKTAYIAKQR-ISFVKSHFSRQDEERLGLIEVQ"}
    new = {"fragment": "SHFSRQLEE", "longer": "MKTAYIAKQRQISFVKSHFSRQLEERWWWLGLIEVQ"}
    kept = pmsa.add(new, old, keep_length=True, mode=mode)
    assert kept.rows[2:] == ("-" * 16 + "SHFSRQLEE" + "-" * 8, old["a"])
    assert "dropped 3 inserted residues, such as residues 27-29 of 'longer'" in caplog.text
    assert pmsa.add(new, old, mode=mode)["a"] == "MKTAYIAKQRQISFVKSHFSRQLEER---LGLIEVQ"


def test_codons_stay_whole_and_no_base_is_lost(caplog):
    gene = "ATGAAAACCGCTTATATTGCCAAACAGCGTTGGTGTCATTTTAGCCGC"
    rows = {
        "whole": gene,
        "short": gene[:18] + gene[24:],
        "ragged": gene.lower() + "ga",
        "stopped": gene[:30] + "TGA" + gene[33:],
    }
    aligned = pmsa.align(rows, codon=True)
    assert dict(list(aligned.ungapped())) == rows
    assert translate(aligned["short"][:48], gap="-") == "MKTAYI--QRWCHFSR"
    assert "last bases of 'ragged' are kept as a partial codon" in caplog.text
    assert "stop codon lies inside 'stopped'" in caplog.text
    caplog.clear()
    pmsa.align(rows, codon=True, genetic_code=2)
    assert "stop codon" not in caplog.text


def test_reversed_sequences_are_noticed_and_turned(caplog):
    family = dict(list(pmsa.simulate(7, 400, identity=0.8).sequences))
    expected = pmsa.align(family, mode="fast")
    assert "strand" not in caplog.text
    turned = family | {name: reverse_complement(family[name]) for name in ("seq2", "seq5")}
    pmsa.align(turned, mode="fast", as_given=True)
    assert "'seq2', 'seq5' may be on the other strand" in caplog.text
    assert pmsa.align(turned, mode="fast", adjust_direction=True) == expected
    assert "reverse-complemented 'seq2', 'seq5'" in caplog.text


@pytest.mark.parametrize("shift", [150, 3000, 8800])
def test_long_rows_that_are_turned_or_rotated_are_found_among_many(shift, caplog):
    rows = dict(iter(pmsa.simulate(60, 9000, identity=0.97).sequences))
    rows["turned"] = reverse_complement(rows["seq1"][:8000])
    rows["masked"] = "N" * 2100 + rows["turned"][:3000] + "N" * 2100
    rows["rotated"] = rows["seq2"][shift:] + rows["seq2"][: shift - 50]
    inspected_family(pmsa.read(rows), Scores())
    assert ": 'turned', 'masked' may be on the other strand" in caplog.text
    assert ": 'rotated' may be circular" in caplog.text


@pytest.mark.parametrize("mode", ["auto", "accurate"])
def test_many_short_fragments_each_stay_in_one_piece(mode):
    old = pmsa.simulate(5, 300, identity=0.85, indel_rate=0).alignment
    starts = range(0, 280, 9)
    fragments = {f"f{start}": old[start % 5][start : start + 20] for start in starts}
    added = pmsa.add(fragments, old, mode=mode)
    assert added.rows[5:] == tuple(("-" * k + fragments[f"f{k}"]).ljust(300, "-") for k in starts)


def test_rows_and_columns_are_picked_as_in_numpy():
    aligned = pmsa.read(["ACGT", "A-GA", "TTTT"])
    mask = aligned.to_array()[1] != ord("-")
    assert aligned[:, mask].rows == aligned[:, [0, 2, -1]].rows == ("AGT", "AGA", "TTT")
    assert aligned[[2, 0]].names == ("seq3", "seq1")
    assert (aligned[1, mask], aligned[[True, False, True], 0]) == ("AGA", "AT")
    assert aligned[:, []].rows == ("", "", "")
    with pytest.raises(IndexError):
        aligned[:, [True, False]]


def test_a_result_keeps_its_own_warnings_even_if_logging_is_off(caplog):
    caplog.set_level("ERROR", "pmsa")
    odd, plain = pmsa.align(["ACGT", "AC-T"]), pmsa.align(["ACGT", "ACT"])
    assert (odd.notices, plain.notices) == (
        ("input: removed the gaps that were already in the input",),
        (),
    )
    assert "names repeat" in pmsa.merge(plain, plain).notices[0]
