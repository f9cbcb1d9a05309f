"""Drawing a tree in the terminal."""

from pmsa.core.errors import PmsaError
from pmsa.core.trees import GuideTree
from pmsa.core.views import printable

DEEPEST_DRAWN = 200  # ete3 draws by recursion, and no terminal is that wide anyway


def draw_tree(tree: GuideTree) -> str:
    depths = [0] * len(tree)
    for first, second in tree.children.tolist():
        depths.append(max(depths[first], depths[second]) + 1)
    if depths[-1] > DEEPEST_DRAWN:
        raise PmsaError(f"the tree is {depths[-1]} levels deep, too deep to draw; write it with -o")
    drawn = tree.to_ete3()
    for leaf in drawn:
        leaf.name = printable(leaf.name)
    return drawn.get_ascii(show_internal=False).strip("\n")
