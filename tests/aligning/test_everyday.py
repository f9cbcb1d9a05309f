"""Easy input: fragments, overlaps, missing data and near-identical rows."""

import random

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import pmsa
from pmsa.core.tuning import SetSize
from pmsa.pairwise.paths import graph
from tests.helpers import gene, letters, truth
from tests.places import REPORTS

MODES = ["auto", "fast"]
modes, seeds, kinds = (
    st.sampled_from(MODES),
    st.integers(0, 10**6),
    st.sampled_from(["dna", "protein"]),
)


@pytest.mark.parametrize("mode", [*MODES, "accurate"])
@pytest.mark.parametrize(
    "name",
    [
        "overlap_min",
        "overlap_protein",
        "reads_ref_min",
        "n_runs_min",
        "one_deletion_60_30",
        "peptide_gap",
        "lone_base_fast",
    ],
)
def test_reported_inputs_are_exactly_right(cli, name, mode):
    result = cli("align", REPORTS / f"{name}.fasta", "--mode", mode)
    assert (pmsa.read(result.out), result.err) == (truth(name), "")


@pytest.mark.parametrize("mode", MODES)
def test_no_piece_of_a_split_gene_loses_its_end(mode):
    aligned = pmsa.align(REPORTS / "split_gene.fasta", mode=mode)
    assert pmsa.score(aligned, truth("split_gene")).sp > 0.995
    for name in "f0", "f1", "f2", "f3":
        assert len(aligned[name].strip("-")) == len(truth("split_gene")[name].strip("-"))


@pytest.mark.parametrize("mode", MODES)
def test_both_ends_pair_across_long_runs_of_n(cli, mode):
    a, b = pmsa.read(
        cli("align", REPORTS / "long_n_runs.fasta", "--max-memory", "1G", "--mode", mode).out
    ).rows
    assert len(a) == 5800
    assert set(a[:300] + b[:300] + a[-300:] + b[-300:]) == set("ACGT")


def test_codons_recover_after_a_frameshift(cli):
    result = cli("align", REPORTS / "frameshift.fasta", "--codon")
    aligned, expected = pmsa.read(result.out), truth("frameshift")
    assert aligned.ungapped() == expected.ungapped()
    for ours, theirs in zip(aligned.rows, expected.rows, strict=True):
        assert {k for k in range(603) if ours[k] != theirs[k]} <= {99, 100, 101}
    assert "the frame of 'f0' shifts at about base 100" in result.err
    assert "the first whole codon of 'f1' starts at base 3" in result.err
    assert result.err.count("warning") == 2


@given(seeds, st.integers(15, 80), st.sampled_from([-2, -1, 1, 2]), st.integers(0, 2))
def test_a_shift_anywhere_spoils_only_its_surroundings(seed, codon, change, trimmed):
    whole, at = gene(100, seed), 3 * codon + 1
    shifted = whole[trimmed:at] + "C" * change + whole[at - min(change, 0) :]
    a, b = pmsa.align([whole, shifted], codon=True).rows
    assert (a.replace("-", ""), b.replace("-", "")) == (whole, shifted)
    assert sum(x != y for x, y in zip(a, b, strict=True)) <= 12 + trimmed


@pytest.mark.parametrize("mode", [*MODES, "accurate"])
def test_added_rows_may_overhang_and_skip_introns(mode):
    def added(name):
        return pmsa.add(REPORTS / f"{name}.fasta", REPORTS / f"{name}.base.fasta", mode=mode)

    assert added("add_overhang") == truth("add_overhang")
    spliced, expected = added("add_introns"), truth("add_introns")
    assert (spliced.width, pmsa.score(spliced, expected).sp > 0.99) == (expected.width, True)
    for row in spliced.rows[4:]:
        assert (
            len(
                [
                    gap
                    for gap in row.translate(str.maketrans("ACGT", "    ")).split()
                    if len(gap) > 10
                ]
            )
            == 4
        )


