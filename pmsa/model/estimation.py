"""Estimating a family's rates of substitution and of indels, from a trial alignment of a sample.

Every estimate includes the usual value as a prior, mostly as pseudocounts, so a small family stays
near that value.
"""

import math
from dataclasses import replace

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.lazy import lazy
from pmsa.core.letters import Encoded
from pmsa.core.sequences import Placement
from pmsa.core.trees import GuideTree, restrict
from pmsa.core.tuning import tuning
from pmsa.model.evidence.descriptions import NO_RESIDUE, ClosePairs
from pmsa.model.evidence.plain_letters import LetterEvidence
from pmsa.model.evidence.source import Fitted
from pmsa.model.evidence.usual_sources import SOURCES
from pmsa.model.family_model import USUAL_RATES, FamilyModel, FamilyRates, site_speeds, weights_of
from pmsa.model.fitted_aligner import fitted_aligner
from pmsa.pairwise.paths.choosers import Chooser
from pmsa.pairwise.scoring.local_scoring import local_scoring
from pmsa.pairwise.scoring.substitution import SiteModel
from pmsa.progressive.family import Family
from pmsa.progressive.guide.corrected_distances import count_identical
from pmsa.progressive.guide.hits import Comparer
from pmsa.progressive.guide.sequence_weights import spread_over_tree
from pmsa.progressive.guide.tree_builders import spanning_tree
from pmsa.progressive.plan import sample_size
from pmsa.progressive.profile import placement_width

TIMES = np.linspace(0, 6**0.5, 50) ** 2  # distances to interpolate between, denser near 0


def times_for(differing: Array, sites: SiteModel, speeds: Array) -> Array:
    """Distances in substitutions per site, from the observed fractions of differing sites.

    `speeds` are the relative rates of equally common classes of sites.
    """
    expected = sites.differences(np.multiply.outer(TIMES, speeds)).mean(axis=1)
    return np.interp(differing, expected, TIMES)


class Neighbours:
    """The pairs on a minimum spanning tree of some aligned sequences.

    Rates are estimated from these pairs because close pairs are the most reliably aligned.
    """

    def __init__(self, grid: Array, is_protein: bool) -> None:
        """`grid` is the alignment as letter codes (see `plain_index`), with NO_RESIDUE at gaps."""
        self.grid = grid
        self.is_protein = is_protein
        self.letters = 20 if is_protein else 4
        identical, overlap = count_identical(grid, np.arange(self.letters))
        # The 20 extra mismatches keep a pair with a short overlap from looking close by chance.
        self.pairs = spanning_tree(1 - identical / (overlap + 20))
        self.a, self.b = grid[self.pairs[:, 0]], grid[self.pairs[:, 1]]
        self.shared = (self.a < self.letters) & (self.b < self.letters)
        self.differs = self.shared & (self.a != self.b)
        self.sites, self.changed = self.shared.sum(axis=1), self.differs.sum(axis=1)
        self.differing = self.changed / np.maximum(self.sites, 1)

    def times(self, rates: FamilyRates) -> Array:
        """Each pair's distance under `rates`, in substitutions per site."""
        return times_for(self.differing, rates.sites, rates.sites.rates)

    @lazy
    def trust(self) -> Array:
        """Each pair's weight in the estimates: 1 / (1 + (distance / `reliable_time`)^4)."""
        distances = self.times(USUAL_RATES[self.is_protein])
        return 1 / (1 + (distances / tuning().reliable_time[self.is_protein]) ** 4)


def _speed_spread(near: Neighbours, usual: FamilyRates) -> float:
    """The posterior mean, over `spreads`, of the standard deviation of a site's log rate.

    If rates vary among sites, different pairs tend to differ in the same columns. Only pairs with
    no sequence in common are used, so that they are roughly independent.
    """
    taken: set[int] = set()
    disjoint = []
    for pair in np.argsort(near.differing, kind="stable").tolist():
        rows = near.pairs[pair].tolist()
        if taken.isdisjoint(rows):
            taken.update(rows)
            disjoint.append(pair)
    agrees = near.shared & ~near.differs
    outcomes = np.vstack([near.differs[disjoint], agrees[disjoint]]).astype(float)
    deviations = (np.array(tuning().spreads) - usual.speed_spread) / tuning().spread_doubt
    log_posterior = -0.5 * deviations**2  # so far, only the normal prior
    for place, speeds in enumerate(map(site_speeds, tuning().spreads)):
        times = times_for(near.differing[disjoint], usual.sites, speeds)
        chances = usual.sites.differences(np.outer(speeds, times)).clip(1e-9)
        # The log likelihood of each column in each rate class. The classes are then summed out.
        by_speed = np.einsum("kp,pc->kc", np.log(np.hstack([chances, 1 - chances])), outcomes)
        top = by_speed.max(axis=0)
        log_posterior[place] += (top + np.log(np.exp(by_speed - top).sum(axis=0))).sum()
    return float(np.average(tuning().spreads, weights=np.exp(log_posterior - log_posterior.max())))


