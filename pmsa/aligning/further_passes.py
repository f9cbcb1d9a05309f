"""Repeating the progressive alignment on better trees, if the family is deep.

In a deep (highly diverged) family most pairs look unrelated, so a tree from pairwise alignments is
little better than a guess above its small clades. A multiple alignment relates such pairs through
the sequences in between. That gives a better tree, which gives a better alignment. Shallower
families gain nothing from this. Families with frequent indels lose, because the repeats run without
posteriors, and their ancestors alone do not place gaps well enough.
"""

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.errors import log
from pmsa.core.forks import fork_barrier
from pmsa.core.machine import spare_memory
from pmsa.core.sequences import Placement
from pmsa.core.settings import Method
from pmsa.core.trees import GuideTree, add_siblings, relabel
from pmsa.core.tuning import tuning
from pmsa.core.workers import Workers
from pmsa.model.estimation import reestimate_model
from pmsa.model.fitted_aligner import FittedAligner
from pmsa.progressive.family import Family
from pmsa.progressive.guide.corrected_distances import corrected_distances
from pmsa.progressive.guide.family_guide import identities_in, with_duplicates
from pmsa.progressive.guide.tree_builders import build_tree
from pmsa.progressive.plan import matrix_bytes, typical_length
from pmsa.progressive.profile import Profile, placement_width

# The tree method of each further pass. UPGMA comes first, since its averages tolerate the noisy
# first distances best. Neighbor joining follows, since it assumes no molecular clock.
BUILDERS = ("upgma", *["nj"] * 5)


def is_full_length(family: Family) -> Array:
    """For each distinct sequence, whether it is full-length and not a fragment."""
    lengths = family.shape[0]
    return lengths >= tuning().full_length_share * typical_length(lengths)


def _is_deep(aligner: FittedAligner, profile: Profile, whole: Array) -> bool:
    """Whether the `whole` rows typically lie very far apart, judging by the first alignment."""
    family = aligner.family
    sample = whole[:: max(len(whole) // tuning().sampled_rows, 1)]
    identical, shared = identities_in(family, profile.placement(), sample)
    distances = corrected_distances(identical, shared, family.encoded.is_protein)
    # Sequences that hardly overlap are either too remote to align, or fragments from different
    # parts of close relatives. The depth of the tree tells which.
    are_remote = 2 * profile.summary.depth > tuning().nearest_by_chance
    hardly_overlap = shared < shared.diagonal().min() / 4
    distances[hardly_overlap] = np.inf if are_remote else 0
    return bool(np.median(distances) > tuning().deep[family.encoded.is_protein])


def needs_passes(aligner: FittedAligner, profile: Profile, method: Method) -> bool:
    """Whether further passes are allowed, affordable, and likely to improve on `profile`."""
    if method.tree is not None or method.guide is not None:  # the user's choice is never replaced
        return False
    if not aligner.consistency:  # the rows were too close, or too costly, even for posteriors
        return False
    family = aligner.family
    count = len(family.distinct)
    whole = np.array(family.distinct)[is_full_length(family)]
    if len(whole) < tuning().fewest_for_passes or count > tuning().most_for_passes:
        return False
    fits = 2 * matrix_bytes(count) + count * profile.width < spare_memory() / 2
    has_few_indels = aligner.ancestry.model.rates.indel_rate < tuning().rare_indels
    return bool(fits and has_few_indels) and _is_deep(aligner, profile, whole)


def tree_from_alignment(family: Family, placement: Placement, builder: str, seed: int) -> GuideTree:
    """A tree of the full-length sequences, with each fragment as a sister of the closest one."""
    identical, shared = identities_in(family, placement, np.array(family.distinct))
    distances = corrected_distances(identical, shared, family.encoded.is_protein)
    is_whole = is_full_length(family)
    whole = np.flatnonzero(is_whole)
    pieces = np.flatnonzero(~is_whole)
    builder = "rnj" if builder == "nj" and len(whole) > tuning().most_for_exact_nj else builder
    tree = build_tree(distances[np.ix_(whole, whole)], builder, seed)
    nearest = (identical - shared / 2)[np.ix_(pieces, whole)].argmax(axis=1)
    tree = add_siblings(tree, nearest.tolist())
    tree.lengths[len(whole) : len(tree)] = distances[pieces, whole[nearest]]
    return with_duplicates(family, relabel(tree, np.r_[whole, pieces]))


def reestimated(
    aligner: FittedAligner, placement: Placement, seed: int, builder: str = BUILDERS[-1]
) -> FittedAligner:
    """The aligner with a new tree and new rates, both estimated from the alignment `placement`."""
    family = aligner.family
    tree = tree_from_alignment(family, placement, builder, seed)
    model = reestimate_model(aligner.ancestry.model, family, tree, aligner.weights, placement)
    log.debug("%s: %s", family.sequences.source, model)
    return aligner.on_tree(tree).with_model(model)


def after_further_passes(
    aligner: FittedAligner, profile: Profile, seed: int, workers: Workers
) -> FittedAligner:
    """The aligner on the last of several trees, each built from the alignment before it."""
    log.debug(
        "%s: a deep family, so %d more passes", aligner.family.sequences.source, len(BUILDERS)
    )
    # Posteriors of such remote rows are little more than a guess, and would mislead the merges.
    aligner = aligner.scoring_with(consistency=None)
    for number, builder in enumerate(BUILDERS):
        if number:
            profile = aligner.run(seed, workers)
        aligner = reestimated(aligner, profile.placement(), seed, builder)
    return aligner


def with_fragments_added(
    aligner: FittedAligner, members: list[int], rows: Placement, seed: int, workers: Workers
) -> tuple[FittedAligner, Placement]:
    """Add the fragments of a deep family to the `rows` of its full-length `members`.

    In such a family a fragment's best hit is often a chance one, which would spoil the tree.
    """
    with fork_barrier:  # few runs need these, so start-up does not pay for them
        from pmsa.aligning.placement.extending import extended
        from pmsa.aligning.placement.target import Target

    old = {members[k]: columns for k, columns in rows.items()}
    target = Target(aligner.scoring_with(consistency=None), old, placement_width(old), seed)
    fragments = [member for member in range(len(aligner.family)) if member not in old]
    codes = [aligner.family.encoded[member] for member in fragments]
    slots = [found.slots for found in workers.run(target.place, codes)]
    new_columns, old_columns, _ = extended(target, codes, slots)
    placement = {member: old_columns[own] for member, own in old.items()}
    placement.update(zip(fragments, new_columns, strict=True))
    return reestimated(aligner, placement, seed), placement
