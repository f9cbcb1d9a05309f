"""The one progressive loop."""

import itertools
import threading
from collections.abc import Callable, Container, Iterable
from typing import Any, TypeVar

import numpy as np

from pmsa.core.trees import GuideTree, parents_of, subtree_sizes
from pmsa.core.workers import SERIAL, Workers, stop_if_abandoned, tracked

SUBTREES_A_THREAD = 16  # a walk is cut into so many, to even out the work
LEAVES_A_BATCH = 40  # in the subtrees that are given to a fork at a time
MOST_AHEAD = 200  # subtrees for each thread, whose values may wait for their turn
Value = TypeVar("Value")


def bottom_up(
    top: int,
    children: list[list[int]],
    sizes: list[int],
    is_whole: Callable[[int], bool] = lambda _: False,
) -> list[int]:
    """The nodes under `top`, each after its children. A node that `is_whole` is not opened.

    The larger child goes first, so that few values wait for their sibling.
    """
    order = []
    stack = [top]
    leaves = len(children) + 1
    while stack:
        node = stack.pop()
        order.append(node)
        if node >= leaves and not is_whole(node):
            stack += sorted(children[node - leaves], key=lambda child: -sizes[child])
    return order[::-1]


def walk(
    tree: GuideTree,
    leaf: Callable[[int], Value],
    merge: Callable[[Value, Value], Value],
    workers: Workers = SERIAL,
    portable: Callable[[Value], Value] = lambda value: value,
) -> Value:
    """Merge values from the leaves up to the root.

    A value is a profile for `align` and `sample`, and a list of candidate profiles for `search`.
    `portable` makes a value fit to be sent back from a fork.
    """
    leaves = len(tree)
    children = tree.children.tolist()
    sizes = subtree_sizes(tree)

    def fold(order: Iterable[int], given: Container[int] = (), values: Any = None) -> Value:
        """The nodes that are `given` take the next of `values`."""
        done: dict[int, Value] = {}
        for node in order:
            stop_if_abandoned()
            if node in given:
                done[node] = next(values)
            elif node < leaves:
                done[node] = leaf(node)
            else:
                done[node] = merge(*map(done.pop, children[node - leaves]))
        return done.popitem()[1]

    root = 2 * leaves - 2
    share = max(leaves // (SUBTREES_A_THREAD * workers.threads), 2)
    if workers.threads == 1 or leaves < SUBTREES_A_THREAD:
        return fold(tracked(bottom_up(root, children, sizes), root + 1, "merging"))
    order = bottom_up(root, children, sizes, lambda node: sizes[node] <= share)
    subtrees = [node for node in order if 1 < sizes[node] <= share]
    if workers.forks:
        # Forks align the subtrees, in batches, and this process merges them as they arrive.
        def fold_batch(tops: list[int]) -> list[Value]:
            return [portable(fold(bottom_up(top, children, sizes))) for top in tops]

        numbers = np.cumsum([sizes[top] for top in subtrees]) // LEAVES_A_BATCH
        batches = np.split(subtrees, np.flatnonzero(np.diff(numbers)) + 1)
        found = workers.map(fold_batch, (batch.tolist() for batch in batches), MOST_AHEAD)
        arriving = itertools.chain.from_iterable(found)
        value = fold(tracked(order, len(order), "merging"), set(subtrees), arriving)
        next(arriving, None)  # lets the forks end
        return value
    parents = parents_of(tree)
    waiting: dict[int, Value] = {}
    lock = threading.Lock()

    def climb(node: int) -> None:
        """Do a subtree, and go on upward for as long as the other child is ready or a leaf."""
        value = fold(bottom_up(node, children, sizes))
        while node != root:
            stop_if_abandoned()
            first, second = children[parents[node] - leaves]
            other = first + second - node
            with lock:
                if other >= leaves and other not in waiting:
                    waiting[node] = value
                    return
            sibling = leaf(other) if other < leaves else waiting.pop(other)
            pair = (value, sibling) if node == first else (sibling, value)
            node, value = parents[node], merge(*pair)
        waiting[root] = value

    for _ in tracked(workers.map(climb, subtrees, MOST_AHEAD), len(subtrees), "merging"):
        pass
    return waiting[root]
