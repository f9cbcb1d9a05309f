"""Realigning the two sides of a branch of the guide tree."""

from collections.abc import Collection

from pmsa.core.seeds import derive_seed
from pmsa.core.sequences import Alignment, Placement
from pmsa.core.tree import leaves_under
from pmsa.core.workers import Workers
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.profile import Profile, without_empty_columns

REFINED_BRANCHES = 8
LARGEST_REFINED = 25  # sequences; larger families gained nothing from it


def split(
    aligner: Aligner, placement: Placement, group: Collection[int]
) -> tuple[Profile, Profile]:
    """The profiles of `group` and of the other members, each aligned as in `placement`."""
    inside = {member: columns for member, columns in placement.items() if member in group}
    outside = {member: columns for member, columns in placement.items() if member not in group}
    return aligner.group(without_empty_columns(inside)), aligner.group(
        without_empty_columns(outside)
    )


def refine(aligner: Aligner, profile: Profile, seed: int) -> Profile:
    """In the accurate mode, realign across the branches nearest the root, where errors gather."""
    tree = aligner.tree
    if aligner.columns.consistency is None or not 2 < len(tree) <= LARGEST_REFINED:
        return profile
    # The root's two branches are one, and realigning across it comes last.
    for node in tree.children.ravel()[-REFINED_BRANCHES - 1 : -1].tolist():
        a, b = split(aligner, profile.placement(), leaves_under(tree, node))
        profile = aligner.merge(a, b, derive_seed(seed, node))
    return profile


def refined_alignment(aligner: Aligner, seed: int, workers: Workers) -> Alignment:
    seed = derive_seed(seed, 0)
    return aligner.alignment(refine(aligner, aligner.run(seed, workers), seed))
