"""Each repair of the last check, on a draft that has only its fault."""

import logging
import random

import pytest
from Bio.Seq import reverse_complement

import pmsa
from pmsa.aligning.pipeline import prepare
from pmsa.aligning.repair.last_check import Check
from pmsa.core.settings import Method
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import gather_family
from pmsa.progressive.profile import placement_width
from tests.helpers import gaps, letters, mutated

START, MIDDLE, END = (letters("dna", 60, seed) for seed in range(3))


@pytest.fixture
def checked(caplog):
    def check(middles, change):
        """Rows with these middles, between flanks that have some substitutions of their own."""
        dice = random.Random(0)
        rows = [
            mutated(START[:50], 0.1, dice)
            + START[50:]
            + own
            + END[:10]
            + mutated(END[10:], 0.1, dice)
            for own in middles
        ]
        family = gather_family(pmsa.read(rows).ungapped(), Scores("dna"))
        with caplog.at_level(logging.DEBUG, "pmsa"):
            placement = Check(prepare(family, Method()))(family.placement_in(tuple(rows)), seed=0)
        assert change in caplog.text
        return family.alignment(placement, placement_width(placement)).rows

    return check


def test_a_shared_stretch_is_paired(checked):
    apart = "-" * 60
    rows = checked([MIDDLE + apart, apart + MIDDLE, apart * 2, apart * 2], "realigned residues")
    assert rows[0].index(MIDDLE) == rows[1].index(MIDDLE)


def test_a_site_gets_fewer_indels(checked, vary):
    """With no pair's own path to go by, the tree sees one deletion in place of two."""
    vary(pair_gain=1000)
    whole = "ACGTCAGTTGCAGCTA"
    middles = [
        whole,
        whole,
        "ACGTC---TGCAGCTA",
        "ACGTC---TGCAGCTA",
        "ACGTCT---GCAGCTA",
        "ACGTCT---GCAGCTA",
    ]
    assert len({tuple(gaps(row)) for row in checked(middles, "moved indels")[2:]}) == 1


def test_a_shred_joins_a_neighbour(checked, vary):
    vary(pair_gain=1000, clear_gain=1000)
    whole = "CCCCCCCCACCCCCCCA"
    rows = checked([whole] * 3 + ["--------A--------"], "joined stray pieces")
    assert len(gaps(rows[3])) == 1


def test_an_indel_in_a_repeat_gets_one_place(checked, vary):
    vary(clear_gain=1000, nearly_equal=0)
    whole = "T" + "CA" * 8 + "G"
    middles = [whole] * 6 + ["T--" + whole[3:]] * 2 + [whole[:-3] + "--G"]
    assert len({tuple(gaps(row)) for row in checked(middles, "slid gaps")[6:]}) == 1


@pytest.mark.parametrize("seed", range(3))
def test_no_base_of_a_short_inversion_is_paired(seed):
    dice, before, after = random.Random(seed), letters("dna", 600, 4), letters("dna", 600, 5)
    stretch = letters("dna", 130, seed + 6)
    rows = [mutated(before, 0.3, dice) + stretch + mutated(after, 0.3, dice) for _ in range(4)]
    rows[1:] = rows[1][9:], rows[2][:-9], rows[3] + "ACGTTGCAT"  # the first is of typical length
    inverted = rows[0][:600] + reverse_complement(stretch) + rows[0][730:]
    aligned = pmsa.align([*rows, rows[0], rows[0], inverted]).rows
    columns = [k for k, letter in enumerate(aligned[-1]) if letter != "-"][608:722]
    assert {row[k] for row in aligned[:-1] for k in columns} == {"-"}
