"""Single formulas of the default mode, each against its definition."""

import math
from dataclasses import replace

import numpy as np
import pytest
from Bio.Seq import translate

import pmsa
from pmsa.aligning.pipeline import prepare
from pmsa.core.letters import STANDARD_CODE, encode
from pmsa.core.settings import Method
from pmsa.core.tuning import tuning
from pmsa.model import family_model
from pmsa.model.consistency.library import _common_intermediates
from pmsa.model.estimation import Neighbours, estimate_rates
from pmsa.model.evidence import rna
from pmsa.model.evidence.codon_evidence import CodonEvidence, GeneWeights
from pmsa.model.evidence.descriptions import NO_RESIDUE, ClosePairs
from pmsa.model.evidence.plain_letters import LetterEvidence
from pmsa.model.evidence.protein import ProteinEvidence, context_excess
from pmsa.model.evidence.reading_frames import FrameFinder
from pmsa.model.evidence.source import shipped
from pmsa.model.family_model import USUAL_RATES, FamilyModel
from pmsa.model.gap_prices import WHOLE_SHARE, GapCosts, fill_gap_prices
from pmsa.model.merge_scores import NAT
from pmsa.pairwise.paths.lattice import EXTEND_SUM, GAP_ROWS
from pmsa.pairwise.scoring.local_scoring import local_scoring
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import gather_family
from pmsa.progressive.guide.hits import HIT
from tests.helpers import back_translated, gene, letters
from tests.places import DATA


@pytest.mark.parametrize("is_protein", [False, True])
def test_a_gap_costs_the_negative_log_of_its_rate(is_protein):
    usual = USUAL_RATES[is_protein]
    fitted = family_model.weights_of(shipped(), "dna").with_votes
    rates = replace(
        usual, indel_rate=usual.indel_rate / 5, short_extension=0.7, long_share=0.2, time_scale=2
    )
    ours = family_model._for_rates(fitted, rates)

    def short(one):
        """The rate of short gaps of k residues, over extension ** k."""
        return (
            one.indel_rate * (1 - one.long_share) * (1 - one.short_extension) / one.short_extension
        )

    assert ours.gap_open - fitted.gap_open == pytest.approx(math.log(short(usual) / short(rates)))
    long_rise = ours.gap_open + ours.long_open - fitted.gap_open - fitted.long_open
    assert long_rise == pytest.approx(math.log(5 * usual.long_share / 0.2))
    assert ours.gap_extend / fitted.gap_extend == pytest.approx(
        math.log(0.7, usual.short_extension)
    )
    assert (ours.turnover * 5, ours.time_scale / 2) == pytest.approx(
        (fitted.turnover, fitted.time_scale)
    )
    assert family_model._for_rates(own := fitted._replace(exactness=0), rates) == own


def test_a_network_takes_over_with_distance_and_belief():
    near, far = (
        family_model.weights_of(shipped(), kind) for kind in ("protein letters", "protein")
    )
    evidence = ProteinEvidence(shipped().networks["protein"])
    model = FamilyModel(USUAL_RATES[True], evidence, 0.5, near, far)
    assert model.network_share(np.array([0, far.half_time, 1e3])) == pytest.approx([0, 0.25, 0.5])
    assert model.merging(0, True) == near.with_votes
    assert model.merging(1e3, False).gap_open == pytest.approx(
        (near.alone.gap_open + far.alone.gap_open) / 2
    )
    assert near.alone.swap_discount == shipped().weights["dna"]["linked"]["swap_discount"]


def test_a_pairs_gaps_follow_the_familys_rates():
    weights, rates = family_model.weights_of(shipped(), "dna"), USUAL_RATES[False]
    hits = np.array([(50, local_scoring(False).similarity(0.2), 0)], HIT)
    found = FamilyModel(rates, LetterEvidence(), 0, weights, weights).pair_rates(
        hits, (100, np.array([100]))
    )
    time = 0.2 * weights.pair.time_scale + tuning().time_floor
    each_side = (1 - math.exp(-time * rates.indel_rate * weights.pair.indel_scale)) / 2
    short, long, extend_short, extend_long, flank = found.network.transitions[0]
    assert found.times[0] == pytest.approx(time, rel=0.02)
    assert short / (1 - extend_short) + long / (1 - extend_long) == pytest.approx(
        each_side, rel=0.02
    )
    assert long / (1 - extend_long) == pytest.approx(each_side * rates.long_share, rel=0.02)
    assert math.log(flank) == pytest.approx(weights.pair.flank)