def _with_base_rates(near: Neighbours, rates: FamilyRates) -> FamilyRates:
    """The rates with base frequencies and a transition bias estimated from the pairs."""
    counts = np.bincount(near.grid[near.grid < 4], minlength=4) / len(near.grid)
    counts = counts + tuning().prior_bases * np.array(rates.base_frequencies)
    transitions = (near.differs & (near.a ^ near.b == 2)).sum(axis=1)  # A with G, or C with T
    sites = (near.trust * near.sites).sum() + 1
    p = (near.trust * transitions).sum() / sites
    q = (near.trust * (near.changed - transitions)).sum() / sites
    # Kimura's (1980) correction for multiple hits, with p and q the observed fractions of
    # transitions and transversions. Per site, transversions = -ln(1 - 2q) / 2, and transitions +
    # transversions / 2 = -ln(1 - 2p - q) / 2. The bias is 2 transitions / transversions.
    saturated = 0.05  # beyond it the correction would run off
    both = -sites * np.log(max(1 - 2 * p - q, saturated)) / 2
    transversions = -sites * np.log(max(1 - 2 * q, saturated)) / 2
    bias = max(2 * both - transversions, 0) + tuning().prior_events * rates.transition_bias
    return replace(
        rates,
        base_frequencies=tuple((counts / counts.sum()).tolist()),
        transition_bias=float(bias / (transversions + tuning().prior_events)),
    )


def _gap_lengths(a: Array, b: Array) -> Array:
    """The lengths of the gaps in the pairwise alignment of two rows, without its end gaps."""
    in_a, in_b = a != NO_RESIDUE, b != NO_RESIDUE
    lengths = np.concatenate([np.diff(np.cumsum(row)[in_a & in_b]) - 1 for row in (in_a, in_b)])
    return np.minimum(lengths[lengths > 0], tuning().longest_indel)


def _with_indel_lengths(lengths: Array, weights: Array, usual: FamilyRates) -> FamilyRates:
    """Fit a mixture of two geometric distributions to gap lengths, by expectation maximisation.

    The fraction of long indels and the extension probability of short ones are fitted. That of long
    ones is fixed.
    """
    extension, share = usual.short_extension, usual.long_share
    long_extension = tuning().long_extension
    prior = tuning().prior_events
    for _ in range(8):
        # Expectation: how much of each gap's weight belongs to the short kind.
        short = (1 - share) * (1 - extension) * extension ** (lengths - 1)
        long = share * (1 - long_extension) * long_extension ** (lengths - 1)
        short_weights = weights * short / (short + long)
        # Maximisation. A geometric length has the mean 1 / (1 - extension).
        longs = (weights - short_weights).sum() + prior * usual.long_share
        residues = (short_weights * lengths).sum() + prior / (1 - usual.short_extension)
        share = float(longs / (weights.sum() + prior))
        extension = float(1 - (short_weights.sum() + prior) / residues)
    return replace(usual, short_extension=extension, long_share=share)


def estimate_rates(near: Neighbours, guide_times: Array) -> FamilyRates:
    """The family's rates, from its closest pairs.

    `guide_times` are the distances of the same pairs as the guide tree measures them. Comparing the
    two gives `time_scale`, which corrects the tree's branch lengths.
    """
    usual = USUAL_RATES[near.is_protein]
    rates = replace(usual, speed_spread=_speed_spread(near, usual))
    rates = rates if near.is_protein else _with_base_rates(near, rates)
    gaps = list(map(_gap_lengths, near.a, near.b))
    weights = np.repeat(near.trust, [len(some) for some in gaps])
    substitutions = float((near.trust * near.sites * near.times(rates)).sum())
    by_guide = float((near.trust * near.sites * guide_times).sum())
    indels = float(weights.sum() + tuning().prior_indels)
    prior_substitutions = tuning().prior_indels / usual.indel_rate
    return replace(
        _with_indel_lengths(np.concatenate(gaps), weights, rates),
        indel_rate=indels / (substitutions + prior_substitutions),
        time_scale=(substitutions + tuning().prior_time) / (by_guide + tuning().prior_time),
    )