@pytest.mark.parametrize("mode", MODES)
def test_merged_alignments_may_overlap_by_their_ends(mode):
    whole = pmsa.simulate(6, 400, identity=0.95, indel_rate=0).alignment
    rows = [row[:240] + "-" * 160 for row in whole.rows[:3]] + [
        "-" * 180 + row[180:] for row in whole.rows[3:]
    ]
    parts = ([row.strip("-") for row in some] for some in (rows[:3], rows[3:]))
    assert pmsa.merge(*parts, mode=mode).rows == tuple(rows)


@given(seeds, kinds, modes, st.integers(0, 400), st.integers(18, 150))
def test_an_exact_unique_substring_lands_on_its_source(seed, kind, mode, start, length):
    family = list(pmsa.simulate(3, 500, type=kind, identity=0.8, seed=seed).sequences.rows)
    piece = family[0][start : start + length]
    assume(len(piece) >= 18 and all(row.count(piece) <= (row == family[0]) for row in family))
    source, *_, placed = pmsa.align([*family, piece], mode=mode, type=kind).rows
    columns = [k for k, letter in enumerate(source) if letter != "-"][start : start + length]
    assert [k for k, letter in enumerate(placed) if letter != "-"] == columns


@given(seeds, kinds, modes, st.integers(20, 600), st.integers(20, 600))
def test_a_short_exact_overlap_is_found(seed, kind, mode, before, after):
    shared = 30 if kind == "dna" else 15
    whole = letters(kind, before + shared + after, seed)
    expected = (whole[: before + shared] + "-" * after, "-" * before + whole[before:])
    assert pmsa.align([row.strip("-") for row in expected], mode=mode, type=kind).rows == expected


@given(seeds, kinds, modes, st.integers(3, 7))
def test_tiles_are_laid_end_over_end(seed, kind, mode, count):
    """Most pairs share nothing, and a guess at their alignment must not outweigh the overlaps."""
    step, overlap = (500, 80) if kind == "dna" else (120, 30)
    whole = letters(kind, step * count + overlap, seed)
    tiles = [whole[start : start + step + overlap] for start in range(0, step * count, step)]
    expected = [("-" * step * k + tile).ljust(len(whole), "-") for k, tile in enumerate(tiles)]
    assert list(pmsa.align(tiles, mode=mode, type=kind).rows) == expected


@given(seeds, kinds, modes, st.integers(0, 300), st.integers(1, 200), st.booleans())
def test_masking_part_of_a_row_opens_no_gap(seed, kind, mode, start, length, as_question):
    rows = list(
        pmsa.simulate(4, 300, type=kind, identity=0.93, indel_rate=0, seed=seed).sequences.rows
    )
    mask = "?" if as_question else "N" if kind == "dna" else "X"
    rows[0] = (rows[0][:start] + mask * length + rows[0][start + length :])[:300]
    assert pmsa.align(rows, mode=mode, type=kind).rows == tuple(rows)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("kind", ["dna", "protein"])
@pytest.mark.parametrize("seed", range(3))
def test_fragments_of_its_rows_do_not_spoil_a_family(seed, kind, mode):
    family, dice = pmsa.simulate(6, 400, type=kind, identity=0.7, seed=seed), random.Random(seed)
    rows = dict(list(family.sequences))
    alone = pmsa.score(pmsa.align(rows, mode=mode), family.alignment).sp
    for number in range(60):
        start = dice.randrange(350)
        rows[f"piece{number}"] = dice.choice(family.sequences.rows)[
            start : start + dice.randint(40, 120)
        ]
    assert pmsa.score(pmsa.align(rows, mode=mode), family.alignment).sp > alone - 0.015


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("kind", ["dna", "protein"])
def test_groups_that_share_nothing_are_not_forced_over_each_other(kind, mode):
    groups = (pmsa.simulate(3, 400, type=kind, identity=0.9, seed=seed) for seed in (1, 2, 3))
    grid = pmsa.align([row for one in groups for row in one.sequences.rows], mode=mode).to_array()
    filled = (grid != ord("-")).reshape(3, 3, -1).any(axis=1)
    assert (filled.sum(axis=0) > 1).sum() < 80


