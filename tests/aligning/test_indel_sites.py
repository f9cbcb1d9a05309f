"""Indels that only the whole family can place."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pmsa
from tests.helpers import gaps, letters, mutated, truth
from tests.places import REPORTS

pytestmark = pytest.mark.kernels
seeds, kinds = st.integers(0, 10**6), st.sampled_from(["dna", "protein"])


def assert_each_row_is_the_first_with_one_gap(aligned):
    for row in aligned.rows[1:]:
        assert len(gaps(row)) == 1
        assert all(letter in ("-", first) for letter, first in zip(row, aligned[0], strict=True))


@pytest.mark.parametrize("mode", ["auto", "fast"])
def test_reported_amplicons_and_repeats(mode):
    assert_each_row_is_the_first_with_one_gap(
        pmsa.align(REPORTS / "edited_amplicons.fasta", mode=mode)
    )
    aligned = pmsa.align(REPORTS / "minisatellite.fasta", mode=mode)
    assert pmsa.score(aligned, truth("minisatellite")).sp == 1


@settings(max_examples=25)
@given(seeds, kinds)
def test_overlapping_deletions_get_no_false_substitution(seed, kind):
    whole, dice = letters(kind, 160, seed), random.Random(seed)
    alleles = [
        whole[: 80 - dice.randint(0, 20)] + whole[80 + dice.randint(1, 20) :] for _ in range(30)
    ]
    assert_each_row_is_the_first_with_one_gap(pmsa.align([whole, *alleles], type=kind))


@settings(max_examples=25)
@given(seeds, kinds, st.sampled_from(["A", "CA", "CAG"]), st.sampled_from([-1, 1]))
def test_rows_far_apart_in_the_tree_share_an_indel_in_a_repeat(seed, kind, unit, change):
    family = pmsa.simulate(12, 200, type=kind, identity=0.93, indel_rate=0, seed=seed).sequences
    changed = random.Random(seed).sample(range(12), 4)
    rows = [
        f"{row[:100]}TT{unit * (8 + change * (k in changed))}TT{row[100:]}"
        for k, row in enumerate(family.rows)
    ]
    assert len({tuple(gaps(row)) for row in pmsa.align(rows, type=kind).rows}) == 2


def test_added_rows_are_aligned_with_each_other_in_a_shared_insertion():
    name = "noisy_shared_insertion"
    added = pmsa.add(REPORTS / f"{name}.fasta", REPORTS / f"{name}.base.fasta")
    assert sum(length > 2 for _, length in gaps(added[0])) == 1
    assert pmsa.score(added, truth(name)).sp > 0.97


def test_added_rows_share_a_deletion_in_a_run():
    name = "shared_deletion_in_protein_run"
    added = pmsa.add(REPORTS / f"{name}.fasta", REPORTS / f"{name}.base.fasta")
    assert len({tuple(gaps(row)) for row in added.rows} - {()}) == 1


@settings(max_examples=25)
@given(seeds, kinds)
def test_an_added_insertion_that_lacks_a_residue_is_still_aligned(seed, kind):
    whole, extra, dice = letters(kind, 200, seed), letters(kind, 40, seed + 1), random.Random(seed)
    new = [whole[:100] + piece + whole[100:] for piece in (extra, extra[:12] + extra[13:])]
    *_, a, b = pmsa.add(new, [mutated(whole, 0.02, dice) for _ in range(3)], type=kind).rows
    assert sum(x != y for x, y in zip(a, b, strict=True)) == 1