def test_the_test_of_pairing_counts_each_changed_base_pair(monkeypatch):
    chances = np.zeros((4, 4))
    chances[0, 3], chances[1, 2] = 0.8, 0.5
    monkeypatch.setattr(rna, "folded", lambda _: chances)
    sites = replace(USUAL_RATES[False], transition_bias=1).sites  # every change is as likely
    grid = np.array([["ACGT".index(x) for x in row] for row in ("GACC", "AACT")], np.uint8)
    found = rna.pairing_excess(
        ClosePairs(grid, np.array([[0, 1]]), np.array([0.3]), np.ones(1), sites)
    )
    # Of the nine ways to change both bases, G-C has four that pair again, and so has A-U.
    assert found == pytest.approx((2 * 0.8 * (1 - 4 / 9), 2 * 0.8**2 * (4 / 9) * (5 / 9)))


def test_a_gene_is_described_by_its_protein_on_either_strand():
    text = "ATG" + back_translated(pmsa.read(DATA / "globins.fasta")[0] * 2)
    encoded, network = encode([text], False), shipped().networks["protein"].first
    evidence = CodonEvidence(
        FrameFinder.for_rows(encoded, STANDARD_CODE), network, GeneWeights(1.0, 0.7)
    )
    protein = network.describe(encode([translate(text)], True).plain_codes())
    count, power = (
        protein.features.shape[1],
        network.rates(tuning().remote_proteins).propensity_power,
    )
    for codes, step in (encoded.plain_codes(), 1), (3 - encoded.plain_codes()[::-1], -1):
        features, propensity = (x[::step] for x in evidence.describe(codes)[:2])
        assert features[91:271:3, :count] == pytest.approx(protein.features[30:90], abs=0.1)
        assert features[90:270:3, :count] == pytest.approx(0, abs=0.1)
        assert propensity[90:270:3] == pytest.approx(power * protein.propensity[30:90], abs=0.05)
        assert propensity[91:271:3] == pytest.approx(-0.7, abs=0.05)
    described, factors = (
        evidence.describe(encoded.plain_codes()).features,
        evidence.head(0.3, 0, (300, 300)).factors,
    )
    assert described[90] * described[93] @ factors == pytest.approx(0, abs=0.1)
    assert described[90] * described[92] @ factors * math.log(2) == pytest.approx(-1, abs=0.1)


def test_the_rate_of_indels_is_their_count_over_the_substitutions():
    a = np.array(["ACGT".index(x) for x in letters("dna", 4000, 0)], np.uint8)
    b = a.copy()
    b[::50] ^= 2
    for start in range(110, 3000, 200):
        b[start : start + 2] = NO_RESIDUE
    near = Neighbours(np.array([a, b]), False)
    rates = estimate_rates(near, np.array([0.01]))
    substitutions, usual = near.sites[0] * near.times(rates)[0], USUAL_RATES[False].indel_rate
    assert substitutions == pytest.approx(82, abs=3)
    assert rates.indel_rate == pytest.approx(
        (15 + tuning().prior_indels) / (substitutions + tuning().prior_indels / usual), rel=0.01
    )
    assert rates.time_scale == pytest.approx(
        (substitutions + tuning().prior_time) / (39.7 + tuning().prior_time), rel=0.01
    )


def test_a_new_source_of_evidence_needs_only_its_own_class(monkeypatch):
    described = []

    class Counting(LetterEvidence):
        def describe(self, plain_codes):
            described.append(len(plain_codes))
            return super().describe(plain_codes)

        def log_odds(self, close):
            return math.inf

    monkeypatch.setattr("pmsa.model.estimation.SOURCES", (Counting,))
    assert pmsa.align(["MKTAYIAKQR", "MKTAYAKQR"]).rows[1] == "MKTAY-AKQR"
    assert sorted(described) == [9, 9, 9, 10, 10, 10]  # for the trial, the pairs and the merges


