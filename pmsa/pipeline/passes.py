"""Further passes, on trees from the alignment so far.

In a deep family most pairs of rows look unrelated, so a tree from pairs is little better than a
guess above its small clades. An alignment links them through the rows in between, and so gives a
better tree, and that a better alignment. In shallower families a second pass gains nothing. Where
indels are common it loses, since ancestors then say too little to do without posteriors.
"""

import math
from dataclasses import replace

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
from pmsa.likelihood.ancestors import Ancestry
from pmsa.likelihood.refinement import Refinable
from pmsa.pipeline.footprint import MATRIX_BYTES, typical_length
from pmsa.pipeline.guiding import identities_in, with_duplicates
from pmsa.progressive.family import Family
from pmsa.progressive.profile import Profile

# Substitutions a site between two typical rows, by `is_protein`. Twenty letters fade far slower.
DEEP = {True: 4.0, False: 2.5}
# Indels for each substitution: the most that the first alignment may show, and what passes assume.
RARE, ASSUMED = 0.01, 0.02
FEWEST_ROWS, MOST_ROWS = 20, 3000
ROWS_SAMPLED = 30
WHOLE = 0.6  # of the typical length; the distances of shorter rows are not all known
# Averages stand the noise of the first distances best. Neighbor joining needs no clock.
BUILDERS = ("upgma", *["nj"] * 5)
MOST_FOR_EXACT_NJ = 1500


def _is_whole(family: Family) -> Array:
    lengths = family.shape[0]
    return lengths >= WHOLE * typical_length(lengths)


def _is_deep(family: Family, profile: Profile) -> bool:
    whole, count = np.array(family.distinct)[_is_whole(family)], len(family.distinct)
    fits = (
        count <= MOST_ROWS
        and count * (2 * MATRIX_BYTES * count + profile.width) < spare_memory() / 2
    )
    if len(whole) < FEWEST_ROWS or not fits:
        return False
    sample = whole[:: max(len(whole) // ROWS_SAMPLED, 1)]
    identical, shared = identities_in(family, profile.placement(), sample)
    distances = corrected_distances(identical, shared, family.encoded.is_protein)
    overlaps = shared > shared.diagonal().min() / 4
    least = DEEP[family.encoded.is_protein]
    return bool(overlaps.mean() > 0.5 and np.median(distances[overlaps]) > least)


def _indel_rate(aligner: FittedAligner, profile: Profile) -> float:
    """Indels for each substitution, between the closer half of the rows that are siblings."""
    tree, placement = aligner.ancestry.tree, profile.placement()
    siblings = tree.children[(tree.children < len(tree)).all(axis=1)]
    times = tree.lengths[siblings].sum(axis=1)
    indels = substitutions = 0.0
    for k in np.flatnonzero(times <= np.median(times)):
        a, b = (placement[member] for member in siblings[k])
        _, i, j = np.intersect1d(a, b, assume_unique=True, return_indices=True)
        indels += np.count_nonzero(np.diff(i - j))
        substitutions += times[k] * len(i)
    return (indels + 1) / (substitutions + 1)


def _with_rare_indels(aligner: FittedAligner) -> FittedAligner:
    """The models expect the usual rate of indels. A gap that is k times rarer costs ln k more."""
    old = aligner.ancestry
    models = (
        replace(
            model,
            indel_rate=ASSUMED,
            gap_open=model.gap_open + math.log(model.indel_rate / ASSUMED),
        )
        for model in (old.model, old.alone)
    )
    return aligner.scoring_with(ancestry=Ancestry(old.leaves, old.tree, *models))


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
    if not is_deep or _indel_rate(aligner, profile) >= RARE:
        return first
    log.debug("%s: a deep family, so %d more passes", family.sequences.source, len(BUILDERS))
    del first
    aligner = _with_rare_indels(aligner)
    for builder in BUILDERS[:-1]:
        # Guesses from posteriors would bias the next tree.
        walker = aligner.on_tree(_tree_from(family, profile, builder, seed)).scoring_with(
            consistency=None
        )
        profile = walker.run(seed, workers)
    tree = _tree_from(family, profile, BUILDERS[-1], seed)
    return Refinable(aligner.on_tree(tree).scoring_with(is_deep=True), seed, workers)
