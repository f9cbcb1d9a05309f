"""Rows on the other strand, circles that start elsewhere, and inverted stretches."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pmsa
from pmsa.aligning.rows.strands import turned
from tests.helpers import letters, mutated
from tests.places import REPORTS

seeds = st.integers(0, 10**6)


def family(seed, count=7, length=900):
    """With conserved ends, so that the true start is plain."""
    rows = pmsa.simulate(count, length, identity=0.93, seed=seed).sequences
    return {name: letters("dna", 30, 1) + row + letters("dna", 30, 2) for name, row in rows}


def rotated(row, cut):
    return row[cut:] + row[:cut]


@settings(max_examples=15)
@given(seeds, st.integers(25, 900), st.integers(25, 900))
def test_turning_or_rotating_some_rows_gives_the_alignment_as_it_was(seed, cut, other_cut):
    rows = family(seed)
    changed = rows | {
        "seq1": turned(rows["seq1"]),
        "seq3": rotated(rows["seq3"], cut),
        "seq6": turned(rotated(rows["seq6"], other_cut)),
    }
    aligned = pmsa.align(changed)
    assert aligned == pmsa.align(rows)
    [notice] = aligned.notices
    assert "reverse-complemented 'seq1', 'seq6'; rotated 'seq3' to base" in notice
    old = pmsa.align({name: rows[name] for name in ("seq2", "seq4")})
    new = [name for name in rows if name not in old]
    for keep_length in False, True:
        added, expected = (
            pmsa.add({name: some[name] for name in new}, old, keep_length=keep_length)
            for some in (changed, rows)
        )
        assert added == expected


@pytest.mark.parametrize("change", [turned, lambda row: rotated(row, 300)])
def test_the_majority_decides_and_at_a_tie_the_first_row(change):
    a, b, c, d = family(0, 4).values()
    assert pmsa.align([change(a), b, c]).ungapped().rows == (a, b, c)
    assert pmsa.align([a, change(b), change(c), d]).ungapped().rows == (a, b, c, d)
    assert pmsa.align([change(a), b]).ungapped()[0] == change(a)
    assert pmsa.align([change(a), b]).ungapped()[1] != b


@pytest.mark.parametrize("settings", [{"as_given": True}, {"mode": "classic"}])
def test_nothing_is_changed_if_so_asked(settings):
    a, b, c, d = family(1, 4).values()
    rows = a, b, turned(c), rotated(d, 300)
    assert pmsa.align(rows, **settings).ungapped().rows == rows
    assert pmsa.add(rows[2:], [a], **settings).ungapped().rows[1:] == rows[2:]
    assert pmsa.merge([a], [rows[2]], **settings).ungapped()[1] == rows[2]


def test_merge_turns_and_rotates_the_smaller_alignment_as_a_whole():
    whole = pmsa.align(family(2))
    first, second = whole[:3], whole[3:]
    moved = {name: turned(rotated(row, 400)) for name, row in first}
    merged = pmsa.merge(moved, second)
    assert merged == pmsa.merge(first, second)
    assert "reverse-complemented it and rotated it" in merged.notices[0]


def test_terminal_repeats_fragments_and_partial_genomes_are_no_circles():
    repeat, genes = letters("dna", 300, 1), letters("dna", 5000, 2)
    virus = [repeat + genes + repeat, repeat + genes, genes + repeat, repeat[200:] + genes + repeat]
    tiles = [genes[:1500], genes[1000:2500], genes[2000:3500], genes[3300:] + genes[:100]]
    for rows in virus, tiles, [genes, genes, genes[4000:] + genes[:1000]]:
        assert list(pmsa.align(rows).ungapped().rows) == rows
        assert list(pmsa.add(rows[1:], rows[:1]).ungapped().rows) == rows


def test_a_hairpin_is_not_turned():
    dice, arm = random.Random(0), letters("dna", 32, 0)
    hairpin = arm + "GTTTAACC" + mutated(turned(arm), 0.2, dice)
    rows = hairpin, mutated(hairpin, 0.1, dice), mutated(hairpin, 0.1, dice), turned(hairpin)
    assert pmsa.align(rows).ungapped().rows == rows


def test_a_reported_rotation_and_inversion():
    def added(name):
        return pmsa.add(REPORTS / f"{name}.fasta", REPORTS / f"{name}.base.fasta", keep_length=True)

    assert "-" not in added("rotated")[-1] and len(added("rotated").notices) == 1
    assert "as inverted, 5201-6200 of 'flipped'" in added("inverted").notices[0]
    assert all(
        x in (y, "-") for x, y in zip(added("inverted")[-1], added("inverted")[0], strict=True)
    )


@pytest.mark.parametrize("mode", ["auto", "fast"])
def test_an_inverted_stretch_is_left_unaligned_and_named(mode, cli):
    dice, genome = random.Random(0), letters("dna", 4000, 0)
    flipped = genome[:1500] + turned(genome[1500:2500]) + genome[2500:]
    rows = [mutated(row, 0.01, dice) for row in (flipped, flipped, genome, genome, genome)]
    pmsa.write(rows, "in.fasta")
    a, b, c, *_ = pmsa.read(
        cli("align", "in.fasta", "--mode", mode, "--suspects", "s.tsv").out
    ).rows
    assert sum(x != y and "-" not in (x, y) for x, y in zip(a, c, strict=True)) < 70
    assert "-" not in {x for x, y in zip(a, b, strict=True) if x != y}
    with open("s.tsv") as table:
        assert [line.split("\t")[1:3] for line in table][1:] == [
            ["seq1", "inverted"],
            ["seq2", "inverted"],
        ]


def test_genomes_as_they_are_deposited(benchmarks):
    aligned = pmsa.add(
        benchmarks / "circles/hbv.gb", benchmarks / "circles/hbv.reference.fasta", keep_length=True
    )
    remote, *others = sorted(map(len, aligned.ungapped().rows))  # one is an amphibian's virus
    assert remote > 2500 and others[0] >= 2800