def test_the_test_of_context_counts_each_substitution_once():
    """With no structure, the score's variance is the one that it reports."""
    network, sites, ratios = shipped().networks["protein"].first, USUAL_RATES[True].sites, []
    for seed in range(150):
        pair = pmsa.simulate(
            2, 150, type="protein", identity=0.6, indel_rate=0, seed=seed
        ).sequences
        grid = encode(list(pair.rows), True).plain_codes().reshape(2, -1)
        close = ClosePairs(grid, np.array([[0, 1]]), np.array([0.6]), np.ones(1), sites)
        score, variance = context_excess(close, network)
        ratios.append(score / math.sqrt(variance))
    assert 0.45 < np.var(ratios) < 1


def test_the_transition_bias_is_kimuras():
    truth = pmsa.simulate(2, 30_000, identity=0.8, indel_rate=0, ts_tv=3)  # so kappa is 6
    grid = encode(list(truth.sequences.rows), False).plain_codes().reshape(2, -1)
    assert estimate_rates(Neighbours(grid, False), np.ones(1)).transition_bias == pytest.approx(
        6, rel=0.1
    )


def test_a_genes_gaps_are_its_proteins_for_each_base():
    network = shipped().networks["protein"].first
    evidence = CodonEvidence(None, network, GeneWeights(1.0, 0.7))
    by_base = evidence.head(0.04, 0, (600, 600)).transitions
    by_codon = network.rates(0.04 / tuning().gene_similarity, 0, (200, 200)).transitions
    assert [*3 * by_base[:2], *by_base[2:4] ** 3] == pytest.approx(by_codon[:4])


def test_outliers_are_the_likeliest_intermediates():
    shares = np.r_[np.ones(64), np.full(16, 2.0)]  # their squares weigh as much as all the others'
    places, weights = _common_intermediates(shares, 1, 8)
    assert np.count_nonzero(places >= 64) == 4
    assert weights[0] / weights[-1] == pytest.approx(math.sqrt(2))


def test_a_frames_features_count_by_its_chance():
    class Unsure:
        amino_acids = FrameFinder((0.25,) * 4, STANDARD_CODE).amino_acids

        def __call__(self, codons):
            chances = np.zeros((len(codons), 7))
            chances[np.arange(len(codons)), np.arange(len(codons)) % 3], chances[:, 6] = 0.3, 0.7
            return chances, 0.0

    text, network = gene(20, 0), shipped().networks["protein"].first
    codes = encode([text], False).plain_codes()
    found = CodonEvidence(Unsure(), network, GeneWeights(1.0, 0.7)).describe(codes).features
    expected = 0.3 * network.describe(encode([translate(text)], True).plain_codes()).features
    assert found[1::3, : expected.shape[1]] == pytest.approx(expected, abs=1e-6)


def last_merge(rows):
    aligner = prepare(gather_family(pmsa.read(rows), Scores("dna")), Method())
    sides = aligner.split(aligner.run(0).placement(), int(aligner.tree.children[-1, 0]))
    return aligner.likelihood.scores(*sides), [side.summary for side in sides]


def test_a_certain_link_is_worth_more_with_distance():
    scores, sides = last_merge(pmsa.simulate(4, 400, identity=0.85).sequences)
    weights, distance = scores.weights, sum(side.depth + side.branch for side in sides)
    growth = (weights.time_floor + distance) ** weights.consistency_slope
    assert scores.lattice().unit == pytest.approx(NAT * weights.consistency_weight * growth, abs=1)


def test_gaps_are_cheaper_where_indels_crowd():
    whole = letters("dna", 500, 0)
    scores, sides = last_merge([whole[: 240 + 5 * k] + whole[242 + 5 * k :] for k in range(9)])
    _, discounts = scores._speeds(max(sides, key=lambda side: side.sums[0, -1]), None)
    assert discounts[262] > 0.2 > 0 > discounts[50]


def test_thousands_of_nearly_empty_columns_cost_only_their_sum():
    present = np.full(5000, 1e-4, np.float32)
    sums, counts = np.zeros((5000, 8), np.float32), np.ones((5000, 8), np.int32)
    costs = GapCosts(4.0, 0.5, 0.002, 1.0, 0.0, 0.0, 0.0, 0.0)
    gaps = np.zeros((GAP_ROWS, 5032), np.int32)
    fill_gap_prices(present, sums, counts, np.zeros_like(present), costs, NAT, gaps)
    assert gaps[EXTEND_SUM, 5000] * WHOLE_SHARE / NAT == pytest.approx(5000 * 1e-4 * 0.5, abs=0.02)
