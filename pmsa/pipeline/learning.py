"""Learning a family's own model from a trial alignment of a sample of its sequences."""

import math
from dataclasses import replace

import numpy as np

from pmsa.consistency.genes import GeneModel
from pmsa.consistency.pair_model import NO_NETWORK
from pmsa.consistency.selection import spread_over_tree
from pmsa.core.arrays import Array
from pmsa.core.letters import Encoded
from pmsa.core.sequences import Placement
from pmsa.core.tree import GuideTree, restrict
from pmsa.guide.comparing import Comparer
from pmsa.kernels.folding import LONGEST_FOLDED
from pmsa.likelihood.aligner import fitted_walker
from pmsa.likelihood.estimating import NO_RESIDUE, Neighbours, estimate_rates
from pmsa.likelihood.family_model import FamilyModel
from pmsa.likelihood.structure import clustering_excess, context_excess, pairing_excess
from pmsa.likelihood.weights import Fitted
from pmsa.paths.choosers import Chooser
from pmsa.pipeline.constants import (
    CLUSTERING_STRENGTHS,
    CONTEXT_STRENGTHS,
    FEWEST_SAMPLED,
    FOLDED_PRIOR,
    NEGLIGIBLE,
    PAIRING_PRIOR,
    PAIRING_STRENGTHS,
    REFIT_FACTOR,
    SAMPLED_RESIDUES,
    SAMPLED_ROWS,
)
from pmsa.pipeline.translating import frames_of
from pmsa.progressive.family import Family
from pmsa.progressive.profile import placement_width
from pmsa.scoring.rates import USUAL_RATES, FamilyRates


def _logistic(log_odds: float) -> float:
    return 1 / (1 + math.exp(-max(log_odds, -50)))


def _sample(family: Family, tree: GuideTree, weights: Array) -> list[int]:
    """Sequences from all over the tree, each with its neighbour, as close pairs show rates best."""
    lengths = family.encoded.lengths
    order = [leaf for leaf in tree.leaf_order() if family.duplicate_of[leaf] == leaf]
    count = min(
        max(int(SAMPLED_RESIDUES / np.average(lengths, weights=lengths)), FEWEST_SAMPLED),
        SAMPLED_ROWS,
    )
    if len(order) <= count:
        return sorted(order)
    places = spread_over_tree(np.arange(len(order)), (weights * lengths)[order], count // 2)
    return sorted({order[k] for place in places.tolist() for k in (place, abs(place - 1))})


def neighbours_in(encoded: Encoded, placement: Placement) -> tuple[Neighbours, FamilyRates]:
    """The closest pairs among some aligned members, and the rates estimated from them."""
    members, index = np.array(list(placement)), encoded.plain_index()
    grid = np.full((len(members), placement_width(placement)), NO_RESIDUE, np.uint8)
    for row, (member, columns) in zip(grid, placement.items(), strict=True):
        row[columns] = index[encoded[member]]
    near = Neighbours(grid[:, (grid != NO_RESIDUE).any(axis=0)], encoded.is_protein)
    comparer = Comparer(encoded.take(members))
    return near, estimate_rates(
        near, comparer.scoring.times(comparer.pairs(near.pairs)["similarity"])
    )


def _first_guess(family: Family, sample: Encoded, fitted: Fitted) -> tuple[FamilyModel, float]:
    """A starting model with the usual rates, and the prior log odds that its network suits."""
    rates, weights = USUAL_RATES[sample.is_protein], fitted.weights
    if sample.is_protein:
        network, letters, full = fitted.protein, weights["protein letters"], weights["protein"]
        return FamilyModel(rates, letters, full, network, network.first, 1.0), FOLDED_PRIOR
    if family.genetic_code:
        genes = GeneModel(frames_of(family), fitted.protein.first, fitted.genes)
        near, far = weights["gene"], weights["remote gene"]
        return FamilyModel(rates, near, far, genes, genes, 1.0), math.inf
    is_folded = np.median(sample.lengths) <= LONGEST_FOLDED
    log_odds = PAIRING_PRIOR[family.type] if is_folded or family.type == "rna" else -math.inf
    support = float(log_odds > -math.inf)
    return FamilyModel(
        rates, weights["dna"], weights["rna"], fitted.rna, NO_NETWORK, support
    ), log_odds


def _evidence(near: Neighbours, rates: FamilyRates, fitted: Fitted) -> float:
    """The log likelihood ratio in favour of the structure that the network was trained on."""
    if not near.is_protein:
        return pairing_excess(near, rates).log_odds(*PAIRING_STRENGTHS)
    context = context_excess(near, rates, fitted.protein.first).log_odds(*CONTEXT_STRENGTHS)
    return context + clustering_excess(near).log_odds(*CLUSTERING_STRENGTHS)


def learn_model(family: Family, tree: GuideTree, weights: Array, fitted: Fitted) -> FamilyModel:
    """Align a sample, estimate its rates, and test whether the network suits it.

    If the result is far from the starting model, this is done once more with the new model.
    """
    members = _sample(family, tree, weights)
    few, their_tree = family.take(members), restrict(tree, members)
    model, prior = _first_guess(family, few.encoded, fitted)
    for _ in range(2 if len(members) > 1 else 0):
        walker = fitted_walker(few, their_tree, weights[members], model, Chooser("first"))
        near, rates = neighbours_in(few.encoded, walker.run(0).placement())
        log_odds = prior
        if math.isfinite(prior):
            log_odds += _evidence(near, rates, fitted)
        before, model = model, replace(model, rates=rates, support=_logistic(log_odds))
        moved = abs(math.log(rates.indel_rate / before.rates.indel_rate))
        # Where the protein network decides, the rates hardly change the alignment.
        matters = not (near.is_protein and model.support > 0.5)
        if (moved < math.log(REFIT_FACTOR) or not matters) and abs(
            model.support - before.support
        ) < 0.5:
            break
    if model.support < NEGLIGIBLE:
        return replace(model, network=NO_NETWORK, features=NO_NETWORK, support=0.0)
    return model


def relearn_model(
    model: FamilyModel, family: Family, tree: GuideTree, weights: Array, placement: Placement
) -> FamilyModel:
    """The model with its rates estimated again, from an alignment of the whole family.

    `tree` was built from that alignment's distances, so its branch lengths need no rescaling.
    """
    sample = {member: placement[member] for member in _sample(family, tree, weights)}
    return replace(model, rates=replace(neighbours_in(family.encoded, sample)[1], time_scale=1.0))
