"""What is learned from the family at hand: its rates, its genes and its unrelated stretches."""

import random

import numpy as np
import pytest
from scipy.stats import norm

import pmsa
from pmsa.aligning.pipeline import prepare
from pmsa.core.settings import Method
from pmsa.model.estimation import Neighbours
from pmsa.model.evidence.descriptions import ClosePairs
from pmsa.model.evidence.network import Excess
from pmsa.model.evidence.protein import clustering_excess
from pmsa.model.family_model import USUAL_RATES
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import gather_family
from tests.helpers import gaps, gene, letters, mutated, truth
from tests.places import REPORTS


def close_pairs(grid):
    near, rates = Neighbours(grid, True), USUAL_RATES[True]
    return ClosePairs(grid, near.pairs, near.times(rates), near.trust, rates.sites)


def learned(rows):
    aligner = prepare(gather_family(pmsa.read(rows), Scores()), Method(), with_consistency=False)
    return aligner.ancestry.model


def rates_of(**settings):
    return learned(pmsa.simulate(12, 1500, identity=0.8, **settings).sequences).rates


def test_estimates_follow_the_rates_of_a_simulation():
    rare, common = (rates_of(indel_rate=rate).indel_rate for rate in (0.01, 0.1))
    assert 0.005 < rare < 0.02
    assert 0.06 < common < 0.15
    short, long = (rates_of(indel_rate=0.1, indel_length=length) for length in (1.2, 5))
    assert short.short_extension < 0.45 < 0.65 < long.short_extension
    assert sum(rates_of(gc=0.7).base_frequencies[1:3]) == pytest.approx(0.7, abs=0.03)
    assert rates_of(ts_tv=4).transition_bias == pytest.approx(8, rel=0.25)
    assert rates_of(ts_tv=0.5).transition_bias == pytest.approx(1, rel=0.25)


def test_a_tiny_family_stays_near_the_usual_rates():
    rates, usual = learned(["MKTAYIAKQRQISF", "MKTAYLAKQRQISF"]).rates, USUAL_RATES[True]
    assert rates.indel_rate == pytest.approx(usual.indel_rate, rel=0.05)
    assert rates.speed_spread == pytest.approx(usual.speed_spread, rel=0.1)


def test_verbose_tells_the_estimates_and_whether_there_is_a_gene(cli):
    dice = random.Random(0)
    for source, is_gene in (gene(200, 0), True), (letters("dna", 600, 0), False):
        pmsa.write([mutated(source, 0.02, dice) for _ in range(6)], "in.fasta")
        said = cli("align", "in.fasta", "--verbose").err
        assert "indels for every 100 substitutions" in said
        assert ("protein-coding" in said) == is_gene


def test_the_odds_of_structure_are_a_ratio_of_normal_densities():
    score, variance = 7.0, 20.0

    def density(mean, deviation):
        return norm.pdf(score / variance, mean, (deviation**2 + 1 / variance) ** 0.5)

    ratio = (density(0.5, 0.3) + density(1.2, 0)) / 2 / density(0.1, 0.2)
    found = Excess(score, variance).log_odds((0.1, 0.2), (0.5, 0.3), (1.2, 0))
    assert found == pytest.approx(np.log(ratio))
    assert Excess(0, 0).log_odds((0.1, 0.2), (0.5, 0.3)) == pytest.approx(0, abs=1e-6)


def test_conserved_sites_cluster_until_the_columns_are_shuffled():
    dice = np.random.default_rng(0)
    chances = np.repeat(dice.choice([0.02, 0.2], 100), 20)
    is_changed = dice.random((12, 2000)) < chances
    grid = (is_changed * dice.integers(1, 20, is_changed.shape)).astype(np.uint8)
    clustered, shuffled = (
        clustering_excess(close_pairs(one)) for one in (grid, dice.permutation(grid, axis=1))
    )
    assert clustered.score > 10 * clustered.variance**0.5
    assert abs(shuffled.score) < 3 * shuffled.variance**0.5


@pytest.mark.parametrize("kind", ["dna", "protein"])
def test_unrelated_insertions_are_not_scattered_over_each_other(kind):
    dice, before, after = random.Random(0), letters(kind, 300, 0), letters(kind, 300, 1)
    rows = [
        mutated(before + letters(kind, dice.randrange(20, 80), seed) + after, 0.05, dice)
        for seed in range(2, 42)
    ]
    # A row needs a gap on each side of its insertion. Chance matches at the edges add a few more.
    assert np.mean([len(gaps(row)) for row in pmsa.align(rows).rows]) < 6


def test_short_dna_with_no_sign_of_pairing_is_not_folded():
    assert learned(pmsa.simulate(16, 200, identity=0.7).sequences).evidence_chance < 0.1


@pytest.mark.parametrize(
    ("name", "slack"),
    [("exclusive_exons_protein", 1), ("exclusive_exons_dna", 2), ("foreign_stretch", 2)],
)
def test_unrelated_stretches_are_left_apart(name, slack):
    aligned, expected = pmsa.align(REPORTS / f"{name}.fasta"), truth(name)
    assert pmsa.score(aligned, expected).sp == 1
    assert expected.width - aligned.width <= 2 * slack


@pytest.mark.parametrize("kind", ["dna", "protein"])
def test_stacked_stretches_that_share_nothing_are_rated_low(kind):
    dice, (before, after, *exons) = random.Random(0), (letters(kind, 90, k) for k in range(4))
    rows = [mutated(before + exons[k % 2] + after, 0.03, dice) for k in range(8)]
    rated = pmsa.confidence(rows).columns
    assert np.median(rated[90:180]) < 0.6  # three of a residue's seven pairs are right
    assert np.median(rated[:90]) > 0.9


def test_short_junctions_draw_no_warning(cli):
    result = cli("align", REPORTS / "junction_peptides.fasta")
    assert (pmsa.score(result.out, truth("junction_peptides")).sp, result.err) == (1, "")


def test_gaps_in_a_gene_start_at_codons_with_no_flag():
    aligned = pmsa.align(REPORTS / "codon_deletions.fasta")
    assert {number % 3 for row in aligned.rows for gap in gaps(row) for number in gap} == {0}
    assert pmsa.score(aligned, truth("codon_deletions")).sp == 1


def test_a_frameshift_that_is_soon_undone_is_found(cli):
    result = cli("align", REPORTS / "codon_compensated_frameshift.fasta", "--codon")
    assert pmsa.score(result.out, truth("codon_compensated_frameshift")).sp == 1
    assert "the frame of 's6' shifts" in result.err
