"""The one progressive loop."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from pmsa.core.progress import tracked
from pmsa.core.tree import GuideTree, subtree_sizes
from pmsa.core.workers import SERIAL, Workers, stop_if_abandoned

Value = TypeVar("Value")

SUBTREES_A_THREAD = 8


def walk(
    tree: GuideTree,
    leaf: Callable[[int], Value],
    merge: Callable[[Value, Value], Value],
    workers: Workers = SERIAL,
) -> Value:
    """Merge values from the leaves up to the root.

    A value is a profile for `align` and `sample`, and a list of candidate profiles for `search`.
    """
    leaves, children, sizes = len(tree), tree.children.tolist(), subtree_sizes(tree)

    def bottom_up(top: int, largest_done: int) -> tuple[list[int], list[int]]:
        """The nodes under `top` to visit, and the small subtrees left out.

        The larger child goes first, so that few values wait for their sibling.
        """
        order, small, stack = [], [], [top]
        while stack:
            node = stack.pop()
            if leaves <= node and sizes[node] <= largest_done:
                small.append(node)
                continue
            order.append(node)
            if node >= leaves:
                stack += sorted(children[node - leaves], key=lambda child: -sizes[child])
        return order[::-1], small

    def fold(order: Iterable[int], done: dict[int, Value]) -> Value:
        for node in order:
            stop_if_abandoned()
            if node < leaves:
                done[node] = leaf(node)
            else:
                first, second = children[node - leaves]
                done[node] = merge(done.pop(first), done.pop(second))
        return done.popitem()[1]

    share = leaves // (SUBTREES_A_THREAD * workers.threads) if workers.threads > 1 else 0
    order, subtrees = bottom_up(2 * leaves - 2, share)
    values = workers.run(lambda top: fold(bottom_up(top, 0)[0], {}), subtrees)
    return fold(tracked(order, len(order), "merging"), dict(zip(subtrees, values, strict=True)))
