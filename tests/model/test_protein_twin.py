"""The protein path against scripts/protein_evidence.py and scripts/default_mode.py."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import pmsa
from pmsa.aligning.pipeline import prepare
from pmsa.core.letters import AMINO_ACIDS
from pmsa.core.settings import Method
from pmsa.model.consistency.match_odds import ROWS, TILE, Rates
from pmsa.model.consistency.pair_posteriors import pair_posteriors, tiled
from pmsa.model.evidence.protein import ProteinEvidence
from pmsa.model.evidence.source import shipped
from pmsa.model.merge_scores import NAT
from pmsa.pairwise.scoring.user_scores import Scores
from pmsa.progressive.family import gather_family
from pmsa.progressive.walk import walk
from scripts import default_mode as twin
from scripts import protein_evidence
from tests.model.test_twin import as_twin, votes_of

pytestmark = pytest.mark.kernels
seeds = st.integers(0, 10**6)
NETWORK = shipped().networks["protein"].first


def proteins(seed, count):
    made = pmsa.simulate(count, 14, type="protein", identity=0.6, indel_rate=0.3, seed=seed)
    assume(len(set(made.sequences.rows)) == count)
    return made.sequences.rows


def codes_of(row):
    return np.array([AMINO_ACIDS.index(letter) for letter in row], np.uint8)


def described(row):
    arrays = {name: array[0] for name, array in NETWORK.arrays.items()}
    depth = sum(name.startswith("weights") for name in arrays)
    layers = [(arrays[f"weights{k}"], arrays[f"bias{k}"]) for k in range(depth)]
    return protein_evidence.describe(codes_of(row), arrays["base"], layers)


@settings(max_examples=5)
@given(seeds)
def test_features(seed):
    row = "".join(proteins(seed, 2))
    features, propensity = described(row)
    ours = NETWORK.describe(codes_of(row))
    assert ours.features == pytest.approx(features, abs=1e-3)
    assert ours.propensity[1:] == pytest.approx(propensity, abs=1e-3)


@settings(max_examples=10)
@given(seeds)
def test_posteriors(seed):
    rows = proteins(seed, 2)
    a, b = (tiled(NETWORK.describe(codes_of(row)), codes_of(row)) for row in rows)
    factors, power, transitions = NETWORK.rates(0.3)
    no_letters = np.zeros((21, len(b.codes)), np.float32)
    band = np.tile([0, len(b.features) * TILE], (-(-len(rows[0]) // ROWS), 1))
    found = pair_posteriors(a, b, Rates(factors, float(power), transitions, no_letters), band)
    (ours, after_ours), (theirs, after_theirs) = map(described, rows)
    ease = np.exp(power * np.add.outer(np.r_[0, after_ours], np.r_[0, after_theirs]))
    expected = protein_evidence.posteriors(
        2 ** (ours * factors @ theirs.T), ease, transitions[:2], transitions[2:4], transitions[4]
    )
    assert found.values == pytest.approx(expected[found.rows, found.columns], abs=2e-3)
    assert len(found.values) >= (expected > 0.04).sum()


def test_votes(vary):
    vary(nearness=0, least_score=0)
    rows = ["MKTAYIAKQRQISFVKSHFS", "MKTAYLAKQISFVRSHFS", "MRTAFIAKQRELSWVKSHYS"]
    family = gather_family(pmsa.read(rows), Scores("protein"))
    aligner = prepare(family, Method("accurate", weights="equal"))
    scores = replace(aligner.consistency, least_chance=0.0)
    a, b = aligner.leaf(0), aligner.leaf(1)
    sides = a.summary.representatives, b.summary.representatives
    found = scores.votes(*sides, (a.width, b.width), 1.0, 0.0)

    def with_each(other):
        return [
            pmsa.posteriors(rows, family.rows[third], family.rows[other]).toarray()
            for third in range(3)
        ]

    # A row that is one of the two counts half.
    expected = protein_evidence.votes(with_each(0), with_each(1), [0.25, 0.25, 0.5])
    assert votes_of(found, expected.shape) == pytest.approx(expected, abs=0.03)


@settings(max_examples=8)
@given(seeds)
def test_every_merge_has_the_same_best_score(seed):
    rows = proteins(seed, 4)
    family = gather_family(pmsa.read(rows), Scores("protein"))
    aligner = prepare(family, Method("accurate", weights="equal"))
    factors = NETWORK.rates(0.3)
    evidence = ProteinEvidence(NETWORK)
    evidence.head = lambda *_: factors  # the engine's follow each merge's distance and lengths
    model = replace(aligner.ancestry.model, evidence=evidence, evidence_chance=1.0)
    model = replace(model, by_network=model.by_network._replace(half_time=0))
    vars(model)["profile_evidence"] = evidence
    aligner = aligner.with_model(model)
    sites = model.sites.model
    rates = twin.ProteinRates(sites.frequencies, model.sites.changes)
    weights = as_twin(twin.Weights, model.merging(1, True))

    def leaf(member):
        ours, row = aligner.leaf(member), rows[family.rows[member]]
        return ours, twin.leaf(row, ours.summary.branch, rates, *described(row))

    def merge(first, second):
        (a, x), (b, y) = first, second
        scores = aligner.likelihood.scores(a, b)
        votes = votes_of(scores._votes, (a.width, b.width)) / NAT
        expected = twin.Merge(x, y, rates, weights, votes, factors=factors.factors * np.log(2))
        assert scores.lattice().trace().optimum / NAT == pytest.approx(expected.best()[0], abs=0.3)
        moves = aligner.path_between(a, b, 0)[0]
        ours = aligner.join(a, b, moves)
        return ours, twin.join(x, y, moves.tolist(), ours.summary.branch, rates, weights)

    walk(aligner.tree, leaf, merge)
