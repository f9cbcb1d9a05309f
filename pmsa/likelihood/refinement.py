"""Realigning the two sides of a branch of the guide tree."""

from pmsa.core.seeds import derive_seed
from pmsa.core.tree import GuideTree
from pmsa.core.workers import Workers
from pmsa.likelihood.aligner import FittedAligner
from pmsa.likelihood.clades import Clades, Placed
from pmsa.likelihood.constants import LONG_BRANCHES, TOP_BRANCHES, TOP_MERGES
from pmsa.progressive.profile import Profile
from pmsa.progressive.walk import walk


def doubtful_branches(tree: GuideTree) -> list[int]:
    """The longest, which lead to orphans, and then those nearest the root, where errors gather."""
    *nodes, first, second = tree.children[-TOP_MERGES:].ravel().tolist()
    # The root's two branches are one, and realigning across it comes last.
    nodes = [node for node in nodes if tree.lengths[node]] + [min(first, second)]
    others = sorted(nodes[:-TOP_BRANCHES], key=lambda node: (tree.lengths[node], -node))
    return others[-LONG_BRANCHES:] + nodes[-TOP_BRANCHES:]


class Refinable:
    """One walk. Where there are consistency scores, it keeps the clades below its last merges."""

    def __init__(self, aligner: FittedAligner, seed: int, workers: Workers) -> None:
        self.aligner, self._seed = aligner, seed
        self._kept: dict[int, Profile] = {}
        last = aligner.tree.children[-TOP_MERGES:]
        wanted = set(last[last < len(aligner.tree.lengths) - len(last)].tolist())

        def merge(a: Profile, b: Profile) -> Profile:
            for side in (a, b) if aligner.consistency else ():
                if side.summary.node in wanted:
                    self._kept[side.summary.node] = side
            return aligner.merge(a, b, seed)

        self.profile = walk(aligner.tree, aligner.leaf, merge, workers)

    def refined(self) -> Profile:
        """Realign across some branches, now that both of their sides are complete."""
        if len(self._kept) <= 2:
            return self.profile
        found = self.profile.columns_of(self._kept.values())
        placed = dict(zip(self._kept, map(Placed, self._kept.values(), found), strict=True))
        clades = Clades(self.aligner, self.aligner.ancestry, placed, {})
        for node in doubtful_branches(self.aligner.ancestry.tree):
            clades.realign(node, derive_seed(self._seed, node))
        return clades.under(len(self.aligner.tree.lengths) - 1).profile
