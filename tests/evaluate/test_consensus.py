import collections

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import pmsa


def plain_consensus(rows, threshold, least_depth):
    letters = []
    for column in range(len(rows[0])):
        spanning = [
            row[column] for row in rows if row[: column + 1].strip("-") and row[column:].strip("-")
        ]
        votes = collections.Counter(letter for letter in spanning if letter != "-").most_common()
        total = sum(count for _, count in votes)
        if votes and total >= spanning.count("-"):
            is_tie = len(votes) > 1 and votes[1][1] == votes[0][1]
            is_weak = votes[0][1] < (threshold or 0) * total - 1e-9 or len(spanning) < least_depth
            letters.append("N" if is_tie or is_weak else votes[0][0])
    return "".join(letters)


@given(
    st.lists(st.text("ACG--", min_size=8, max_size=8), min_size=1, max_size=7),
    st.sampled_from([None, 0.5, 0.6, 1]),
    st.integers(1, 3),
)
def test_against_a_plain_count(rows, threshold, depth):
    assume("".join(rows).strip("-"))
    found = pmsa.consensus(rows, threshold=threshold, min_depth=depth, type="dna")
    assert found == plain_consensus(rows, threshold, depth)


@pytest.mark.parametrize(
    ("column", "settings", "letter"),
    [
        ("AAAG", {"ambiguity": True}, "A"),
        ("AAGG", {"ambiguity": True}, "R"),
        ("AAAG", {"ambiguity": True, "threshold": 0.9}, "R"),
        ("ccuuuug", {"ambiguity": True, "threshold": 0.8}, "Y"),
        ("AACCGG", {"ambiguity": True}, "V"),
        ("UUC", {}, "U"),
        ("NNNA", {}, "A"),
        ("NN", {}, "N"),
        ("RRA", {}, "A"),
        ("DN", {"ambiguity": True, "type": "protein"}, "B"),
        ("WK", {"type": "protein"}, "X"),
        ("**W", {"type": "protein"}, "*"),
    ],
)
def test_codes(column, settings, letter):
    kind = "rna" if "U" in column.upper() else "dna"
    assert pmsa.consensus(list(column), **{"type": kind} | settings) == letter


def test_the_command(cli):
    pmsa.write(["ACGTAC----", "--GTACGT--", "----ACGTTG"], "reads.fasta")
    assert cli("consensus", "reads.fasta", "--min-depth", 2).out == ">consensus\nNNGTACGTNN\n"
    assert "1 or less" in cli("consensus", "reads.fasta", "--threshold", 80, status=2).err


def test_a_stray_letter_beyond_all_other_reads_is_dropped_but_a_long_overhang_is_not():
    assert pmsa.consensus(["GACGTACGTT", *["-ACGTACGT-"] * 9]) == "ACGTACGT"
    assert pmsa.consensus(["ACGTACGTTGCA", *["ACGTACGT----"] * 9]) == "ACGTACGTTGCA"