def _sample(family: Family, tree: GuideTree, weights: Array, most: int) -> list[int]:
    """Sequences from all over the tree, each with its neighbour, as close pairs show rates best."""
    lengths = family.encoded.lengths
    order = [leaf for leaf in tree.leaf_order() if family.duplicate_of[leaf] == leaf]
    count = min(sample_size(lengths), most)
    if len(order) <= count:
        return sorted(order)
    places = spread_over_tree(np.arange(len(order)), (weights * lengths)[order], count // 2)
    return sorted({order[k] for place in places.tolist() for k in (place, abs(place - 1))})


def neighbours_in(
    encoded: Encoded, placement: Placement, hits: Array | None = None
) -> tuple[Neighbours, FamilyRates]:
    """The closest pairs among some aligned members, and the rates estimated from them.

    `hits` are those of every two sequences of `encoded`, if they are known.
    """
    members = np.array(list(placement))
    index = encoded.plain_index()
    grid = np.full((len(members), placement_width(placement)), NO_RESIDUE, np.uint8)
    for row, (member, columns) in zip(grid, placement.items(), strict=True):
        row[columns] = index[encoded[member]]
    near = Neighbours(grid[:, (grid != NO_RESIDUE).any(axis=0)], encoded.is_protein)
    if hits is None:
        own = Comparer(encoded.take(members)).pairs(near.pairs)
    else:
        own = hits[tuple(members[near.pairs].T)]
    return near, estimate_rates(near, local_scoring(encoded.is_protein).times(own["similarity"]))


def estimate_model(
    family: Family,
    tree: GuideTree,
    weights: Array,
    fitted: Fitted,
    most_rows: int,
    given: Placement | None = None,
    hits: Array | None = None,
) -> FamilyModel:
    """Align a sample under the usual rates, estimate its own, and test the evidence on it.

    A `given` alignment of the family spares that trial. The `hits` of all pairs of distinct rows
    spare comparing some of them again.
    """
    sources = *fitted.asked_for, *SOURCES
    evidence = next(filter(None, (source.for_family(family, fitted) for source in sources)))
    near, far = (weights_of(fitted, kind) for kind in evidence.kinds)
    model = FamilyModel(
        USUAL_RATES[family.encoded.is_protein], evidence, float(near != far), near, far
    )
    members = _sample(family, tree, weights, most_rows)
    if len(members) < 2:
        return model
    few = family.take(members)
    places = np.searchsorted(family.distinct, members)
    if given:
        rows = {k: given[member] for k, member in enumerate(members)}
    else:
        tree = restrict(tree, members)
        weights = weights[members]
        rows = fitted_aligner(few, tree, weights, model, Chooser("first")).run(0).placement()
    hits = None if hits is None else hits[np.ix_(places, places)]
    pairs, rates = neighbours_in(few.encoded, rows, hits)
    close = ClosePairs(pairs.grid, pairs.pairs, pairs.times(rates), pairs.trust, rates.sites)
    log_odds = max(evidence.log_odds(close), -50)  # so that its exponential stays in range
    evidence_chance = 1 / (1 + math.exp(-log_odds))
    if evidence_chance < tuning().negligible:
        evidence = LetterEvidence.for_family(family, fitted)
        evidence_chance = 0.0
    return replace(model, rates=rates, evidence=evidence, evidence_chance=evidence_chance)


def reestimate_model(
    model: FamilyModel, family: Family, tree: GuideTree, weights: Array, placement: Placement
) -> FamilyModel:
    """The model with its rates estimated again, from an alignment of the whole family.

    `tree` was built from that alignment's distances, so its branch lengths need no rescaling.
    """
    members = _sample(family, tree, weights, tuning().sampled_rows)
    sample = {member: placement[member] for member in members}
    return replace(model, rates=replace(neighbours_in(family.encoded, sample)[1], time_scale=1.0))
