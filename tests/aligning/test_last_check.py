"""What the last step repairs, and that it does so at every size."""

import logging
import random

import numpy as np
import pytest
from Bio.Seq import translate
from hypothesis import given, settings
from hypothesis import strategies as st

import pmsa
from pmsa.core.letters import reverse_complement
from pmsa.core.tuning import tuning
from pmsa.pairwise.best_pairing import UNPAIRED, best_pairing, gap_cost
from pmsa.pairwise.scoring.local_scoring import pair_scores
from tests.helpers import gaps, letters, mutated

seeds, kinds = st.integers(0, 10**6), st.sampled_from(["dna", "protein"])


def mismatches(row, other):
    return sum(x != y and "-" not in (x, y) for x, y in zip(row, other, strict=True))


def scan(kind, count, seed, edit="deletion"):
    """A parent, and rows that each have one substitution or one indel."""
    parent, dice = letters(kind, 240, seed), random.Random(seed)
    rows = {parent: 0}
    while len(rows) < count:
        start, size = dice.randrange(15, 215), dice.randint(1, 6)
        if dice.random() < 0.3:
            row = parent[:start] + dice.choice(parent) + parent[start + 1 :]
            rows.setdefault(row, 1)
        elif edit == "deletion" or dice.random() < 0.5:
            rows.setdefault(parent[:start] + parent[start + size :], 0)
        else:
            rows.setdefault(parent[:start] + letters(kind, size, len(rows)) + parent[start:], 0)
    return rows


def rows_with_false_substitutions(rows, **settings):
    aligned = pmsa.align(list(rows), **settings).rows
    found = (mismatches(row, aligned[0]) for row in aligned)
    return sum(one > true for one, true in zip(found, rows.values(), strict=True))


@pytest.mark.parametrize("mode", ["auto", "fast"])
@pytest.mark.parametrize("edit", ["deletion", "indel"])
@pytest.mark.parametrize("kind", ["dna", "protein"])
def test_rows_with_different_indels_get_no_false_substitution(kind, edit, mode):
    assert rows_with_false_substitutions(scan(kind, 400, 1, edit), mode=mode) == 0


SWITCHES = {
    tuning().always_all_pairs,
    *tuning().always_needed,
    tuning().fewest_for_near,
    tuning().most_neighbours,
    tuning().fewest_for_passes,
    tuning().most_for_all_pairs,
    tuning().most_for_shreds,
    tuning().largest_parts[False][0],
    *(size for size in tuning().largest_sets if 0 < size < 10_000),
}


@pytest.mark.parametrize("size", sorted(SWITCHES))
@settings(max_examples=2)
@given(seed=seeds, kind=kinds)
def test_the_same_rows_are_aligned_no_worse_past_a_size_switch(size, seed, kind):
    family = pmsa.simulate(size + 2, 60, type=kind, identity=0.7, indel_rate=0.03, seed=seed)
    rows = list(dict.fromkeys(family.sequences.rows))
    rows += [row for row in scan_of(rows[0], 2 * size, seed) if row not in rows]
    judged = dict(zip(family.sequences.rows, family.alignment.rows, strict=True))
    truth = [judged[row] for row in rows[: min(len(judged), size - 1)]]
    below, above = (
        pmsa.score(pmsa.align(rows[:count], type=kind).rows[: len(truth)], truth).sp
        for count in (size - 1, size + 1)
    )
    assert above > below - 0.02


def scan_of(row, count, seed):
    dice = random.Random(seed)
    return list(dict.fromkeys(mutated(row, 0.1, dice) for _ in range(count)))


def test_the_check_says_what_it_changed(caplog):
    with caplog.at_level(logging.DEBUG, "pmsa"):
        pmsa.align(list(scan("dna", 400, 1)))
    assert "the last check removed false substitutions from" in caplog.text


@settings(max_examples=15)
@given(seeds)
def test_a_stretch_that_two_rows_of_different_clades_share_is_paired(seed):
    """As after recombination: each clade has its own unrelated stretch, but for one row."""
    dice, flanks = random.Random(seed), letters("dna", 600, seed)
    ours, theirs = letters("dna", 60, seed + 1), letters("dna", 45, seed + 2)
    first, second = flanks, mutated(flanks, 0.06, dice)
    rows = [
        mutated(clade[:300], 0.01, dice) + middle + mutated(clade[300:], 0.01, dice)
        for clade, middles in ((first, [ours] * 5), (second, [theirs] * 5 + [ours]))
        for middle in middles
    ]
    aligned = pmsa.align(rows)
    shared = sum(x == y != "-" for x, y in zip(aligned[0], aligned[-1], strict=True))
    assert shared >= sum(x == y for x, y in zip(rows[0], rows[-1], strict=True)) - 5


