import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pmsa
from pmsa.ensemble.regions import disputed_regions
from tests.oracles import all_alignments, residue_pairs
from tests.tools.test_scores import scattered

pytestmark = pytest.mark.kernels


@given(
    st.lists(st.text("ACG", min_size=1, max_size=4), min_size=2, max_size=4),
    st.integers(1, 6),
    st.randoms(),
)
def test_summary_against_sets_of_pairs(rows, size, dice):
    samples = [scattered(rows, dice) for _ in range(size)]
    samples += samples[:1]
    described = [residue_pairs(sample) for sample in samples]

    def agreement(aligned):
        return sum(len(residue_pairs(aligned)[0] & pairs) for pairs, _ in described)

    summary = pmsa.summarize(samples)
    assert (
        agreement(summary.consensus.rows)
        >= agreement(summary.typical.rows)
        == max(map(agreement, samples))
    )
    if len(rows) == 2:
        assert agreement(summary.consensus.rows) == max(map(agreement, all_alignments(*rows)))
    duels = list(itertools.permutations([pairs for pairs, _ in described], 2))
    assert summary.disagreement == pytest.approx(
        sum(len(a - b) for a, b in duels) / max(sum(len(a) for a, _ in duels), 1)
    )

    for number, column in enumerate(residue_pairs(summary.consensus.rows)[1]):
        assert summary.support.columns[number] == np.mean(
            [column in columns for _, columns in described]
        )
        for residue in column if len(column) > 1 else ():
            held = [
                tuple(sorted([residue, other])) in pairs
                for other in column
                if other != residue
                for pairs, _ in described
            ]
            assert summary.support.residues[residue[0], number] == pytest.approx(np.mean(held))


def test_rows_are_matched_by_name():
    summary = pmsa.summarize("<1\n>a\nACG\n>b\nA-G\n<2\n>b\nA-G\n>a\nACG\n")
    assert (summary.size, summary.distinct, summary.consensus.rows) == (2, 1, ("ACG", "A-G"))


def test_disputed_regions_hold_the_alternatives():
    one, other = (pmsa.read(["GATTCA", row]) for row in ("GAT-CA", "GA-TCA"))
    assert disputed_regions(one, [one, other], np.array([3, 1])) == [
        (2, 4, {("TT", "T-"): 3, ("TT", "-T"): 1})
    ]