@pytest.mark.parametrize("family", ["BB11023", "BB30007", "BB40013"])
def test_close_relatives_do_not_set_remote_ones_apart(family, benchmarks):
    rows, dice = (
        dict(list(pmsa.read(benchmarks / f"balibase/in/{family}.fasta"))),
        np.random.default_rng(0),
    )
    mutants = {
        f"{name}-{k}": "".join(
            np.where(dice.random(len(row)) < 0.1, dice.permutation(list(row)), list(row))
        )
        for name, row in rows.items()
        for k in range(3)
    }
    alone, among = (
        pmsa.score(pmsa.align(some), benchmarks / f"balibase/ref/{family}.fasta").sp
        for some in (rows, rows | mutants)
    )
    assert among > alone - 0.15


@pytest.mark.parametrize("mode", MODES)
def test_many_reads_find_their_places_through_likely_pairs(mode, vary):
    vary(most_for_all_pairs=0)
    genome, starts = letters("dna", 3000, 0), range(0, 2900, 50)
    expected = tuple(
        ("-" * start + genome[start : start + 150]).ljust(3000, "-") for start in starts
    )
    assert pmsa.align([row.strip("-") for row in expected], mode=mode).rows == expected


@pytest.mark.parametrize("mode", ["classic", *MODES])
@pytest.mark.parametrize("kind", ["dna", "protein"])
def test_an_unrelated_row_is_named(kind, mode, caplog):
    rows = dict(list(pmsa.simulate(5, 200, type=kind, identity=0.75).sequences))
    pmsa.align(rows, mode=mode)
    assert caplog.text == ""
    pmsa.align(rows | {"stranger": letters(kind, 200, 0)}, mode=mode)
    assert "no significant similarity to any other row in 'stranger', so" in caplog.text


@pytest.mark.parametrize("cut", [150, 1000, 1900])
def test_a_circle_that_starts_elsewhere_is_named(cut, caplog):
    rows = dict(list(pmsa.simulate(5, 2000, identity=0.97).sequences))
    repeat = letters("dna", 200, 0)
    pmsa.align({name: repeat + row + repeat for name, row in rows.items()}, mode="fast")
    assert caplog.text == ""
    for name, row in rows.items():
        caplog.clear()
        pmsa.align(rows | {name: row[cut:] + row[:cut]}, mode="fast", as_given=True)
        assert f": {name!r} may be circular" in caplog.text


def test_a_graph_of_ties_that_is_too_large_gives_way_to_one_path(monkeypatch, caplog):
    monkeypatch.setattr(graph, "LARGEST_GRAPH_BYTES", 0)
    scores = {"match": 1, "mismatch": 0, "gap_open": 0, "gap_extend": 1, "end_gaps": "charged"}
    aligned = pmsa.align(["A" * 300, "A" * 150], mode="classic", **scores)
    assert (pmsa.objective(aligned, **scores), "too many ties" in caplog.text) == (0, True)


def test_columns_that_no_representative_fills_are_rated(vary):
    vary(largest_sets={0: (SetSize(2, 2), 1)})
    core = pmsa.simulate(30, 100, type="protein", identity=0.8, indel_rate=0).alignment
    tails = [letters("protein", 30, k // 2) for k in range(30)]
    rows = [
        row + ("-" * 30 * (k // 2) + tails[k]).ljust(450, "-") for k, row in enumerate(core.rows)
    ]
    rated = pmsa.confidence(rows)
    assert np.median(rated.columns[100:]) > 0.8
    assert rated.columns.min() > 0 < np.nanmin(rated.residues)


@pytest.mark.parametrize("mode", MODES)
def test_fragments_do_not_set_remote_relatives_apart(mode):
    family, dice = pmsa.simulate(6, 400, type="protein", identity=0.4, seed=9), random.Random(9)
    rows = dict(list(family.sequences))
    alone = pmsa.score(pmsa.align(rows, mode=mode), family.alignment).sp
    for number in range(60):
        start = dice.randrange(350)
        rows[f"piece{number}"] = dice.choice(family.sequences.rows)[start : start + 80]
    assert pmsa.score(pmsa.align(rows, mode=mode), family.alignment).sp > alone - 0.05
