"""Realigning the two sides of a branch of the guide tree."""

from pmsa.core.seeds import derive_seed
from pmsa.core.sequences import Placement
from pmsa.core.tree import GuideTree, leaves_under
from pmsa.core.workers import Workers
from pmsa.progressive.aligner import Aligner
from pmsa.progressive.clades import Clades, Placed
from pmsa.progressive.profile import Profile, without_empty_columns
from pmsa.progressive.walk import walk

TOP_MERGES = 24  # the clades below them stay whole, so the cost does not grow with the family
TOP_BRANCHES = 4
LONG_BRANCHES = 4


def split(aligner: Aligner, placement: Placement, node: int) -> tuple[Profile, Profile]:
    """The profiles of the members under a node and of the rest, aligned as in `placement`."""
    if aligner.ancestry:
        rows = {member: Placed(aligner.leaf(member), placement[member]) for member in placement}
        inside, outside = Clades(aligner, rows).split(node)
        return inside.profile, outside.profile
    group = leaves_under(aligner.tree, node)
    a, b = (
        aligner.group(
            without_empty_columns({m: placement[m] for m in placement if (m in group) == side})
        )
        for side in (True, False)
    )
    return a, b


def doubtful_branches(tree: GuideTree) -> list[int]:
    """The longest, which lead to orphans, and then those nearest the root, where errors gather."""
    *nodes, first, second = tree.children[-TOP_MERGES:].ravel().tolist()
    # The root's two branches are one, and realigning across it comes last.
    nodes = [node for node in nodes if tree.lengths[node]] + [min(first, second)]
    others = sorted(nodes[:-TOP_BRANCHES], key=lambda node: (tree.lengths[node], -node))
    return others[-LONG_BRANCHES:] + nodes[-TOP_BRANCHES:]


class Refinable:
    """One walk. Where there are consistency scores, it keeps the clades below its last merges."""

    def __init__(self, aligner: Aligner, seed: int, workers: Workers) -> None:
        self.aligner, self._seed = aligner, seed
        self._kept: dict[int, Profile] = {}
        last = aligner.tree.children[-TOP_MERGES:]
        wanted = set(last[last < len(aligner.tree.lengths) - len(last)].tolist())

        def merge(a: Profile, b: Profile) -> Profile:
            for side in (a, b) if aligner.consistency else ():
                if side.ancestor and side.ancestor.node in wanted:
                    self._kept[side.ancestor.node] = side
            return aligner.merge(a, b, seed)

        self.profile = walk(aligner.tree, aligner.leaf, merge, workers)

    def refined(self) -> Profile:
        """Realign across some branches, now that both of their sides are complete."""
        if len(self._kept) <= 2 or not self.aligner.ancestry:
            return self.profile
        found = self.profile.columns_of(self._kept.values())
        placed = dict(zip(self._kept, map(Placed, self._kept.values(), found), strict=True))
        clades = Clades(self.aligner, placed)
        for node in doubtful_branches(self.aligner.ancestry.tree):
            clades.realign(node, derive_seed(self._seed, node))
        return clades.under(len(self.aligner.tree.lengths) - 1).profile
