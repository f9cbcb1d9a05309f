"""Realigning the two sides of a branch of the guide tree."""

from pmsa.core.seeds import derive_seed
from pmsa.core.sequences import Placement
from pmsa.core.tree import GuideTree, leaves_under
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.profile import Profile, without_empty_columns

TOP_BRANCHES = 8
LONG_BRANCHES = 8
MOST_PRUNED = 160  # rows, over all splits; larger families gain nothing measurable


def split(aligner: Aligner, placement: Placement, node: int) -> tuple[Profile, Profile]:
    """The profiles of the members under a node and of the rest, aligned as in `placement`."""
    group = leaves_under(aligner.tree, node)
    inside = {member: columns for member, columns in placement.items() if member in group}
    outside = {member: columns for member, columns in placement.items() if member not in group}
    a, b = (aligner.group(without_empty_columns(side), node) for side in (inside, outside))
    return a, b


def doubtful_branches(tree: GuideTree) -> list[int]:
    """The longest, which lead to orphans, and then those nearest the root, where errors gather."""
    # The root's two branches are one, and realigning across it comes last.
    top = tree.children.ravel()[-TOP_BRANCHES - 1 : -1].tolist()
    others = [node for node in tree.children[:-1].ravel().tolist() if node not in top]
    return sorted(others, key=lambda node: (tree.lengths[node], -node))[-LONG_BRANCHES:] + top


def refine(aligner: Aligner, profile: Profile, seed: int) -> Profile:
    """In the accurate mode, realign across some branches, now that both sides are complete."""
    if aligner.consistency is None or len(aligner.tree) <= 2:
        return profile
    nodes = doubtful_branches(aligner.tree)
    for node in nodes[max(len(nodes) - MOST_PRUNED // len(aligner.tree), 0) :]:
        profile = aligner.merge(*split(aligner, profile.placement(), node), derive_seed(seed, node))
    return profile
