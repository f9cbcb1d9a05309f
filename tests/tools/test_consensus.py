import collections
from unittest import mock

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import pmsa
from pmsa.tools import consensus as voting
from tests.places import REPORTS


def plain_consensus(rows, threshold, least_depth):
    letters = []
    for column in range(len(rows[0])):
        spanning = [
            row[column] for row in rows if row[: column + 1].strip("-") and row[column:].strip("-")
        ]
        votes = collections.Counter(letter for letter in spanning if letter != "-").most_common()
        total = sum(count for _, count in votes)
        if not spanning and all(
            "".join(part).strip("-")
            for part in zip(*((row[:column], row[column:]) for row in rows), strict=True)
        ):
            letters.append("N")
        elif votes and total >= spanning.count("-"):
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
    with mock.patch.object(voting, "_with_commonest_lengths", lambda *given: given[-1]):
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


def test_n_has_no_vote_and_what_no_row_reaches_stays():
    masked = pmsa.read(REPORTS / "consensus_masked.fasta")
    assert pmsa.consensus(masked) == masked[0].replace("-", "")
    assert pmsa.consensus(masked, min_depth=3) == masked[0][:8] + "N" * 16 + masked[0][30:]
    uncovered = pmsa.read(REPORTS / "consensus_uncovered.fasta")
    assert pmsa.consensus(uncovered) == uncovered[0][:22] + "N" * 14 + uncovered[2][36:]
    assert pmsa.consensus(["AC--GT", "AC--GT"]) == "ACGT"


def test_the_commonest_length_of_a_repeat_wins():
    reads = pmsa.read(REPORTS / "consensus_repeat.fasta")
    assert pmsa.consensus(pmsa.align(reads)) == reads[0]
    rows = ["TTGA" + ("CAG" * k).ljust(27, "-") + "TTCC" for k in (5, 5, 5, 6, 7, 8, 9)]
    assert pmsa.consensus(rows) == "TTGA" + "CAG" * 5 + "TTCC"  # the median is 6
    scattered = ["TC" + "A" * k + "-" + "A" * (6 - k) + "GT" for k in (0, 2, 4, 6)]
    assert pmsa.consensus([*scattered, "TCAAAAAAAGT"]) == "TCAAAAAAGT"


def test_errors_that_only_add_up_to_one_length_do_not_outvote_the_columns():
    """Most reads lack a base, but each lacks another one, and there is no repeat."""
    source = "TCAGCTAGACTG"
    reads = [source[:k] + "-" + source[k + 1 :] for k in range(3, 9)]
    reads += [source[:4] + "--" + source[6:], source, source]
    reads += [source[:7] + "-" + source[8:]] * 2
    assert pmsa.consensus(reads) == source
