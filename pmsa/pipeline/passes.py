"""Further passes, on trees from the alignment so far.

In a deep family most pairs of rows look unrelated, so a tree from pairs is little better than a
guess above its small clades. An alignment links them through the rows in between, and so gives a
better tree, and that a better alignment. In shallower families a second pass gains nothing. Where
indels are common it loses, since ancestors then say too little to do without posteriors.
"""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import log
from pmsa.core.machine import spare_memory
from pmsa.core.seeds import derive_seed
from pmsa.core.settings import Method
from pmsa.core.tree import GuideTree, add_siblings, relabel
from pmsa.core.workers import Workers
from pmsa.guide.builders import build_tree
from pmsa.guide.corrected import corrected_distances
from pmsa.likelihood.aligner import FittedAligner
from pmsa.likelihood.constants import WHOLE_ROW
from pmsa.likelihood.refinement import Refinable
from pmsa.pipeline.constants import (
    DEEP,
    FEWEST_FOR_PASSES,
    MATRIX_BYTES,
    MOST_FOR_EXACT_NJ,
    MOST_FOR_PASSES,
    SAMPLED_FOR_DEPTH,
)
from pmsa.pipeline.footprint import typical_length
from pmsa.pipeline.guiding import identities_in, with_duplicates
from pmsa.pipeline.learning import relearn_model
from pmsa.progressive.family import Family
from pmsa.progressive.profile import Profile

# Averages stand the noise of the first distances best. Neighbor joining needs no clock.
BUILDERS = ("upgma", *["nj"] * 5)


def _is_whole(family: Family) -> Array:
    lengths = family.shape[0]
    return lengths >= WHOLE_ROW * typical_length(lengths)


def _is_deep(family: Family, profile: Profile) -> bool:
    whole, count = np.array(family.distinct)[_is_whole(family)], len(family.distinct)
    fits = (
        count <= MOST_FOR_PASSES
        and count * (2 * MATRIX_BYTES * count + profile.width) < spare_memory() / 2
    )
    if len(whole) < FEWEST_FOR_PASSES or not fits:
        return False
    sample = whole[:: max(len(whole) // SAMPLED_FOR_DEPTH, 1)]
    identical, shared = identities_in(family, profile.placement(), sample)
    distances = corrected_distances(identical, shared, family.encoded.is_protein)
    overlaps = shared > shared.diagonal().min() / 4
    least = DEEP[family.encoded.is_protein]
    return bool(overlaps.mean() > 0.5 and np.median(distances[overlaps]) > least)


def _tree_from(family: Family, profile: Profile, builder: str, seed: int) -> GuideTree:
    """A tree of the whole rows, with each fragment beside the nearest of them."""
    identical, shared = identities_in(family, profile.placement(), np.array(family.distinct))
    distances = corrected_distances(identical, shared, family.encoded.is_protein)
    whole, pieces = np.flatnonzero(is_whole := _is_whole(family)), np.flatnonzero(~is_whole)
    builder = "rnj" if builder == "nj" and len(whole) > MOST_FOR_EXACT_NJ else builder
    tree = build_tree(distances[np.ix_(whole, whole)], builder, seed)
    nearest = (identical - shared / 2)[np.ix_(pieces, whole)].argmax(axis=1)
    tree = add_siblings(tree, nearest.tolist())
    tree.lengths[len(whole) : len(tree)] = distances[pieces, whole[nearest]]
    return with_duplicates(family, relabel(tree, np.r_[whole, pieces]))


def last_pass(aligner: FittedAligner, method: Method, workers: Workers) -> Refinable:
    """A tree or guide that the user gave is kept."""
    family, seed = aligner.family, derive_seed(method.seed, 0)
    first, may_change = (
        Refinable(aligner, seed, workers),
        method.tree is None and method.guide is None,
    )
    profile = first.profile
    is_deep = aligner.consistency and may_change and _is_deep(family, profile)
    if not is_deep:
        return first
    log.debug("%s: a deep family, so %d more passes", family.sequences.source, len(BUILDERS))
    del first
    for number, builder in enumerate(BUILDERS):
        if number:  # guesses from posteriors would bias the next tree
            profile = aligner.scoring_with(consistency=None).run(seed, workers)
        tree = _tree_from(family, profile, builder, seed)
        model = relearn_model(
            aligner.ancestry.model, family, tree, aligner.weights, profile.placement()
        )
        log.debug("%s: %s", family.sequences.source, model)
        aligner = aligner.on_tree(tree).with_model(model)
    return Refinable(aligner.scoring_with(is_deep=True), seed, workers)