def test_a_gene_whose_other_strand_has_no_stop_is_not_lost():
    """GC-rich codons seldom spell a stop on either strand."""
    truth = pmsa.simulate(4, 250, type="protein", identity=0.4, seed=2).alignment
    dice, codons = random.Random(0), {}
    for codon in (a + b + c for a in "ACGT" for b in "ACGT" for c in "ACGT"):
        codons.setdefault(translate(codon), []).append(codon)
    rich = {acid: [one for one in own if one[2] in "GC"] for acid, own in codons.items()}
    genes = [
        "".join("---" if acid == "-" else dice.choice(table[acid]) for acid in row)
        for row, table in zip(truth.rows, (rich, codons, codons, codons), strict=True)
    ]
    for turn in str, lambda row: reverse_complement(row, is_rna=False):
        expected = [turn(gene) for gene in genes]
        assert (
            pmsa.score(pmsa.align([one.replace("-", "") for one in expected]), expected).sp > 0.85
        )


def test_a_row_that_stays_mostly_unaligned_is_named(cli, tmp_path):
    family = pmsa.simulate(6, 400, identity=0.95, seed=1).sequences
    chimera = family[0][:60] + letters("dna", 340, 9)
    rows = dict(list(family)) | {"chimera": chimera, "piece": family[1][:50]}
    with_intron = family[2][:200] + letters("dna", 900, 10) + family[2][200:]
    assert not pmsa.align([*family.rows, with_intron]).notices
    pmsa.write(pmsa.read(rows), tmp_path / "in.fasta")
    warning = cli("align", "in.fasta", "--suspects", "s.tsv").err
    assert "most of 'chimera' could not be aligned" in warning
    lines = [line.split("\t") for line in (tmp_path / "s.tsv").read_text().splitlines()]
    assert [name for _, name, why, _ in lines if "unaligned" in why] == ["chimera"]


@pytest.mark.parametrize("count", [30, tuning().most_merged + 100])
@pytest.mark.parametrize("kind", ["dna", "protein"])
def test_merge_matches_insertions_that_one_row_of_each_side_has(kind, count):
    dice, root = random.Random(1), letters(kind, 420, 1)

    def side():
        owners = dice.sample(range(count), 20)
        for number in range(count):
            row = mutated(root, 0.05, dice)
            yield row[:20] + "".join(
                (letters(kind, 9, 100 + k) if owner == number else "-" * 9)
                + row[20 * k + 20 :][:20]
                for k, owner in enumerate(owners)
            )

    first, second = list(side()), list(side())
    assert pmsa.merge(first, second).rows == (*first, *second)


def test_merge_lays_many_reads_on_whole_genomes():
    dice, genome = random.Random(0), letters("dna", 12_000, 0)
    starts = [dice.randrange(len(genome) - 60) for _ in range(600)]
    reads = [("-" * at + genome[at : at + 60]).ljust(len(genome), "-") for at in starts]
    merged = pmsa.merge(reads, [mutated(genome, 0.002, dice) for _ in range(3)])
    assert merged.width == len(genome)
    assert sum(mismatches(row, genome) for row in merged.rows[:600]) == 0


def test_add_keeps_the_fast_end_of_a_partial_genome():
    dice, genome = random.Random(0), letters("dna", 9000, 0)
    row = mutated(genome[2000:5000], 0.1, dice) + mutated(genome[5000:5600], 0.5, dice)
    placed = pmsa.add([row], [genome], keep_length=True)[1]
    assert len(placed.replace("-", "")) > len(row) - 40


def test_add_opens_no_column_for_a_primers_mismatches():
    genome = letters("dna", 900, 4)
    primer = "".join("ACGT".replace(base, "")[0] for base in genome[40:42]) + genome[42:65]
    assert gaps(pmsa.add([primer], [genome])[1]) == [(0, 40), (65, 835)]


def test_every_command_starts_from_the_same_tree_and_alignment():
    rows = pmsa.simulate(3200, 40, type="protein", identity=0.6, indel_rate=0.03, seed=1).sequences
    aligned = pmsa.align(rows)
    assert aligned.tree.robinson_foulds(pmsa.guide_tree(rows)) == 0
    assert pmsa.search(rows, mode="auto", objective="accuracy", rounds=0).alignment == aligned


def best_score(a, b, scores):
    """By trying every gap length."""
    best = np.full((len(a) + 1, len(b) + 1), -np.inf)
    best[0, 0] = 0
    for i, j in list(np.ndindex(best.shape))[1:]:
        ways = [best[i - k, j] - gap_cost(k, scores) for k in range(1, i + 1)]
        ways += [best[i, j - k] - gap_cost(k, scores) for k in range(1, j + 1)]
        ways += [best[i - 1, j - 1] + scores.table[a[i - 1], b[j - 1]]] if i and j else []
        best[i, j] = max(ways)
    return best[-1, -1]


@pytest.mark.kernels
@given(*[st.lists(st.integers(0, 4), min_size=1, max_size=25)] * 2)
def test_the_pairing_of_two_rows_is_the_best_one(a, b):
    scores, a, b = pair_scores(False), np.array(a, np.uint8), np.array(b, np.uint8)
    partners = best_pairing(a, b, scores, np.False_, np.False_)
    paired = np.flatnonzero(partners != UNPAIRED)
    skipped = np.diff([[-1, *paired, len(a)], [-1, *partners[paired], len(b)]]).ravel() - 1
    score = scores.table[a[paired], b[partners[paired]]].sum()
    assert skipped.min() >= 0
    assert score - sum(gap_cost(k, scores) for k in skipped) == best_score(a, b, scores)
