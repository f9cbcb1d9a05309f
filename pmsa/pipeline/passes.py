"""Running the progressive alignment, and repeating it on better trees if the family is deep.

In a deep (highly diverged) family most pairs look unrelated, so a tree from pairwise alignments is
little better than a guess above its small clades. A multiple alignment relates such pairs through
the sequences in between. That gives a better tree, which gives a better alignment. Shallower
families gain nothing from this. Families with frequent indels lose, because the repeats run without
posteriors, and their ancestors alone do not place gaps well enough.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import log
from pmsa.core.machine import spare_memory
from pmsa.core.seeds import derive_seed
from pmsa.core.sequences import Placement
from pmsa.core.settings import Method
from pmsa.core.tree import GuideTree, add_siblings, relabel
from pmsa.core.workers import Workers
from pmsa.guide.builders import build_tree
from pmsa.guide.corrected import corrected_distances
from pmsa.likelihood.aligner import FittedAligner
from pmsa.likelihood.constants import FULL_LENGTH_SHARE, NEAREST_BY_CHANCE
from pmsa.likelihood.indel_sites import with_indels_settled
from pmsa.pipeline.constants import (
    DEEP,
    FEWEST_FOR_PASSES,
    MATRIX_BYTES,
    MOST_FOR_EXACT_NJ,
    MOST_FOR_INDEL_SITES,
    MOST_FOR_PASSES,
    RARE_INDELS,
    SAMPLED_FOR_DEPTH,
)
from pmsa.pipeline.fitted import fitted_aligner
from pmsa.pipeline.footprint import typical_length
from pmsa.pipeline.guiding import identities_in, with_duplicates
from pmsa.pipeline.learning import relearn_model
from pmsa.pipeline.placing import Target
from pmsa.pipeline.preparing import set_up
from pmsa.progressive.family import Family
from pmsa.progressive.profile import Profile, Rows

# The tree method of each further pass. UPGMA comes first, since its averages tolerate the noisy
# first distances best. Neighbor joining follows, since it assumes no molecular clock.
BUILDERS = ("upgma", *["nj"] * 5)


class Pass(NamedTuple):
    aligner: FittedAligner
    finish: Callable[[], Rows]  # gives the alignment; deferred, since sampling does not need it


def _settling(aligner: FittedAligner, profile: Profile) -> Pass:
    # `finish` must not refer to the aligner, so that its posteriors can be freed before it runs.
    family, tree, indel_rate = aligner.family, aligner.tree, aligner.ancestry.model.rates.indel_rate

    def finish() -> Rows:
        if family.shape[0].sum() > MOST_FOR_INDEL_SITES:
            return Rows(profile.rows(), profile.width)
        return Rows.of(with_indels_settled(family, tree, profile.placement(), indel_rate))

    return Pass(aligner, finish)


def _is_full_length(family: Family) -> Array:
    """For each distinct sequence, whether it is full-length and not a fragment."""
    lengths = family.shape[0]
    return lengths >= FULL_LENGTH_SHARE * typical_length(lengths)


def _is_deep(aligner: FittedAligner, profile: Profile) -> bool:
    """Whether further passes will help and are affordable, judging by the first alignment."""
    family = aligner.family
    whole, count = np.array(family.distinct)[_is_full_length(family)], len(family.distinct)
    fits = (
        count <= MOST_FOR_PASSES
        and count * (2 * MATRIX_BYTES * count + profile.width) < spare_memory() / 2
    )
    has_few_indels = aligner.ancestry.model.rates.indel_rate < RARE_INDELS
    if len(whole) < FEWEST_FOR_PASSES or not fits or not has_few_indels:
        return False
    sample = whole[:: max(len(whole) // SAMPLED_FOR_DEPTH, 1)]
    identical, shared = identities_in(family, profile.placement(), sample)
    distances = corrected_distances(identical, shared, family.encoded.is_protein)
    # Sequences that hardly overlap are either too remote to align, or fragments from different
    # parts of close relatives. The depth of the tree tells which.
    are_remote = 2 * profile.summary.depth > NEAREST_BY_CHANCE
    distances[shared < shared.diagonal().min() / 4] = np.inf if are_remote else 0
    return bool(np.median(distances) > DEEP[family.encoded.is_protein])


def _tree_from(family: Family, placement: Placement, builder: str, seed: int) -> GuideTree:
    """A tree of the full-length sequences, with each fragment as a sister of the closest one."""
    identical, shared = identities_in(family, placement, np.array(family.distinct))
    distances = corrected_distances(identical, shared, family.encoded.is_protein)
    whole, pieces = np.flatnonzero(is_whole := _is_full_length(family)), np.flatnonzero(~is_whole)
    builder = "rnj" if builder == "nj" and len(whole) > MOST_FOR_EXACT_NJ else builder
    tree = build_tree(distances[np.ix_(whole, whole)], builder, seed)
    nearest = (identical - shared / 2)[np.ix_(pieces, whole)].argmax(axis=1)
    tree = add_siblings(tree, nearest.tolist())
    tree.lengths[len(whole) : len(tree)] = distances[pieces, whole[nearest]]
    return with_duplicates(family, relabel(tree, np.r_[whole, pieces]))


def _relearned(
    aligner: FittedAligner, placement: Placement, builder: str, seed: int
) -> FittedAligner:
    """The aligner with a new tree and new rates, both estimated from the alignment `placement`."""
    family = aligner.family
    tree = _tree_from(family, placement, builder, seed)
    model = relearn_model(aligner.ancestry.model, family, tree, aligner.weights, placement)
    log.debug("%s: %s", family.sequences.source, model)
    return aligner.on_tree(tree).with_model(model).scoring_with(is_deep=True)


def _whole_rows_first(aligner: FittedAligner, method: Method, workers: Workers) -> Pass:
    """Align the full-length sequences of a deep family, and then add the fragments.

    In such a family a fragment's best hit is often a chance one, which would spoil the tree.
    """
    family, seed = aligner.family, derive_seed(method.seed, 0)
    members = np.array(family.distinct)[_is_full_length(family)].tolist()
    own = fitted_aligner(set_up(family.take(members), method, workers, aligner.chooser))
    rows, width = last_pass(own, method, workers).finish()
    old = {members[k]: columns for k, columns in rows}
    target = Target(aligner.scoring_with(consistency=None), old, width, seed)
    pieces = [member for member in range(len(family)) if member not in old]
    placement = target.extended(target.slots(pieces, workers)).placement
    aligner = _relearned(aligner, placement, BUILDERS[-1], seed)
    return Pass(aligner, lambda: Rows.of(placement))


def last_pass(aligner: FittedAligner, method: Method, workers: Workers) -> Pass:
    """Align the family, with further passes if it is deep and the user gave no tree or guide."""
    family, seed = aligner.family, derive_seed(method.seed, 0)
    profile = aligner.run(seed, workers)
    may_change = method.tree is None and method.guide is None
    if not (aligner.consistency and may_change and _is_deep(aligner, profile)):
        return _settling(aligner, profile)
    if not _is_full_length(family).all():
        return _whole_rows_first(aligner, method, workers)
    log.debug("%s: a deep family, so %d more passes", family.sequences.source, len(BUILDERS))
    for number, builder in enumerate(BUILDERS):
        if number:  # without posteriors, whose guesses would bias the next tree
            profile = aligner.scoring_with(consistency=None).run(seed, workers)
        aligner = _relearned(aligner, profile.placement(), builder, seed)
    return _settling(aligner, aligner.run(seed, workers))
